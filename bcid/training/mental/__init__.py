"""Training of mental commands."""
