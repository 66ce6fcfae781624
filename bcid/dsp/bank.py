"""Narrow band-passes, side by side."""

from collections.abc import Iterable

import numpy as np

from bcid.dsp.filters import CausalFilter
from bcid.events import Array


def narrow_band_pass(low: float, high: float, rate: float) -> Array:
    """The Butterworth band-pass with four poles. Unlike a high-pass and a low-pass, it suits a thin band."""
    edges = np.tan(np.pi * np.array([low, high]) / rate)
    width = edges[1] - edges[0]
    shifted = np.exp(0.75j * np.pi) * width / 2
    poles = shifted + np.array([1, -1]) * np.sqrt(shifted**2 - edges.prod())
    gains, digital = width / np.abs(1 - poles) ** 2, (1 + poles) / (1 - poles)
    return np.array([[g, 0, -g, 1, -2 * p.real, abs(p) ** 2] for g, p in zip(gains, digital, strict=True)])


class FilterBank:
    """(samples, channels) in; (samples, filters × channels) out, one filter after another."""

    def __init__(self, filters: Iterable[Array]) -> None:
        self._filters = [CausalFilter(sections) for sections in filters]

    def reset(self) -> None:
        for each in self._filters:
            each.reset()

    def __call__(self, signal: Array) -> Array:
        return np.concatenate([each(signal) for each in self._filters], axis=1)
