"""Counts blinks into gestures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bcid.decoders.blink.shape import Peak
from bcid.events import Blink, Event, Gesture

DOUBLE, TRIPLE = "double_blink", "triple_blink"
WEAK_SHARE = 0.75  # of the threshold
LIKENESS = 0.5  # of the lowest forced blink beside it
SHORTEST_GAP_S = 0.24  # no eyelid is faster


@dataclass(slots=True)
class _Run:
    """Peaks with no long gap between them."""

    last: float = -math.inf
    start: float = math.inf  # of the first forced blink
    last_forced: float = -math.inf
    forced: int = 0
    lowest_forced: float = math.inf
    highest_doubtful: float = 0.0


class BlinkCounter:
    """A double starts a chair and a triple stops it, so every doubt goes against the double.

    A blink that is a little weak, or not clean, makes no gesture, but it does make a double a triple.
    """

    def __init__(self, threshold: float, gap_s: float) -> None:
        self._threshold, self._gap_s = threshold, gap_s
        self._run = _Run()
        self._blind_until = -math.inf

    def lose(self, t: float) -> None:
        """Signal was lost at `t`, and with it perhaps one blink of three."""
        self._blind_until = t + self._gap_s

    def step(self, t: float, peaks: Sequence[Peak], rising_since: float = math.inf) -> list[Event]:
        events: list[Event] = []
        for peak in peaks:
            events += self._close(t, peak.t)
            run = self._run
            if peak.t - run.last < SHORTEST_GAP_S:
                continue
            run.last = peak.t
            if not peak.clean or peak.height < self._threshold:
                run.highest_doubtful = max(run.highest_doubtful, peak.height)
                continue
            run.start, run.last_forced = min(run.start, peak.t), peak.t
            run.forced, run.lowest_forced = run.forced + 1, min(run.lowest_forced, peak.height)
            events.append(Blink(t, run.forced))
        return events + self._close(t, min(t, rising_since))

    def _close(self, t: float, quiet_until: float) -> list[Event]:
        run = self._run
        if run.last == -math.inf or quiet_until - run.last <= self._gap_s:
            return []
        self._run = _Run()
        if run.forced < 2:
            return []
        if run.forced > 2 or run.highest_doubtful >= LIKENESS * run.lowest_forced:
            return [Gesture(t, TRIPLE, round(run.start, 3))]
        whole = run.start > self._blind_until and run.last_forced - run.start <= self._gap_s
        return [Gesture(t, DOUBLE, round(run.start, 3))] if whole else []
