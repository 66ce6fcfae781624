"""The power in each band, over the newest clean signal."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from bcid.blocks import Block
from bcid.decoders.attention.screen import Screen, power
from bcid.dsp.filters import CausalFilter
from bcid.events import Array

BANDS = {"theta": (4.0, 8.0), "alpha": (8.0, 12.0), "beta": (12.0, 30.0)}
WINDOW_S = 0.9
PATIENCE_S = 1.0  # a natural blink is over sooner, and must not stop the chair


def design_bands(rate: float) -> dict[str, Array]:
    """Elliptic band-passes. A model holds them, so that a calibrated decoder needs no scipy."""
    from scipy.signal import ellip

    return {
        name: ellip(4, 0.5, 40, edges, "bandpass", output="sos", fs=rate) for name, edges in BANDS.items()
    }


class BandWindow:
    """A disturbed tick is left out of the window, so that it can neither raise nor lower the level."""

    def __init__(
        self,
        filters: Mapping[str, Array],
        screen: Screen,
        places: Sequence[int],
        tick_rate: int,
        window_s: float = WINDOW_S,
    ) -> None:
        self.screen = screen
        self._filters = [CausalFilter(filters[name]) for name in BANDS]
        self._places = list(places)
        self._ticks: deque[list[float]] = deque(maxlen=round(window_s * tick_rate))
        self._clean_at = 0.0

    def step(self, block: Block) -> Array | None:
        """The mean power of theta, alpha, beta and muscle, in µV²; None while the window is not full."""
        if block.gap:
            self.screen.restart()
            for band in self._filters:
                band.reset()
        data = block.data[:, self._places]
        grade = self.screen.grade(data)
        powers = [*(power(band, data) for band in self._filters), self.screen.muscle]
        if block.gap or grade == "muscle" or block.t - self._clean_at > PATIENCE_S:
            self._ticks.clear()
        if grade == "clean":
            self._ticks.append(powers)
            self._clean_at = block.t
        return np.array(self._ticks).mean(axis=0) if len(self._ticks) == self._ticks.maxlen else None
