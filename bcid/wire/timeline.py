"""What a sender's timestamps prove: that samples are missing, or that they are old."""

import math

import numpy as np

from bcid.events import Array

JITTER_S = 0.2  # stamps taken on arrival wander this much with nothing lost
EXACT_S, EXACT_FOR_S = 2e-5, 2.0  # stamps this even for this long are counted out, and show any loss
LATE_S = 0.5
MAX_GAP_S = 3600.0  # a longer leap is a clock that was set
OTHER_CLOCK_S = 30.0  # stamps this far from now are on another clock
DRIFT = 0.01  # of a sender's clock against ours


class Timeline:
    def __init__(self, rate: float, *, shared_clock: bool) -> None:
        """Without a `shared_clock`, only growth in the samples' age counts."""
        self._rate = rate
        self._trusted_s = OTHER_CLOCK_S if shared_clock else 0.0
        self._last = math.nan
        self._even = 0  # steps in a row that were exact
        self._leapt = True
        self._offset = math.nan  # the apparent age of a fresh sample

    def gaps(self, stamps: Array) -> dict[int, float]:
        """The seconds lost before each sample that follows a gap."""
        with np.errstate(all="ignore"):  # a sender may stamp anything
            excess = np.diff(stamps, prepend=self._last) - 1 / self._rate
        self._last = float(stamps[-1])
        gaps, previous = {}, -1
        for at in np.flatnonzero(~(np.abs(excess) < EXACT_S)).tolist():
            if at > previous + 1:
                self._even, self._leapt = self._even + at - previous - 1, False
            exact = self._even >= EXACT_FOR_S * self._rate
            leap = excess[at] > JITTER_S
            # Leap upon leap is a sender that stamps in some other unit.
            if (leap and not self._leapt) or (exact and excess[at] > 0.9 / self._rate):
                gaps[at] = min(float(excess[at]), MAX_GAP_S)
            if excess[at] < -LATE_S:
                self._offset = math.nan  # its clock was set back
            self._even, self._leapt, previous = 0, bool(leap or np.isnan(excess[at])), at
        if even := len(stamps) - previous - 1:
            self._even, self._leapt = self._even + even, False
        return gaps

    def is_late(self, stamps: Array, now: float) -> bool:
        oldest, newest = now - float(stamps[0]), now - float(stamps[-1])
        if math.isnan(self._offset):
            self._offset = 0.0 if 0 <= newest < self._trusted_s else newest
        if newest - self._offset < LATE_S:
            self._offset = min(newest, self._offset + DRIFT * len(stamps) / self._rate)
        return oldest - self._offset > LATE_S
