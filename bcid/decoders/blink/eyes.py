"""Where a headset sees the eyes, and one wave in which every headset's blinks have the same shape."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median

import numpy as np
from pydantic import Field

from bcid.blocks import Block
from bcid.decoders.blink.shape import Peak, PeakFinder
from bcid.decoders.muscle import LOWEST_RATE, muscle_band
from bcid.dsp.channels import canonical, pick
from bcid.dsp.filters import CausalFilter, high_pass, low_pass
from bcid.errors import InputError
from bcid.events import Array, StreamInfo
from bcid.settings import Settings

SMOOTH_HZ = 12.0
HIGH_PASS_HZ = 1.5  # gives a plain bump the trough that a ThinkGear's own filter gives it
THINKGEAR_UV, WIDE_BAND_UV = 75.0, 100.0  # smoothed, 75 µV is about 380 raw counts
LONGEST_GAP_S = 1.5

_EARS = ("TP9", "TP10")
_SITES = (("FP1", "FP2"), ("FPZ",), _EARS, ("AF7", "AF8"), ("AF3", "AF4"), ("AFZ",))


class BlinkStyle(Settings):
    """How one person's blinks look on one headset. A blink model's `settings`."""

    invert: bool
    high_pass: bool
    threshold: float = Field(gt=0)
    gap_s: float = Field(0.85, gt=0, le=LONGEST_GAP_S)


def find_eyes(info: StreamInfo, wanted: Sequence[str] = ()) -> list[int]:
    """The places of the wanted channels, or else of those nearest the eyes."""
    if wanted:
        return pick(wanted, info.channels)
    names = {canonical(name) for name in info.channels}
    for site in _SITES:
        # The ears see the eyes only on a headband, whose reference is on the forehead.
        if (found := [name for name in site if name in names]) and (site != _EARS or "CZ" not in names):
            return pick(found, info.channels)
    raise InputError(
        "This needs a channel near the eyes (Fp1, Fp2, Fpz, AF3, AF4, AF7, AF8, AFz, or a Muse's TP9 and "
        f"TP10), and the signal has {' '.join(info.channels) or 'none'}. Put an electrode on the forehead, "
        'or name the one that is there in the decoder\'s table: channels = ["NAME"].'
    )


def usual_style(info: StreamInfo, places: Sequence[int]) -> BlinkStyle:
    """What serves until the person has calibrated. A lone channel is taken for a ThinkGear's."""
    wide_band = len(info.channels) > 1
    return BlinkStyle(
        invert=all(canonical(info.channels[place]) in _EARS for place in places),
        high_pass=wide_band,
        threshold=WIDE_BAND_UV if wide_band else THINKGEAR_UV,
    )


class BlinkWatcher:
    """Finds the peaks that stand above `floor` in the channels at `places`."""

    def __init__(self, style: BlinkStyle, rate: float, places: Sequence[int], floor: float) -> None:
        sections = low_pass(min(SMOOTH_HZ, 0.4 * rate), rate, 2)
        if style.high_pass:
            sections = np.vstack([high_pass(HIGH_PASS_HZ, rate, 2), sections])
        self._smooth = CausalFilter(sections)
        self._muscle = CausalFilter(muscle_band(rate)) if rate >= LOWEST_RATE else None
        self._sign = -1.0 if style.invert else 1.0
        self._means: deque[float] | None = None if style.high_pass else deque(maxlen=64)
        self._places, self._floor, self._rate = list(places), floor, rate
        self.finder = PeakFinder(floor, rate)

    def step(self, block: Block) -> list[Peak]:
        if block.gap:
            self.finder = PeakFinder(self._floor, self._rate)
            for each in filter(None, (self._smooth, self._muscle)):
                each.reset()
        data = block.data[:, self._places]
        muscle = math.sqrt(np.square(self._muscle(data)).sum() / data.size) if self._muscle else 0.0
        return self.finder.find(self._wave(data), muscle, block.end)

    def _wave(self, data: Array) -> Array:
        smooth = self._smooth(data)
        if smooth.shape[1] == 1:
            wave = smooth[:, 0]
        else:
            # Both eyes blink at once. What one electrode sees alone is a glance, or a loose contact.
            wave = np.minimum(np.maximum(smooth.min(axis=1), 0), smooth.max(axis=1))
        if self._means is not None:
            self._means.append(float(wave.sum()) / len(wave))
            wave = wave - median(self._means)
        return self._sign * wave
