"""Emotiv's headsets, through the Cortex service of the Emotiv Launcher."""

from bcid.sources.cortex.source import Cortex

__all__ = ["Cortex"]
