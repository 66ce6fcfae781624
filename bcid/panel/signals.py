"""Traces, a spectrum and band powers for a page to draw. Nothing here feeds a decoder."""

import base64

import numpy as np

from bcid.dsp.positions import map_position
from bcid.dsp.spectra import band_powers, welch
from bcid.dsp.window import MovingWindow
from bcid.events import Array, Chunk, Json, StreamInfo
from bcid.wire.thinkgear import BANDS as BAND_NAMES

SHOWN_RATE = 250.0  # a faster stream is thinned, to no less than this
WINDOW_S, REFRESH_S = 2.0, 0.5
TOP_HZ = 65  # takes in the mains at 50 and at 60 Hz
_EDGES = ((1, 4), (4, 8), (8, 10), (10, 13), (13, 18), (18, 31), (31, 41), (41, 50))
EIGHT_BANDS = dict(zip(BAND_NAMES, _EDGES, strict=True))


def decibels(density: Array) -> Array:
    """To a tenth, and no lower than a flat channel need be drawn."""
    return np.round(10 * np.log10(np.maximum(density, 1e-6)), 1)


def electrodes(info: StreamInfo) -> Json:
    return {"channels": info.channels, "places": [map_position(name) for name in info.channels]}


class Scope:
    def __init__(self, info: StreamInfo) -> None:
        self._step = max(1, int(info.rate / SHOWN_RATE))
        self._rate = info.rate / self._step
        self._rest: Array = np.empty((0, len(info.channels)))
        self._window = MovingWindow(round(WINDOW_S * self._rate), len(info.channels))
        self._unseen = 0  # samples since the last spectrum

    def shape(self, chunks: list[Chunk]) -> Json:
        """The new samples as little-endian float32, (samples, channels); twice a second, a spectrum too."""
        data = np.concatenate([self._rest, *(chunk.data for chunk in chunks)])
        count, channels = len(data) // self._step, data.shape[1]
        self._rest = data[count * self._step :]
        with np.errstate(all="ignore"):  # a broken stream is drawn as gaps
            samples = data[: count * self._step].reshape(count, self._step, channels).mean(axis=1)
            samples = samples[-self._window.length :]
            shaped = {
                "rate": self._rate,
                "samples": base64.b64encode(samples.astype("<f4").tobytes()).decode(),
            }
            if any(chunk.gap for chunk in chunks):
                self._window.reset()
            self._window.push(samples)
            self._unseen += count
            if channels and self._window.full and self._unseen >= REFRESH_S * self._rate:
                self._unseen = 0
                shaped |= self._spectrum()
        return shaped

    def _spectrum(self) -> Json:
        hertz, density = welch(self._window.data, self._rate)
        density = density[:, np.isfinite(density).all(axis=0)]
        if not density.size:
            return {}
        typical = np.median(density, axis=1, keepdims=True)  # one loose electrode would swamp a mean
        powers = band_powers(hertz, typical, EIGHT_BANDS.values())[:, 0]
        return {
            "spectrum": {"hertz": hertz[1 : TOP_HZ + 1].round(2), "db": decibels(typical[1 : TOP_HZ + 1, 0])},
            "bands": dict(zip(EIGHT_BANDS, powers.tolist(), strict=True)),
        }
