"""Finds blinks by their shape: a peak, and soon after it a trough."""

import math
from dataclasses import dataclass

from bcid.events import Array

LOOKS_PER_S = 128
SHORTEST_PEAK_S, USUAL_PEAK_S = 0.025, 0.15
LONGEST_PEAK_S = 0.7  # a rebound and the next blink can run together
DIP_S = 0.06  # longer than this under the floor, and a new peak begins
FALL_S = 0.3  # from the end of the peak to the trough
TROUGH_SHARE = 0.25  # of the peak, or of the trough before it
TROUGH_MEMORY_S = 1.0
DEEP_TROUGH = 3.0  # times the floor
MUSCLE_SHARE = 0.2  # of the peak; real blinks have a tenth at most


@dataclass(frozen=True, slots=True)
class Peak:
    t: float
    height: float  # µV
    clean: bool = True  # False where muscle or a knock could have made it


@dataclass(slots=True)
class _Rise:
    start: float
    end: float
    height: float
    muscle: float
    looks: int = 1


class PeakFinder:
    """The floor is fixed, because a long run of blinks would blind one that adapts.

    A hard blink's rebound can stand as high as the blink, but it sinks back to rest and no further. So
    the trough has to be in proportion to the one before the peak, as well as to the peak.
    """

    def __init__(self, floor: float, rate: float) -> None:
        self._floor, self._rate = floor, rate
        self._stride = max(1, int(rate // LOOKS_PER_S))
        self._rise: _Rise | None = None
        self._trough, self._trough_at = 0.0, -math.inf
        self._trough_is_counted = False

    @property
    def rising_since(self) -> float:
        """The start of a peak that may yet prove to be a blink; infinite where there is none."""
        rise = self._rise
        return rise.start if rise and rise.end - rise.start <= LONGEST_PEAK_S else math.inf

    def find(self, wave: Array, muscle: float, end: int) -> list[Peak]:
        """`end` counts the samples of the stream up to and with `wave`."""
        if self._rise is None and abs(wave).max() < self._floor:
            self._trough_is_counted = False
            return []
        peaks = []
        samples = range(end - len(wave), end, self._stride)
        for sample, value in zip(samples, wave[:: self._stride].tolist(), strict=True):
            t = sample / self._rate
            if value >= self._floor:
                self._climb(t, value, muscle)
            elif peak := self._fall(t, -value) if self._rise else self._rest(t, -value):
                peaks.append(peak)
        return peaks

    def _climb(self, t: float, height: float, muscle: float) -> None:
        rise = self._rise
        if rise is None or t - rise.end > DIP_S:
            self._rise = _Rise(t, t, height, muscle)
            if t - self._trough_at > TROUGH_MEMORY_S:
                self._trough = 0.0
        else:
            rise.end, rise.height = t, max(rise.height, height)
            rise.muscle, rise.looks = rise.muscle + muscle, rise.looks + 1
        self._trough_is_counted = False

    def _fall(self, t: float, depth: float) -> Peak | None:
        rise = self._rise
        assert rise
        if depth >= max(TROUGH_SHARE * rise.height, min(TROUGH_SHARE * self._trough, self._floor)):
            self._rise, self._trough = None, 0.0
            if SHORTEST_PEAK_S <= rise.end - rise.start <= LONGEST_PEAK_S:
                self._trough_is_counted = True
                clean = rise.muscle / rise.looks < MUSCLE_SHARE * rise.height
                return Peak(max(rise.start, rise.end - USUAL_PEAK_S), rise.height, clean)
        elif t - rise.end > FALL_S:
            self._rise = None
        return None

    def _rest(self, t: float, depth: float) -> Peak | None:
        if depth > self._trough or t - self._trough_at > TROUGH_MEMORY_S:
            self._trough, self._trough_at = depth, t
        if depth < DEEP_TROUGH * self._floor or self._trough_is_counted:
            return None
        # The hardest blinks can be nearly all trough.
        self._trough_is_counted = True
        return Peak(t - USUAL_PEAK_S, depth, clean=False)
