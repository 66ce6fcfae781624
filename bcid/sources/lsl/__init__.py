"""Any EEG stream on the Lab Streaming Layer."""

from bcid.sources.lsl.source import Lsl

__all__ = ["Lsl"]
