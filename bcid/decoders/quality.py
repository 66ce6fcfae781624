"""Says whether the signal can be trusted, and if not, why."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from bcid.blocks import Block
from bcid.events import Array, StreamInfo
from bcid.settings import Settings

LONGEST_PERIOD_S = 1.25  # of a repeated block
FEWEST_SAMPLES = 8  # fewer can be equal by chance
RAIL_MARGIN = 0.005  # of the range; converters and filters settle just short of the rail
CLIP_WINDOW_S = 1.0
NOISE_STEP = 0.2  # of the range, from one sample to the next; random numbers average a third


class SignalLimits(Settings):
    """The `[signal]` table. With the defaults, a fault shows within 0.25 s and one tick."""

    min_contact: float = Field(0.5, ge=0, le=1, description="The headset's own measure, 0 to 1")
    frozen_s: float = Field(0.25, ge=0.05, le=2, description="Longest time with no change")
    railed_s: float = Field(0.25, ge=0.05, le=2, description="Longest time at the amplifier's limit")
    repeated_s: float = Field(0.2, ge=0.05, le=2, description="Longest exact copy of earlier samples")
    spare_channels: int = Field(0, ge=0, description="Channels in use that may be bad without a hold")


class _Run:
    """For each channel, how many of the newest samples in a row meet a condition."""

    def __init__(self, channels: int, limit: int) -> None:
        self._lengths = np.zeros(channels, np.int64)
        self._limit = limit

    def too_long(self, met: NDArray[np.bool_]) -> NDArray[np.bool_]:
        unbroken = met.all(axis=0)
        self._lengths = np.where(unbroken, self._lengths + len(met), met[::-1].argmin(axis=0))
        return self._lengths >= self._limit


class _Echo:
    """Finds the newest samples again among those before them, at any distance."""

    def __init__(self, channels: int, length: int, reach: int) -> None:
        self._weights = np.sqrt(np.arange(2.0, channels + 2))
        self._length, self._kept = 8 * length, 8 * (length + reach)
        self._past = b""

    def heard(self, data: Array) -> bool:
        # One number stands for each sample. A matrix product would round equal rows differently.
        self._past = (self._past + (data * self._weights).sum(axis=1).tobytes())[-self._kept :]
        newest = self._past[-self._length :]
        # A clipped blink is mostly one value, and so may equal the last one.
        clipped = 2 * newest.count(newest[-8:]) > len(newest) // 8 and newest[-16:-8] == newest[-8:]
        return not clipped and self._past.find(newest, 0, len(self._past) - 8) >= 0


class SignalMonitor:
    """Watches every channel, and reports a fault only in those that a decoder uses."""

    def __init__(self, limits: SignalLimits, info: StreamInfo, used_channels: Sequence[int]) -> None:
        def samples(seconds: float) -> int:
            return max(FEWEST_SAMPLES, math.ceil(seconds * info.rate))

        self._limits, self._info = limits, info
        self._used = np.array(sorted(set(used_channels)), np.intp)
        self._spare = min(limits.spare_channels, max(0, len(self._used) - 1))
        count = len(info.channels)
        self._frozen = _Run(count, samples(limits.frozen_s))
        self._railed = _Run(count, samples(limits.railed_s))
        self._echo = _Echo(len(self._used), samples(limits.repeated_s), samples(LONGEST_PERIOD_S))
        self._last: Array = np.full((1, count), np.nan)
        self._reported: Array = np.full(count, np.nan)
        self._dead = np.zeros(count, np.bool_)

    def step(self, block: Block) -> str | None:
        """The fault in plain words, or None."""
        data = block.data
        if block.contact is not None:
            self._reported = block.contact
        finite = np.isfinite(data).all(axis=0)
        before, self._last = np.concatenate([self._last, data[:-1]]), data[-1:]
        railed = self._at_rails(data)
        frozen = self._frozen.too_long(data == before)
        poor = self._reported < self._limits.min_contact
        self._dead = railed | frozen | ~finite
        if not len(self._used):
            return None
        if not finite[self._used].all():
            return f"missing values on {self._names(~finite)}"
        repeated = self._echo.heard(data[:, self._used])
        if np.count_nonzero((self._dead | poor)[self._used]) > self._spare:
            faults = {"poor contact": poor, "railed signal": railed, "frozen signal": frozen}
            return next(f"{f} on {self._names(bad)}" for f, bad in faults.items() if bad[self._used].any())
        return "the same samples are repeating" if repeated else None

    def contact(self) -> Array:
        """(channels,), 0 to 1: the headset's own measure where it has one, and 0 for a dead channel."""
        return np.where(self._dead, 0.0, np.nan_to_num(self._reported, nan=1.0).clip(0, 1))

    def _at_rails(self, data: Array) -> NDArray[np.bool_]:
        if self._info.rails is None:
            return np.zeros(data.shape[1], np.bool_)
        low, high = self._info.rails
        margin = RAIL_MARGIN * (high - low)
        return self._railed.too_long((data <= low + margin) | (data >= high - margin))

    def _names(self, bad: NDArray[np.bool_]) -> str:
        names = [self._info.channels[place] for place in self._used if bad[place]]
        return " ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
