"""Decoders turn blocks of signal into events."""
