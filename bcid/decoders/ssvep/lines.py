"""Measures the EEG at each light's rate and harmonics: its spectral lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcid.blocks import Block
from bcid.decoders.ssvep.rates import MAINS
from bcid.decoders.ssvep.whitening import Whitener
from bcid.dsp.filters import CausalFilter, high_pass, low_pass, notch
from bcid.errors import InputError
from bcid.events import Array

Phasors = NDArray[np.complex128]

WORKING_RATE = 200.0  # faster streams are thinned to between this and twice this
HIGHEST_SHARE = 0.45  # of the working rate
MAINS_MARGIN_HZ = 1.5
OFFSETS_HZ = (0.0, -0.9, -0.5, 0.5, 0.9)  # the line itself, then its flanks
RECENT_S = 1.25
LEAST_S = 0.75  # of signal, before anything is said


@dataclass(frozen=True, slots=True, eq=False)
class Lines:
    """Fourier coefficients, scaled so that background EEG gives unit, uncorrelated noise on each channel."""

    window: Phasors  # (lights, harmonics, offsets, channels)
    recent: Phasors  # (lights, harmonics, channels); equal to the line in `window` if it is steady


class LineMeter:
    def __init__(
        self,
        rates: Sequence[float],
        harmonics: int,
        window: float,
        channels: int,
        rate: float,
        tick_rate: int,
    ) -> None:
        self._thinning = max(1, int(rate / WORKING_RATE))
        working = rate / self._thinning
        if max(rates) > HIGHEST_SHARE * working:
            raise InputError(
                f"A signal at {rate:g} Hz cannot show flicker at {max(rates):g} Hz. Use slower lights."
            )
        hertz = np.outer(rates, np.arange(1, harmonics + 1))
        clear = np.abs(hertz[..., None] - MAINS).min(axis=-1) > MAINS_MARGIN_HZ
        self.heard = clear & (hertz < HIGHEST_SHARE * working)  # (lights, harmonics)
        sections = [high_pass(3.0, rate, 2), *(notch(mains, rate, 10.0) for mains in MAINS)]
        if self._thinning > 1:
            sections.append(low_pass(0.4 * working, rate, 6))
        self._filter = CausalFilter(np.vstack(sections))
        self._whitener = Whitener(channels, working)
        self._turns = (hertz[..., None] + OFFSETS_HZ).ravel() / working  # cycles a sample
        self._waves = np.exp(-2j * np.pi * np.outer(self._turns, np.arange(int(working / tick_rate) + 2)))
        self._shape = (*hertz.shape, len(OFFSETS_HZ), channels)
        ticks = round(window * tick_rate)
        self._taper = 1 - (np.arange(ticks) / ticks) ** 2  # by age: old evidence fades
        self._recent, self._least = round(RECENT_S * tick_rate), round(LEAST_S * tick_rate)
        # Rings with one entry a tick.
        self._sums = np.zeros((ticks, len(self._turns) * channels), np.complex128)
        self._moments = np.zeros((ticks, channels * channels))
        self._counts = np.zeros(ticks)
        self._ticks = 0

    def step(self, block: Block, places: Sequence[int]) -> Lines | None:
        if block.gap:
            self._filter.reset()
            self._whitener.reset()
            self._ticks = 0
        start = block.end - len(block.data)
        skipped = -start % self._thinning
        signal = self._filter(block.data[:, places])[skipped :: self._thinning]
        if not len(signal) or (white := self._whitener(signal)) is None:
            return None
        white = white / np.sqrt((white**2).mean() + 1e-12)  # so that an artifact is one tick among many
        phase = np.exp(-2j * np.pi * (self._turns * ((start + skipped) // self._thinning) % 1))
        slot = self._ticks % len(self._taper)
        self._sums[slot] = (self._waves[:, : len(white)] @ white * phase[:, None]).ravel()
        self._moments[slot] = (white.T @ white).ravel()
        self._counts[slot] = len(white)
        self._ticks += 1
        return self._measure() if self._ticks >= self._least else None

    def _measure(self) -> Lines:
        ages = (self._ticks - 1 - np.arange(len(self._taper))) % len(self._taper)
        weights = self._taper[ages] * (ages < self._ticks)
        recent = weights * (ages < self._recent)
        recent *= (weights @ self._counts) / (recent @ self._counts)
        sums = (np.array([weights, recent]) @ self._sums.view(np.float64)).view(np.complex128)
        channels = self._shape[-1]
        unmixing = _inverse_root((weights**2 @ self._moments).reshape(channels, channels))
        window, newest = (sums.reshape(-1, channels) @ unmixing).reshape(2, *self._shape)
        return Lines(window, newest[:, :, 0])


def _inverse_root(covariance: Array) -> Array:
    powers, axes = np.linalg.eigh(covariance)
    root: Array = (axes / np.sqrt(powers + 1e-3 * powers.mean() + 1e-9)) @ axes.T
    return root
