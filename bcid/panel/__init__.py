"""The web panel that the daemon serves."""
