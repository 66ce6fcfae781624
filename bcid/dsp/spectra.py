"""Power spectra of windows shaped (..., samples, channels). Densities are one-sided, in µV²/Hz."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcid.events import Array

BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 50.0),
}


@lru_cache(maxsize=16)
def _hann(samples: int) -> Array:
    """Periodic, with unit energy, as a column."""
    taper: Array = np.hanning(samples + 1)[:-1, None]
    return taper / np.linalg.norm(taper)


def power_spectrum(window: Array, rate: float, points: int | None = None) -> tuple[Array, Array]:
    """The Hann periodogram: frequencies (bins,) and density (..., bins, channels).

    With more `points` than samples the window is padded with zeros, for bins `rate / points` apart.
    """
    samples = window.shape[-2]
    points = max(points or samples, samples)
    spectrum = np.fft.rfft((window - window.mean(axis=-2, keepdims=True)) * _hann(samples), points, axis=-2)
    density = (spectrum.real**2 + spectrum.imag**2) / rate
    density[..., 1 : (points + 1) // 2, :] *= 2
    return np.arange(points // 2 + 1, dtype=np.float64) * rate / points, density


def welch(window: Array, rate: float, resolution: float = 1.0) -> tuple[Array, Array]:
    """As `power_spectrum`, averaged over half-overlapping segments of 1 / `resolution` seconds.

    The last segment ends at the newest sample. A shorter window is one segment, padded with zeros.
    """
    points = round(rate / resolution)
    length = min(points, window.shape[-2])
    step = length - length // 2
    first = (window.shape[-2] - length) % step
    segments = sliding_window_view(window, length, axis=-2)[..., first::step, :, :].swapaxes(-1, -2)
    frequencies, density = power_spectrum(segments, rate, points)
    return frequencies, density.mean(axis=-3)


def band_weights(frequencies: Array, bands: Iterable[tuple[float, float]]) -> Array:
    """(bands, bins): sums a density from each band's low edge up to, not with, its high one."""
    inside = np.array([(frequencies >= low) & (frequencies < high) for low, high in bands])
    weights: Array = inside * (frequencies[1] - frequencies[0])
    return weights


def band_powers(
    frequencies: Array, density: Array, bands: Iterable[tuple[float, float]] = BANDS.values()
) -> Array:
    """The power of each band in µV²: (..., bands, channels)."""
    return band_weights(frequencies, bands) @ density


def burg(window: Array, order: int) -> tuple[Array, Array]:
    """Burg's autoregression: coefficients (order + 1, channels), led by 1, and the noise variance."""
    forward = backward = window - window.mean(axis=0)
    variance = (forward**2).mean(axis=0)
    coefficients = np.zeros((order + 1, window.shape[1]))
    coefficients[0] = 1
    for step in range(1, order + 1):
        forward, backward = forward[1:], backward[:-1]
        energy = (forward**2 + backward**2).sum(axis=0)
        reflection = -2 * (forward * backward).sum(axis=0) / np.maximum(energy, 1e-30)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        coefficients[: step + 1] = coefficients[: step + 1] + reflection * coefficients[step::-1]
        variance = variance * (1 - reflection**2)
    return coefficients, variance


def burg_spectrum(window: Array, rate: float, frequencies: Array, order: int = 16) -> Array:
    """The density (frequencies, channels) of the autoregression fitted to (samples, channels)."""
    coefficients, variance = burg(window, order)
    response = np.exp(-2j * np.pi * np.outer(frequencies / rate, np.arange(order + 1))) @ coefficients
    density: Array = 2 * variance / rate / np.maximum(np.abs(response) ** 2, 1e-30)
    return density
