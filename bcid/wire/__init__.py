"""Headset wire protocols: bytes in, values out, with no I/O."""
