"""Weighs the lines into one score a light: how far it stands above rest, in standard deviations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bcid.decoders.ssvep.lines import Lines, Phasors
from bcid.events import Array

EXPECTED_POWER = 0.15  # of a first harmonic in any direction, over the noise; the nth has 1/n of it
STILL_THERE = 0.55  # the least that the newest signal may hold of the window's amplitude
LEAKAGE = 0.1  # of a line's power, onto its own flanks


def blind_gains(heard: NDArray[np.bool_]) -> Array:
    """Wiener gains, (lights, harmonics), for a response whose spread over the head is not known."""
    power = EXPECTED_POWER / np.arange(1, heard.shape[1] + 1)
    gains: Array = heard * power / (1 + power)
    return gains


@dataclass(frozen=True, slots=True, eq=False)
class Detector:
    """The likelihood ratio for a Gaussian response of unknown phase.

    A line x counts as g |x|² + |p* x|²: `gains` g for any direction, and more along its learnt `patterns` p.
    """

    gains: Array  # (lights, harmonics)
    patterns: Phasors  # (lights, harmonics, channels)
    rest_mean: Array  # (lights,), of `strengths`
    rest_spread: Array

    @classmethod
    def expecting(cls, gains: Array, patterns: Phasors) -> Self:
        """With the rest that theory gives: the root of a weighted sum of χ² variables."""
        along = (np.abs(patterns) ** 2).sum(axis=-1) + gains
        others = patterns.shape[-1] - 1
        mean = (along + others * gains).sum(axis=1) + 1e-12
        variance = (along**2 + others * gains**2).sum(axis=1) + 1e-12
        return cls(gains, patterns, np.sqrt(mean), np.sqrt(variance / mean) / 2)

    @classmethod
    def from_stored(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        patterns = arrays["patterns"][0] + 1j * arrays["patterns"][1]
        return cls(arrays["gains"], patterns, arrays["rest_mean"], arrays["rest_spread"])

    def stored(self) -> dict[str, Array]:
        patterns = np.array([self.patterns.real, self.patterns.imag])
        rest = {"rest_mean": self.rest_mean, "rest_spread": self.rest_spread}
        return {"gains": self.gains, "patterns": patterns, **rest}

    def strengths(self, lines: Lines) -> tuple[Array, NDArray[np.bool_]]:
        """For each light, its response and whether that goes on: (..., lights). Lines may be stacked."""
        window = lines.window
        along = (window @ self.patterns.conj()[..., None])[..., 0]
        parts = np.ascontiguousarray(window).view(np.float64)
        power = self.gains[..., None] * np.einsum("...c,...c->...", parts, parts) + np.abs(along) ** 2
        line = power[..., 0]
        # Flicker gives a sharp line. Alpha, and a clenched jaw, raise the flanks too.
        noise = self.gains * window.shape[-1] + (np.abs(self.patterns) ** 2).sum(axis=-1) + 1e-12
        flanks = (power[..., 1:].mean(axis=-1) - LEAKAGE * line) / noise
        trust = 1 / np.maximum(1, flanks)
        recent_along = (lines.recent * self.patterns.conj()).sum(axis=-1)
        shared = self.gains * (lines.recent * window[..., 0, :].conj()).sum(axis=-1)
        going_on = np.abs(shared + recent_along * along[..., 0].conj())
        lasting = (trust * (going_on - noise - STILL_THERE * (line - noise))).sum(axis=-1) > 0
        return np.sqrt((trust * line).sum(axis=-1)), lasting

    def scores(self, lines: Lines) -> tuple[Array, NDArray[np.bool_]]:
        strengths, going_on = self.strengths(lines)
        return (strengths - self.rest_mean) / self.rest_spread, going_on


def ballot(scores: Array, going_on: NDArray[np.bool_], threshold: float) -> int | None:
    """The light that one tick speaks for, if any."""
    best = int(scores.argmax())
    return best if scores[best] > threshold and going_on[best] else None
