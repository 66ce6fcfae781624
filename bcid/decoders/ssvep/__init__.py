"""Tells which flickering light is being looked at, from its steady-state visual evoked potential."""

from bcid.decoders.ssvep.decoder import SsvepDecoder

__all__ = ["SsvepDecoder"]
