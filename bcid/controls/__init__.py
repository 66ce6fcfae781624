"""Controls are state machines that turn events into commands."""
