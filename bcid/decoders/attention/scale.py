"""From band powers to a level of 0 to 100, on which 40 to 60 is the person's normal."""

from typing import Literal, Self

import numpy as np
from pydantic import Field

from bcid.decoders.attention.bands import WINDOW_S
from bcid.events import Array
from bcid.settings import Settings

Measure = Literal["beta", "beta/alpha", "beta/theta", "beta/(alpha+theta)", "alpha"]

# The weights of theta, alpha and beta, above the line and below it.
_RATIOS: dict[Measure, tuple[tuple[int, ...], tuple[int, ...] | None]] = {
    "beta": ((0, 0, 1), None),
    "beta/alpha": ((0, 0, 1), (0, 1, 0)),
    "beta/theta": ((0, 0, 1), (1, 0, 0)),
    "beta/(alpha+theta)": ((0, 0, 1), (1, 1, 0)),
    "alpha": ((0, 1, 0), None),
}
MUSCLE_LEAK = np.array([0.1, 0.2, 2.5])  # what real muscle may add to each band, for each µV² in its own
ALPHA_LEAK = np.array([0.0, 0.0, 0.3])  # closed eyes spill over the edge of beta
NORMAL = (10, 50, 90)  # the percentiles of rest that become 40, 50 and 60
LEAST_SPREAD = 0.1  # of the logarithm, between them


class Scale(Settings):
    measure: Measure
    sign: Literal[1, -1] = 1
    usual_muscle: float = Field(gt=0)
    usual_alpha: float = Field(gt=0)
    middle: float = 0.0
    below: float = Field(1.0, gt=0)
    above: float = Field(1.0, gt=0)

    @classmethod
    def of_rest(cls, rest: Array, measure: Measure, sign: Literal[1, -1] = 1) -> Self:
        """`rest` is (windows, 4), as `BandWindow` gives them."""
        _, alpha, _, muscle = np.maximum(np.median(rest, axis=0), 1e-6).tolist()
        bare = cls(measure=measure, sign=sign, usual_muscle=muscle, usual_alpha=alpha)
        low, middle, high = np.percentile(bare._score(rest), NORMAL).tolist()
        below, above = max(LEAST_SPREAD, middle - low), max(LEAST_SPREAD, high - middle)
        return bare.model_copy(update={"middle": middle, "below": below, "above": above})

    def level(self, powers: Array) -> Array:
        change = self._score(powers) - self.middle
        return (50 + 10 * change / np.where(change > 0, self.above, self.below)).clip(0, 100)

    def _score(self, powers: Array) -> Array:
        """With and without what may have leaked in, whichever is lower: so no leak can raise it."""
        bands = powers[..., :3]
        leak = MUSCLE_LEAK * np.maximum(powers[..., 3:] - self.usual_muscle, 0)
        leak += ALPHA_LEAK * np.maximum(powers[..., 1:2] - 2 * self.usual_alpha, 0)
        both = np.stack([bands, np.maximum(bands - leak, 0.05 * bands)]) + 1e-9
        top, bottom = _RATIOS[self.measure]
        ratio = both @ top if bottom is None else (both @ top) / (both @ bottom)
        return np.asarray((self.sign * np.log(ratio)).min(axis=0))


class Scales(Settings):
    """An attention model's `settings`, where it uses the raw wave."""

    use: Literal["beta"] = "beta"
    window_s: float = Field(WINDOW_S, ge=0.5, le=4)
    attention: Scale
    meditation: Scale
