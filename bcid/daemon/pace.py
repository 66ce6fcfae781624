"""Compares the samples that arrive with the time that passes, to tell a live signal from a stale one."""

import math
from collections import deque
from dataclasses import dataclass

SPAN_S, SPANS = 0.75, 7  # the lag is remembered for 5 s, so a clock that is a little off is forgiven
DRAINING_S = 0.04  # a fall in lag, from one span to the next, that shows a backlog is still coming in


@dataclass(slots=True)
class _Span:
    start: float
    least: float
    most: float


class Pace:
    """The lag is the wall clock less the signal's. It is steady while samples come as they are measured."""

    def __init__(self, silence_s: float, backlog_s: float, speed: float = 1.0) -> None:
        self._silence_s, self._backlog_s, self._speed = silence_s, backlog_s, speed
        self._signal = 0.0
        self._spans: deque[_Span] = deque(maxlen=SPANS)
        self._least = math.inf
        self._catching_up = True
        self.deadline = math.inf  # when to call the signal lost, unless more has come

    def stalled(self) -> None:
        """The deadline passed. What comes next may be a backlog, or fresh samples after a loss."""
        self._spans.clear()
        self._catching_up = True
        self.deadline = math.inf

    def is_late(self, now: float, seconds: float, gap: float = 0.0) -> bool:
        """Note that `seconds` of signal arrived, after a `gap`, and say whether they are too old to obey."""
        self._signal += seconds + gap
        self.deadline = now + self._silence_s
        if self._speed != 1:
            return False  # a fast replay is no backlog
        lag = now - self._signal
        late = self._note(now, lag) or seconds > self._backlog_s
        self._least = min(span.least for span in self._spans)
        if max(span.most for span in self._spans) - self._least > self._backlog_s:
            self._spans = deque([_Span(now, lag, lag)], maxlen=SPANS)
            self._least, self._catching_up, late = lag, True, True
        self.deadline = min(self.deadline, self._signal + self._least + self._backlog_s)
        return late

    def ahead(self, moment: float) -> float:
        """Seconds of signal from the next sample to one measured at `moment` on the wall clock."""
        return moment - self._least - self._signal if self._spans else 0.0

    def _note(self, now: float, lag: float) -> bool:
        spans, draining = self._spans, False
        if spans and now - spans[-1].start < SPAN_S:
            spans[-1].least, spans[-1].most = min(spans[-1].least, lag), max(spans[-1].most, lag)
            return False
        if self._catching_up and len(spans) > 1:
            draining = self._catching_up = spans[-2].least - spans[-1].least > DRAINING_S
        spans.append(_Span(now, lag, lag))
        return draining
