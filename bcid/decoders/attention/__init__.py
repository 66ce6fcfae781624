"""Attention and meditation, from the headset's own values or from the raw wave."""

from bcid.decoders.attention.decoder import AttentionDecoder, AttentionSettings

__all__ = ["AttentionDecoder", "AttentionSettings"]
