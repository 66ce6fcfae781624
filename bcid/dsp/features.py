"""Measures of a window, (samples, channels). Each returns (measures, channels) or (channels,)."""

import numpy as np

from bcid.events import Array

TINY = 1e-20
# Daubechies' low-pass with four vanishing moments (db4), and its mirror.
_SMOOTH = np.array(
    [
        0.2303778133088965, 0.7148465705529157, 0.6308807679298589, -0.027983769416859854,
        -0.18703481171909309, 0.030841381835560764, 0.0328830116668852, -0.010597401785069032,
    ]
)  # fmt: skip
_DETAIL = _SMOOTH[::-1] * (-1) ** np.arange(8)


def line_length(window: Array) -> Array:
    """The mean step from one sample to the next."""
    steps: Array = np.abs(np.diff(window, axis=0)).mean(axis=0)
    return steps


def hjorth(window: Array) -> Array:
    """Activity (the variance), mobility (radians a sample) and complexity (1 for a sine)."""
    level, slope, bend = (np.diff(window, n, axis=0).var(axis=0) + TINY for n in range(3))
    return np.array([level, np.sqrt(slope / level), np.sqrt(bend * level) / slope])


def approximate_entropy(window: Array, length: int = 2, tolerance: float = 0.2) -> Array:
    """Pincus's ApEn: how seldom runs that match within `tolerance` deviations match one sample further."""
    entropies = []
    for signal in window.T:
        matches = close = np.abs(signal[:, None] - signal) <= tolerance * signal.std()
        logs = [np.log(matches.mean(axis=1)).mean()]
        for lag in range(1, length + 1):
            matches = matches[:-1, :-1] & close[lag:, lag:]
            logs.append(np.log(matches.mean(axis=1)).mean())
        entropies.append(logs[-2] - logs[-1])
    return np.array(entropies)


def wavelet_powers(window: Array, levels: int) -> Array:
    """The mean square of the db4 details of each level, with the window repeated at its ends.

    Level n, from 1, covers rate / 2^(n + 1) to rate / 2^n.
    """
    powers = []
    for _ in range(levels):
        runs = window[(np.arange(0, len(window), 2)[:, None] + np.arange(-3, 5)) % len(window)]
        powers.append(((_DETAIL @ runs) ** 2).mean(axis=0))
        window = _SMOOTH @ runs
    return np.array(powers)
