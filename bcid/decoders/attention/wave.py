"""Attention and meditation from the raw wave."""

import numpy as np

from bcid.blocks import Block
from bcid.decoders.attention.bands import BandWindow
from bcid.decoders.attention.scale import Scale, Scales
from bcid.events import Array

LEARNING_S = 15


class WaveLevels:
    """With no calibration, the first clean seconds are taken for the person's normal."""

    def __init__(self, window: BandWindow, scales: Scales | None, tick_rate: int) -> None:
        self._window, self._scales = window, scales
        self._first: list[Array] = []
        self._enough = LEARNING_S * tick_rate

    @property
    def obstacle(self) -> str:
        return "blinks or muscle hide it" if self._scales else "it is learning what is normal: sit at ease"

    def step(self, block: Block) -> tuple[float | None, float | None]:
        powers = self._window.step(block)
        if powers is None:
            return None, None
        if self._scales is None:
            self._learn(powers)
            return None, None
        attention, meditation = self._scales.attention.level(powers), self._scales.meditation.level(powers)
        return round(float(attention), 1), round(float(meditation), 1)

    def _learn(self, powers: Array) -> None:
        # A dead signal would make any living one look like concentration.
        if powers.min() > 1e-3:
            self._first.append(powers)
        if len(self._first) == self._enough:
            rest = np.array(self._first)
            attention = Scale.of_rest(rest, "beta")
            self._scales = Scales(attention=attention, meditation=Scale.of_rest(rest, "alpha"))
            self._window.screen.usual_muscle = attention.usual_muscle
