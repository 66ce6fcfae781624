"""Tells which cell of a flashing grid is being attended to, from the P300 that its flashes evoke."""

from bcid.decoders.p300.decoder import P300Decoder

__all__ = ["P300Decoder"]
