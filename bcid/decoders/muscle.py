"""Jaw and brow muscle, seen above the brain's own rhythms."""

import numpy as np

from bcid.dsp.filters import band_pass, notch
from bcid.events import Array

LOWEST_RATE = 100.0  # below it, the band is not in the signal


def muscle_band(rate: float) -> Array:
    """35 to 95 Hz, without the mains of either kind."""
    return np.vstack([band_pass(35.0, 95.0, rate), *(notch(mains, rate, 4.0) for mains in (50.0, 60.0))])
