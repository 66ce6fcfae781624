"""The steps that a model was trained with, and that its decoder must repeat."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from bcid.events import Array
from bcid.settings import Settings

POINT_S = 0.0125  # a response is kept at points this far apart, whatever the sampling rate
REACH = 10  # points by which the markers' delay may differ from the calibration's
DELAYS_S = np.arange(-REACH, REACH + 1) * POINT_S
BASELINE_POINTS = 8


class Recipe(Settings):
    band: tuple[float, float] = Field((0.5, 16.0), description="The band-pass, in Hz")
    window: tuple[float, float] = Field((0.0, 0.65), description="Seconds after a flash that are used")
    baseline: bool = Field(False, description="Subtract the mean of the 0.1 s before each flash")
    average: int = Field(1, ge=1, le=15, description="Repeats of a row or column that are averaged")

    @model_validator(mode="after")
    def _ranges_make_sense(self) -> Self:
        if not 0.05 <= self.band[0] <= self.band[1] - 2 <= 33:
            raise ValueError("the band must lie within 0.05 to 35 Hz and be 2 Hz wide, such as 0.5,16.")
        if not 0 <= self.window[0] <= self.window[1] - 0.1 <= 0.9:
            raise ValueError("the window must lie within 0 to 1 s and be 0.1 s long, such as 0.25,0.5.")
        return self

    @property
    def times(self) -> Array:
        """Of a response's points, from its flash: room for the baseline and the window, at every delay."""
        last = round(self.window[1] / POINT_S) + REACH
        return np.arange(-BASELINE_POINTS - REACH, last, dtype=np.float64) * POINT_S

    @property
    def window_points(self) -> NDArray[np.intp]:
        """The points that the classifier sees, at no delay: as few as the band allows."""
        first, last = (BASELINE_POINTS + REACH + round(edge / POINT_S) for edge in self.window)
        return np.arange(first, last, max(1, int(0.4 / self.band[1] / POINT_S + 1e-6)))
