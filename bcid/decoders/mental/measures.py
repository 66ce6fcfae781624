"""Each named feature but `tangent`, as a function of one filtered window."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bcid.decoders.mental.method import FeatureName, Method
from bcid.dsp import features, spectra
from bcid.errors import InputError
from bcid.events import Array

BURG_ORDER = 16


@dataclass(frozen=True, slots=True)
class Measure:
    names: list[str]
    take: Callable[[Array], Array]  # (samples, channels) to (names, channels)


def _log(power: Array) -> Array:
    """Powers and amplitudes are skewed, and a change of gain should only shift them."""
    return np.log(power + features.TINY)


def _binned(method: Method, rate: float, bands: dict[str, tuple[float, float]], step: float) -> Measure:
    """The FFT's power in each band, padded so that its bins are at most `step` apart."""
    points = math.ceil(rate / step - 1e-9)
    points *= math.ceil(method.samples(rate) / points)
    weights = spectra.band_weights(np.arange(points // 2 + 1.0) * rate / points, bands.values())
    return Measure(list(bands), lambda w: _log(weights @ spectra.power_spectrum(w, rate, points)[1]))


def _grid(method: Method, rate: float) -> Array:
    low, high = method.edges(rate)
    return np.arange(low, high + 1e-9, method.resolution, dtype=np.float64)


def _spectra(method: Method, rate: float) -> Measure:
    half = method.resolution / 2
    bands = {f"fft_{f:g}Hz": (f - half, f + half) for f in _grid(method, rate)}
    return _binned(method, rate, bands, method.resolution)


def _bands(method: Method, rate: float) -> Measure:
    low, high = method.edges(rate)
    clipped = {name: (max(low, start), min(high, end)) for name, (start, end) in spectra.BANDS.items()}
    if not (bands := {name: (start, end) for name, (start, end) in clipped.items() if end - start >= 1}):
        raise InputError("None of delta to gamma (1 to 50 Hz) lies in the pass band. Widen --band.")
    return _binned(method, rate, bands, 1.0)


def _welch(method: Method, rate: float) -> Measure:
    frequencies = spectra.welch(np.zeros((method.samples(rate), 1)), rate, method.resolution)[0]
    bins = np.unique(np.abs(frequencies[:, None] - _grid(method, rate)).argmin(axis=0))
    names = [f"welch_{f:.4g}Hz" for f in frequencies[bins]]
    return Measure(names, lambda window: _log(spectra.welch(window, rate, method.resolution)[1][bins]))


def _stride(method: Method, rate: float) -> int:
    """Samples that can be skipped, since the band-pass has left nothing between them."""
    return max(1, min(int(rate / (2.5 * method.edges(rate)[1])), method.samples(rate) // 16))


def _burg(method: Method, rate: float) -> Measure:
    grid, stride = _grid(method, rate), _stride(method, rate)
    order = min(BURG_ORDER, method.samples(rate) // stride // 3)
    names = [f"burg_{f:g}Hz" for f in grid]
    return Measure(names, lambda w: _log(spectra.burg_spectrum(w[::stride], rate / stride, grid, order)))


def _wavelet(method: Method, rate: float) -> Measure:
    low, high = method.edges(rate)
    levels = [n for n in range(1, 16) if rate / 2**n > low and rate / 2 ** (n + 1) < high]
    names = [f"wavelet_{rate / 2 ** (n + 1):.3g}-{rate / 2**n:.3g}Hz" for n in levels]
    return Measure(names, lambda window: _log(features.wavelet_powers(window, levels[-1])[levels[0] - 1 :]))


def _rhythm(method: Method, rate: float) -> Measure:
    grid, spectrum = _grid(method, rate), _spectra(method, rate)
    return Measure(["rhythm"], lambda window: grid[spectrum.take(window).argmax(axis=0)])


def _entropy(method: Method, rate: float) -> Measure:
    stride = _stride(method, rate)
    return Measure(["entropy"], lambda window: features.approximate_entropy(window[::stride]))


_FIXED = {
    "mean": Measure(["mean"], lambda window: window.mean(axis=0)),
    "std": Measure(["log_std"], lambda window: _log(window.std(axis=0))),
    "peak": Measure(["log_peak"], lambda window: _log(np.abs(window).max(axis=0))),
    "line-length": Measure(["log_line_length"], lambda window: _log(features.line_length(window))),
    "hjorth": Measure(["log_activity", "log_mobility", "log_complexity"], lambda w: _log(features.hjorth(w))),
}
_MAKERS = {
    "spectra": _spectra,
    "welch": _welch,
    "bands": _bands,
    "burg": _burg,
    "wavelet": _wavelet,
    "rhythm": _rhythm,
    "entropy": _entropy,
}


def make_measure(name: FeatureName, method: Method, rate: float) -> Measure:
    return _FIXED.get(name) or _MAKERS[name](method, rate)
