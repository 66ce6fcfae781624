"""Says whether the signal can be trusted, and if not, why."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from bcid.blocks import Block
from bcid.events import Array, StreamInfo
from bcid.settings import Settings

Flags = NDArray[np.bool_]

LONGEST_PERIOD_S = 1.25  # of a repeated block
FEWEST_SAMPLES = 8  # fewer can be equal by chance
RAIL_MARGIN = 0.005  # of the range; converters and filters settle just short of the rail


class SignalLimits(Settings):
    """The `[signal]` table. With the defaults, a fault shows within 0.25 s and one tick."""

    min_contact: float = Field(0.5, ge=0, le=1, description="The headset's own measure, 0 to 1")
    frozen_s: float = Field(0.25, ge=0.05, le=2, description="Longest time with no change")
    railed_s: float = Field(0.25, ge=0.05, le=2, description="Longest time at the amplifier's limit")
    repeated_s: float = Field(0.2, ge=0.05, le=2, description="Longest exact copy of earlier samples")
    max_noise: float = Field(0.2, gt=0, le=1, description="Mean step between samples, of the full range")
    spare_channels: int = Field(0, ge=0, description="Channels in use that may be bad without a hold")


class _Run:
    """For each channel, how many of the newest samples in a row meet a condition."""

    def __init__(self, limit: int) -> None:
        self._lengths: NDArray[np.intp] | int = 0
        self._limit = limit

    def too_long(self, met: Flags) -> Flags:
        newest: Flags = met[-1]
        if not newest.any():
            self._lengths = 0
            return newest
        self._lengths = np.where(met.all(axis=0), self._lengths + len(met), met[::-1].argmin(axis=0))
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
        if self._past.find(newest, 0, len(self._past) - 8) < 0:
            return False
        # One value held is for the other limits to judge: a clipped blink may well equal the last.
        return int(np.count_nonzero(np.diff(np.frombuffer(newest)))) > 1


class SignalMonitor:
    """Watches every channel, and reports a fault only in those that a decoder uses."""

    def __init__(self, limits: SignalLimits, info: StreamInfo, used_channels: Sequence[int]) -> None:
        def samples(seconds: float) -> int:
            return max(FEWEST_SAMPLES, math.ceil(seconds * info.rate))

        self._limits, self._info = limits, info
        self._used = np.array(sorted(set(used_channels)), np.intp)
        self._spare = min(limits.spare_channels, max(0, len(self._used) - 1))
        self._frozen, self._railed = _Run(samples(limits.frozen_s)), _Run(samples(limits.railed_s))
        self._echo = _Echo(len(self._used), samples(limits.repeated_s), samples(LONGEST_PERIOD_S))
        self._reported: Array = np.full(len(info.channels), np.nan)
        self._last: Array = self._reported[None]
        self._none = self._dead = self._was_noisy = np.zeros(len(info.channels), np.bool_)

    def step(self, block: Block) -> str | None:
        """The fault in plain words, or None."""
        if block.contact is not None:
            self._reported = block.contact
        with np.errstate(all="ignore"):  # infinities are among the faults
            missing = ~np.isfinite(block.data.sum(axis=0))
            railed, noisy, frozen = self._check(block.data)
            repeated = self._echo.heard(block.data[:, self._used])
        self._dead = missing | railed | noisy | frozen
        poor = self._reported < self._limits.min_contact
        bad = np.count_nonzero((self._dead | poor)[self._used])
        if bad and missing[self._used].any():  # no decoder can spare these
            return f"missing values on {self._names(missing)}"
        if bad > self._spare:
            faults = {"poor contact": poor, "railed signal": railed, "noise": noisy, "frozen signal": frozen}
            return next(f"{name} on {self._names(at)}" for name, at in faults.items() if at[self._used].any())
        return "the same samples are repeating" if repeated else None

    def contact(self) -> Array:
        """(channels,), 0 to 1: the headset's own measure where it has one, and 0 for a dead channel."""
        return np.where(self._dead, 0.0, np.nan_to_num(self._reported, nan=1.0).clip(0, 1))

    def _check(self, data: Array) -> tuple[Flags, Flags, Flags]:
        steps, self._last = data - np.concatenate([self._last, data[:-1]]), data[-1:]
        frozen = self._frozen.too_long(steps == 0)
        if self._info.rails is None:
            return self._none, self._none, frozen
        low, high = self._info.rails
        span = high - low
        railed = self._railed.too_long(np.abs(data - (low + high) / 2) >= (0.5 - RAIL_MARGIN) * span)
        # Random numbers step by a third of the range, and real muscle by a sixth at most.
        noisy = np.abs(steps).sum(axis=0) > self._limits.max_noise * span * len(data)
        lasting, self._was_noisy = noisy & self._was_noisy, noisy
        return railed, lasting, frozen

    def _names(self, bad: Flags) -> str:
        names = [self._info.channels[place] for place in self._used if bad[place]]
        return " ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
