"""Takes from the EEG what its last few samples predict, which leaves a flat background."""

import numpy as np

from bcid.events import Array

REACH_S = 0.06  # long enough to predict alpha and mains
MEMORY_S = 30.0
RIDGE = 1e-4


class Whitener:
    """A vector autoregression, refitted every second. Samples are predicted only from earlier fits."""

    def __init__(self, channels: int, rate: float) -> None:
        self._lags, self._refit_after = max(2, round(REACH_S * rate)), round(rate)
        size = self._lags * channels
        self._past = np.zeros((self._lags, channels))
        self._moments = np.zeros((size, size + channels))
        self._weights: Array | None = None
        self._unlearnt: list[Array] = []

    def reset(self) -> None:
        """After a gap. The fit describes the person, so it stays."""
        self._past = np.zeros_like(self._past)

    def __call__(self, signal: Array) -> Array | None:
        """(samples, channels) in and out; None during the first second."""
        joined = np.concatenate([self._past, signal])
        self._past = joined[-self._lags :]
        rows = joined[np.arange(len(signal))[:, None] + np.arange(self._lags + 1)].reshape(len(signal), -1)
        rest = None if self._weights is None else signal - rows[:, : len(self._weights)] @ self._weights
        self._unlearnt.append(rows)
        if sum(map(len, self._unlearnt)) >= self._refit_after:
            self._refit()
        return rest

    def _refit(self) -> None:
        rows, size = np.concatenate(self._unlearnt), len(self._moments)
        self._unlearnt = []
        moments = rows[:, :size].T @ rows
        # Each second counts the same, or one artifact would own the fit for minutes.
        self._moments += moments / (np.trace(moments) + 1e-12) - self._moments / MEMORY_S
        lagged = self._moments[:, :size]
        ridge = RIDGE * np.trace(lagged) / size + 1e-12
        self._weights = np.linalg.solve(lagged + ridge * np.eye(size), self._moments[:, size:])
