"""The spectra of a recording through time: what the player steps through and `bcid compare` reports."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bcid.dsp.spectra import band_powers, power_spectrum
from bcid.errors import InputError
from bcid.events import Array, Json
from bcid.panel.signals import EIGHT_BANDS, decibels
from bcid.recordings.recording import Recording

WINDOW_S = 1.0
TOP_HZ = 50
MAX_STEPS = 600  # a longer recording gets longer steps
LONGEST_FLASH_S = 0.5  # a shorter annotation names no condition


@dataclass(frozen=True, slots=True, eq=False)
class Spectra:
    """Densities in µV²/Hz, at 1 Hz, 2 Hz and so on."""

    name: str
    channels: tuple[str, ...]
    step_s: float
    steps: Array  # (steps, hertz): the median channel; NaN where no window was whole
    labels: list[str]  # the annotation in the middle of each step
    by_channel: Array  # (hertz, channels): the mean over time
    windows: int

    @property
    def hertz(self) -> Array:
        return np.arange(1.0, len(self.by_channel) + 1)

    @property
    def overall(self) -> Array:
        """(hertz,): the median channel of the whole recording."""
        overall: Array = np.median(self.by_channel, axis=1)
        return overall

    def bands(self, density: Array) -> Array:
        """(bands, columns), in µV², of (hertz, columns)."""
        return band_powers(self.hertz, density, EIGHT_BANDS.values())

    def to_json(self) -> Json:
        return {
            "name": self.name,
            "step_s": self.step_s,
            "hertz": self.hertz,
            "steps": decibels(self.steps),
            "labels": self.labels,
            "overall": decibels(self.overall),
            "bands": dict(zip(EIGHT_BANDS, self.bands(self.overall[:, None])[:, 0].tolist(), strict=True)),
        }


def _windows(recording: Recording) -> Iterator[tuple[float, Array]]:
    """Each whole second that has no gap or missing value, and the time of its middle."""
    length, seen = round(WINDOW_S * recording.info.rate), 0
    rest: Array = np.empty((0, len(recording.info.channels)))
    for chunk in recording.read():
        seen += len(chunk.data)
        rest = np.concatenate([rest[: 0 if chunk.gap else None], chunk.data])
        while len(rest) >= length:
            if np.abs(rest[:length]).max() < 1e12:  # false for NaN too
                yield (seen - len(rest) + length / 2) / recording.info.rate, rest[:length]
            rest = rest[length:]


def _labels(recording: Recording, count: int, step_s: float) -> list[str]:
    labels = [""] * count
    for marker in recording.markers:
        if marker.duration > LONGEST_FLASH_S:
            first, end = (math.ceil(t / step_s - 0.5) for t in (marker.t, marker.t + marker.duration))
            for step in range(max(0, first), min(count, end)):
                labels[step] = marker.text[:60]
    return labels


def spectra_of(recording: Recording) -> Spectra:
    rate, channels = recording.info.rate, recording.info.channels
    if not channels:
        raise InputError(f"{recording.name} holds no raw EEG, so it has no spectrum. Choose another file.")
    step_s = WINDOW_S * max(1, math.ceil(recording.duration / WINDOW_S / MAX_STEPS))
    count, bins = math.ceil(recording.duration / step_s), min(TOP_HZ, round(rate) // 2)
    steps, windows = np.zeros((count, bins)), np.zeros(count)
    total = np.zeros((bins, len(channels)))
    for t, window in _windows(recording):
        density, step = power_spectrum(window, rate)[1][1 : bins + 1], min(count - 1, int(t / step_s))
        total += density
        steps[step] += np.median(density, axis=1)
        windows[step] += 1
    if not windows.any():
        raise InputError(
            f"{recording.name} has no whole second of signal with no value missing. "
            "Choose a longer recording, or leave a dead channel out with --channels."
        )
    count = int(windows.nonzero()[0][-1]) + 1
    steps = (steps / np.where(windows, windows, np.nan)[:, None])[:count]
    labels = _labels(recording, count, step_s)
    return Spectra(recording.name, channels, step_s, steps, labels, total / windows.sum(), int(windows.sum()))
