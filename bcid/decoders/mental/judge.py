"""From features to a belief: follows drift, classifies, and weighs the evidence over time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcid.decoders.classifiers import Arrays, Classifier
from bcid.decoders.mental.method import Method
from bcid.events import NEUTRAL, Array

HEAD_START_S = 10.0  # the calibration's baseline weighs as much as this much new signal
CLEAR_LOG_ODDS, LEAST_WEIGHT = 1.5, 0.1
LEAST_LEAD, LEAST_NEW_LEAD = 0.4, 0.2  # log-odds over the next command: smoothed, and in the newest window
GATED_LOG_ODDS = -4.0


def drift_weight(log_odds: float) -> float:
    """A clear command hardly counts as drift. Otherwise holding one would fade it, and rest would not."""
    return max(LEAST_WEIGHT, 1 / (1 + math.exp(min(50.0, 4 * (log_odds - CLEAR_LOG_ODDS)))))


def _leader(scores: list[float], least_lead: float) -> int | None:
    *others, most = sorted(scores)
    return scores.index(most) if not others or most - others[-1] > least_lead else None


class Baseline:
    """The running mean of the features, over `seconds`; with 0 it stays where it starts."""

    def __init__(self, start: Array, seconds: float, tick_rate: int) -> None:
        self.mean = start.copy()
        self._decay = math.exp(-1 / (seconds * tick_rate)) if seconds else None
        self._weight = min(HEAD_START_S, seconds) * tick_rate

    def follow(self, features: Array, weight: float = 1.0) -> None:
        if self._decay is not None:
            self._weight = self._weight * self._decay + weight
            self.mean += (features - self.mean) * (weight / self._weight)


@dataclass(frozen=True, slots=True)
class Belief:
    probabilities: dict[str, float]
    command: str  # the likeliest
    confidence: float  # its log-odds against rest; −∞ where it is not clearly the one


class Judge:
    """Whether there is a command is read from the newest window alone, so that letting go is seen at once.

    Which command it is, is harder to tell: that evidence is smoothed, and the newest window must agree.
    """

    def __init__(self, method: Method, classes: Sequence[str], arrays: Arrays, tick_rate: int) -> None:
        self._classes = classes
        self._commands = len(classes) - (classes[-1] == NEUTRAL)
        self._classifier = Classifier.from_stored(arrays)
        self._arrays = arrays
        self._baseline = Baseline(arrays["baseline"], method.drift, tick_rate)
        self._keep = math.exp(-1 / (method.smoothing * tick_rate)) if method.smoothing else 0.0
        self.reset()

    def reset(self) -> None:
        """After a gap. The baseline stays, for it is still the same head."""
        self._leads = [0.0] * self._commands

    @property
    def strangeness(self) -> float:
        """How far the baseline has moved from the calibration's, in deviations of the worst few features."""
        moved = (self._baseline.mean - self._arrays["baseline"]) / self._arrays["spread"]
        return float(np.sort(np.abs(moved))[-3:].mean())

    def step(self, features: Array | None, gated: bool = False) -> Belief:
        """A gated window is no command and no drift. With no features, earlier evidence only fades."""
        scores = []
        if features is not None:
            scores = self._classifier.scores(features - self._baseline.mean + self._arrays["offset"]).tolist()
        if features is None or not math.isfinite(sum(scores)):
            self._leads = [self._keep * lead for lead in self._leads]
            return self._belief(GATED_LOG_ODDS, None)
        own = scores[: self._commands]
        mean = sum(own) / len(own)
        pairs = zip(self._leads, own, strict=True)
        self._leads = [self._keep * lead + (1 - self._keep) * (score - mean) for lead, score in pairs]
        if gated:
            return self._belief(GATED_LOG_ODDS, None)
        rest = scores[-1] if len(scores) > len(own) else mean
        self._baseline.follow(features, drift_weight(max(own) - rest))
        return self._belief(mean - rest, _leader(own, LEAST_NEW_LEAD))

    def _belief(self, activity: float, newest: int | None) -> Belief:
        most = max(self._leads)
        leader = self._leads.index(most)
        clear = newest is not None and newest == _leader(self._leads, LEAST_LEAD)
        log_odds = [*(activity + lead for lead in self._leads), 0.0][: len(self._classes)]
        top = max(log_odds)
        odds = [math.exp(value - top) for value in log_odds]
        total = sum(odds)
        probabilities = {name: odd / total for name, odd in zip(self._classes, odds, strict=True)}
        return Belief(probabilities, self._classes[leader], activity + most if clear else -math.inf)
