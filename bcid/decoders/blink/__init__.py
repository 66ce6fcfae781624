"""Forced blinks, and the gestures that they make."""

from bcid.decoders.blink.decoder import BlinkDecoder, BlinkSettings

__all__ = ["BlinkDecoder", "BlinkSettings"]
