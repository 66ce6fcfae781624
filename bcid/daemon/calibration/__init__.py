"""Calibration: check contact, cue, record, train in another process, and take up the new model."""

from bcid.daemon.calibration.service import Calibration

__all__ = ["Calibration"]
