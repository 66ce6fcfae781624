"""Turns a response into one number that is higher the more it looks like a target's."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bcid.decoders.classifiers import Classifier
from bcid.decoders.p300.recipe import BASELINE_POINTS, POINT_S, REACH, Recipe
from bcid.events import Array

CLIP = 5.0  # of a channel's spread
LOUDNESS_S = 0.2
LOUDNESS_FLOOR = 0.3
EVERY_DELAY = np.arange(-REACH, REACH + 1)
NO_DELAY = np.zeros(1, int)


@lru_cache(maxsize=4)
def _smoother(points: int) -> Array:
    times = np.arange(points) * POINT_S / LOUDNESS_S
    weights: Array = np.exp(-((times[:, None] - times) ** 2) / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


@dataclass(frozen=True, slots=True, eq=False)
class Cleaner:
    """Re-references, removes blinks, scales and clips; then turns down what is louder than usual."""

    mixing: Array  # (channels, channels)
    centre: Array  # (channels,), after mixing
    spread: Array
    loudness: Array  # the usual mean square, after scaling

    def scaled(self, points: Array) -> Array:
        return np.clip((points @ self.mixing - self.centre) / self.spread, -CLIP, CLIP)

    def epochs(self, points: Array, recipe: Recipe, delays: NDArray[Any] = NO_DELAY) -> Array:
        """(..., points, channels) to (..., delays, window points, channels)."""
        scaled = self.scaled(points)
        loudness = (scaled**2).mean(axis=-1) @ _smoother(scaled.shape[-2]).T / self.loudness
        level = scaled / np.sqrt(LOUDNESS_FLOOR + (1 - LOUDNESS_FLOOR) * loudness)[..., None]
        epochs: Array = level[..., delays[:, None] + recipe.window_points, :]
        if recipe.baseline:
            before = level[..., delays[:, None] + REACH + np.arange(BASELINE_POINTS), :]
            epochs -= before.mean(axis=-2, keepdims=True)
        return epochs


class Averager:
    def __init__(self, repeats: int) -> None:
        self._repeats = repeats
        self._epochs: dict[int, list[Array]] = defaultdict(list)

    def add(self, line: int, epoch: Array) -> Array | None:
        """The mean of that line's epochs, each time that it has flashed often enough."""
        self._epochs[line].append(epoch)
        if len(self._epochs[line]) < self._repeats:
            return None
        mean: Array = np.mean(self._epochs.pop(line), axis=0)
        return mean


@dataclass(frozen=True, slots=True, eq=False)
class Scorer:
    cleaner: Cleaner
    classifier: Classifier
    scale: Array  # the centre and the spread of the classifier's margins

    @classmethod
    def from_stored(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        cleaner = Cleaner(arrays["mixing"], arrays["centre"], arrays["spread"], arrays["loudness"])
        return cls(cleaner, Classifier.from_stored(arrays), arrays["scale"])

    def stored(self) -> dict[str, NDArray[Any]]:
        cleaner = {name: getattr(self.cleaner, name) for name in ("mixing", "centre", "spread", "loudness")}
        return {**cleaner, **self.classifier.stored(), "scale": self.scale}

    def scores(self, epochs: Array) -> Array:
        """(rows, window points, channels) to (rows,)."""
        both = self.classifier.scores(epochs.reshape(len(epochs), -1))
        scores: Array = (both[:, 1] - both[:, 0] - self.scale[0]) / self.scale[1]
        return scores
