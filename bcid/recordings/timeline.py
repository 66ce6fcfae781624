"""A rate and gaps from timestamps, which may be exact, jittery, rounded to seconds or those of arrival."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bcid.events import Array

Gaps = dict[int, float]  # seconds lost before the sample of that number

_USUAL_RATES = (100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048, 4096)
_SLICE = 2**16  # stamps worked on at once
_LEAST_UNEVEN_GAP_S = 0.1


@dataclass(frozen=True, slots=True)
class Timeline:
    rate: float | None  # as measured; None if the stamps are too coarse to tell
    gaps: Gaps


def _steps(times: Array) -> Iterator[tuple[int, Array]]:
    """The number of a sample, and the step up to it and to each of those after it."""
    for start in range(1, len(times), _SLICE):
        yield start, np.diff(times[start - 1 : start + _SLICE])


def _even_period(times: Array) -> float | None:
    """Seconds a sample, if every step is a whole number of them. Only then does the loss of a few show."""
    steps = np.diff(times[:_SLICE])
    if len(steps) < 2 or (usual := np.quantile(steps, 0.5, method="lower")) < 1e-9:
        return None
    period = float(steps[abs(steps - usual) < usual / 2].mean())
    short = steps[steps < max(_LEAST_UNEVEN_GAP_S, 2 * period)] / period
    return period if abs(short - np.maximum(1, short.round())).max() < 0.3 else None


def _rough_period(times: Array) -> tuple[float, float] | None:
    """Seconds a sample, whatever a few gaps add; and the usual step from one lump of samples to the next."""
    head = times[: 4 * _SLICE]
    changes = np.flatnonzero(np.diff(head) > 0) + 1
    if len(changes) < 2:
        return None
    marks = changes[:: max(1, min(len(changes) // 8, 512))]
    period = float(np.median(np.diff(head[marks]) / np.diff(marks)))
    lump = float(np.quantile(head[changes] - head[changes - 1], 0.9, method="lower"))
    return (period, lump) if period > 1e-9 else None


def _even_gaps(times: Array, period: float) -> Gaps:
    return {
        int(n) + start: round(float(steps[n]) - period, 6)
        for start, steps in _steps(times)
        for n in np.flatnonzero(steps > 1.6 * period)
    }


def _uneven_gaps(times: Array, period: float, lump: float) -> Gaps:
    """Samples that were only held up catch up again. After a loss, all that follow stay behind."""
    least = max(_LEAST_UNEVEN_GAP_S, 1.5 * lump)
    reach = int(min(_SLICE, max(8, 2 * max(1.0, lump) / period)))
    gaps: Gaps = {}
    last = 0
    for start, steps in _steps(times):
        for n in map(int, np.flatnonzero(steps > period + least) + start):
            first = max(last, n - reach)
            around = times[first : n + reach]
            lag = around - period * np.arange(len(around))
            lost = float(lag[n - first :].min() - lag[: n - first].min())
            # Near the end, there is no time left to catch up.
            if lost > (least if n + reach <= len(times) else least + 1):
                gaps[n], last = round(lost, 6), n
    return gaps


def measure(times: Array) -> Timeline:
    """`times` is in seconds. A clock that is set back makes a gap of one sample."""
    if period := _even_period(times):
        lump, gaps = period, _even_gaps(times, period)
    elif rough := _rough_period(times):
        period, lump = rough
        gaps = _uneven_gaps(times, period, lump)
    else:
        return Timeline(None, {})
    jumps = dict(gaps)
    ends: list[int] = []
    for start, steps in _steps(times):
        for n in np.flatnonzero(steps < -max(1.0, 2 * lump)):
            gaps[int(n) + start], jumps[int(n) + start] = period, float(steps[n]) - period
        ends += [int(n) + start for n in np.flatnonzero(steps > 0)[[0, -1]]] if (steps > 0).any() else []
    first, last = ends[0], ends[-1]
    span = float(times[last] - times[first]) - sum(jump for n, jump in jumps.items() if first < n <= last)
    return Timeline((last - first) / span if span > 0 else None, gaps)


def nominal(rate: float) -> float:
    """The rate that a headset with this clock is sold as. A MindWave's 512 Hz measures 514."""
    usual = min(_USUAL_RATES, key=lambda usual: abs(usual - rate))
    if abs(usual - rate) < 0.006 * usual and abs(round(rate) - rate) > 1e-5 * rate:
        return float(usual)
    return float(round(rate)) if abs(round(rate) - rate) < 2e-4 * rate else round(rate, 3)


def counter_gaps(counter: Array, rate: float) -> Gaps:
    """From a sample counter that wraps to 0."""
    if len(counter) < 3 or not 0 <= counter.min() <= counter.max() < 2**32:
        return {}
    if (step := float(np.median(np.diff(counter[:_SLICE])))) <= 0:
        return {}
    turn = float(counter.max() - counter.min()) + step
    if np.mean(np.diff(counter[:_SLICE]) % turn == step) < 0.9:
        return {}  # a Ganglion's may count packets, in ranges of their own
    gaps: Gaps = {}
    for start, steps in _steps(counter):
        lost = steps % turn / step - 1
        gaps |= {int(n) + start: float(lost[n]) / rate for n in np.flatnonzero(lost >= 1)}
    return gaps


def spread(gaps: Gaps, first: int, count: int) -> Array:
    """The seconds lost before each of `count` samples."""
    return np.array([gaps.get(n, 0.0) for n in range(first, first + count)]) if gaps else np.zeros(count)
