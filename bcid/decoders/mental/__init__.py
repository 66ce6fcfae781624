"""Mental commands, such as an imagined movement, told apart from each other and from rest."""

from bcid.decoders.mental.decoder import MentalDecoder

__all__ = ["MentalDecoder"]
