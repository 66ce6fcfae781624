"""Causal IIR filters with state, designed and run with numpy alone.

A filter is an array of second-order sections, (sections, 6), laid out as scipy's `sos`.
"""

import numpy as np

from bcid.events import Array

LONGEST_STEP = 128  # samples in one matrix product, whose cost grows with their square


def _biquad(numerator: tuple[float, float, float], cosine: float, damping: float) -> Array:
    return np.array([term / (1 + damping) for term in (*numerator, 1 + damping, -2 * cosine, 1 - damping)])


def _butterworth(cutoff: float, rate: float, order: int, sign: int) -> Array:
    angle = 2 * np.pi * cutoff / rate
    cosine = np.cos(angle)
    edge = (1 - sign * cosine) / 2
    dampings = np.sin(angle) * np.sin(np.pi * (2 * np.arange(order // 2) + 1) / (2 * order))
    return np.array([_biquad((edge, 2 * sign * edge, edge), cosine, damping) for damping in dampings])


def low_pass(cutoff: float, rate: float, order: int = 4) -> Array:
    """Butterworth, of even order."""
    return _butterworth(cutoff, rate, order, 1)


def high_pass(cutoff: float, rate: float, order: int = 4) -> Array:
    """Butterworth, of even order."""
    return _butterworth(cutoff, rate, order, -1)


def band_pass(low: float, high: float, rate: float, order: int = 4) -> Array:
    """A high-pass and then a low-pass, which is left out where the rate leaves no room for it."""
    rising = high_pass(low, rate, order)
    return np.vstack([rising, low_pass(high, rate, order)]) if high < 0.49 * rate else rising


def notch(mains: float, rate: float, quality: float = 30.0) -> Array:
    """No sections where the mains lie above the Nyquist frequency."""
    if mains >= rate / 2:
        return np.empty((0, 6))
    angle = 2 * np.pi * mains / rate
    return _biquad((1.0, -2 * np.cos(angle), 1.0), np.cos(angle), np.tan(angle / quality / 2))[None]


def _run_sections(sections: Array, signal: Array, state: Array) -> Array:
    """Direct form II transposed, a sample at a time; `state`, (2 × sections, channels), is updated."""
    output = signal.copy()
    for (b0, b1, b2, _, a1, a2), z in zip(sections, state.reshape(len(sections), 2, -1), strict=True):
        for sample in output:
            filtered = b0 * sample + z[0]
            z[0] = b1 * sample - a1 * filtered + z[1]
            z[1] = b2 * sample - a2 * filtered
            sample[:] = filtered
    return output


class CausalFilter:
    """Filters (samples, channels) piece by piece, as `scipy.signal.sosfilt` would the whole.

    A filter is linear in its input and its state, so one matrix takes both over a whole piece. It starts
    as if the first sample had always been there, so that an electrode's offset does not ring.
    """

    def __init__(self, sections: Array) -> None:
        self._sections = sections
        self._steps: dict[int, Array] = {}
        self._state: Array | None = None
        self._offset: Array = np.empty(0)
        self._gain_at_rest = float(np.prod(sections[:, :3].sum(axis=1) / sections[:, 3:].sum(axis=1)))

    def reset(self) -> None:
        self._state = None

    def __call__(self, signal: Array) -> Array:
        if not len(signal) or not len(self._sections):
            return signal
        if len(signal) > LONGEST_STEP:
            starts = range(0, len(signal), LONGEST_STEP)
            return np.concatenate([self(signal[start : start + LONGEST_STEP]) for start in starts])
        if self._state is None:
            self._state = np.zeros((2 * len(self._sections), signal.shape[1]))
            self._offset = signal[0].copy()
        result: Array = self._step(len(signal)) @ np.concatenate([signal - self._offset, self._state])
        output, self._state = result[: len(signal)], result[len(signal) :]
        return output + self._gain_at_rest * self._offset if abs(self._gain_at_rest) > 1e-9 else output

    def _step(self, samples: int) -> Array:
        if samples not in self._steps:
            if len(self._steps) >= 8:  # gaps make pieces of every length
                del self._steps[next(iter(self._steps))]
            impulses = np.eye(samples + 2 * len(self._sections))
            impulses[:samples] = _run_sections(self._sections, impulses[:samples], impulses[samples:])
            self._steps[samples] = impulses
        return self._steps[samples]
