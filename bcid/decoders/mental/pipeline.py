"""From blocks of signal to features: band-pass, spatial filter, moving window, measures."""

from collections.abc import Sequence

import numpy as np

from bcid.decoders.mental.measures import make_measure
from bcid.decoders.mental.method import Method
from bcid.dsp.bank import FilterBank
from bcid.dsp.filters import CausalFilter
from bcid.dsp.spatial import tangent_vectors, upper_triangle
from bcid.dsp.window import MovingWindow
from bcid.events import Array


class Pipeline:
    """`spatial` is (channels, outputs). `whitening` places the tangent space of each rhythm."""

    def __init__(self, method: Method, rate: float, spatial: Array, whitening: Array | None = None) -> None:
        self._spatial, self._whitening = spatial, whitening
        self._rhythms = method.rhythms(rate)
        self._pass = CausalFilter(method.pass_filter(rate))
        self._bank = FilterBank(method.rhythm_filters(rate))
        self._measures = [make_measure(name, method, rate) for name in method.features if name != "tangent"]
        samples, outputs = method.samples(rate), spatial.shape[1]
        self._wide = MovingWindow(samples, outputs)
        self._narrow = MovingWindow(samples, outputs * len(self._rhythms) * (whitening is not None))

    def names(self, outputs: Sequence[str]) -> list[str]:
        """One for each feature, in order: the tangent space's come first."""
        pairs = list(zip(*upper_triangle(len(outputs))[:2], strict=True))
        rhythms = () if self._whitening is None else self._rhythms
        names = [f"{outputs[a]}_{outputs[b]}_{low:g}-{high:g}Hz" for low, high in rhythms for a, b in pairs]
        return names + [f"{output}_{name}" for m in self._measures for name in m.names for output in outputs]

    def reset(self) -> None:
        for part in (self._pass, self._bank, self._wide, self._narrow):
            part.reset()

    def push(self, data: Array) -> bool:
        """Take (samples, channels), and say whether the window is full."""
        signal = self._pass(data) @ self._spatial
        if self._measures:
            self._wide.push(signal)
        if self._whitening is not None:
            self._narrow.push(self._bank(signal))
        return self._wide.full or self._narrow.full

    def covariances(self) -> Array:
        """(rhythms, outputs, outputs)"""
        signals = self._narrow.data.reshape(self._narrow.length, len(self._rhythms), -1).swapaxes(0, 1)
        return signals.mT @ signals / self._narrow.length

    def features(self) -> Array:
        parts = [measure.take(self._wide.data).ravel() for measure in self._measures]
        if self._whitening is not None:
            parts.insert(0, tangent_vectors(self.covariances(), self._whitening).ravel())
        return np.concatenate(parts)
