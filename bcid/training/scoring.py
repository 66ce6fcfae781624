"""Scores predictions and decisions against cues, for any decoder of commands."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean, median, variance
from typing import TypeVar

from bcid.events import NEUTRAL, Decision, Event, Json, Prediction
from bcid.training.cued import Cue

SETTLE_S = 2.0  # a person needs time to react, and a window time to fill
GRACE_S = 0.5  # a decision this soon after a cue still rests on it
Z_95 = 1.96
E = TypeVar("E", bound=Event)


def scored_from(cue: Cue) -> float:
    return cue.start + min(SETTLE_S, cue.seconds * 2 / 3) - 1e-9


def _between(events: Sequence[E], start: float, end: float) -> Sequence[E]:
    first = bisect_left(events, start, key=lambda event: event.t)
    return events[first : bisect_right(events, end + 1e-9, key=lambda event: event.t)]


def wilson(share: float, trials: float, z: float = Z_95) -> tuple[float, float]:
    """Wilson's score interval of a share."""
    centre = share + z**2 / (2 * trials)
    half = z * math.sqrt(share * (1 - share) / trials + (z / (2 * trials)) ** 2)
    return max(0.0, (centre - half) / (1 + z**2 / trials)), min(1.0, (centre + half) / (1 + z**2 / trials))


def bits_per_choice(choices: int, right: float) -> float:
    """Wolpaw's formula; 0 at or below chance."""
    if right <= 1 / choices:
        return 0.0
    mistakes = (1 - right) * math.log2((1 - right) / (choices - 1)) if right < 1 else 0.0
    return math.log2(choices) + right * math.log2(right) + mistakes


@dataclass(frozen=True, slots=True)
class Outcome:
    """What came of one cue."""

    cue: Cue
    rivals: Sequence[str]  # what accuracy tells apart: the commands, or a lone command and rest
    ticks: int
    right: float  # ticks; one with no prediction counts as a guess
    likeliest: Counter[str]  # of all classes, by tick
    commands: list[str]
    delay: float | None


@dataclass(slots=True)
class Tally:
    """Tallies of several folds or people are pooled by joining their outcomes."""

    outcomes: list[Outcome] = field(default_factory=list)

    def add(
        self, cues: Iterable[Cue], events: Iterable[Event], commands: Sequence[str], tick_rate: int
    ) -> None:
        """`events` are those of the recording that holds `cues`, in order."""
        kept = [event for event in events if isinstance(event, Prediction | Decision)]
        predictions = [event for event in kept if isinstance(event, Prediction)]
        given = [event for event in kept if isinstance(event, Decision) and event.label != NEUTRAL]
        rivals = list(commands) if len(commands) > 1 else [*commands, NEUTRAL]
        for cue in cues:
            start, end = scored_from(cue), cue.end + GRACE_S * (cue.name != NEUTRAL)
            beliefs = [prediction.probabilities for prediction in _between(predictions, start, cue.end)]
            ticks = max(len(beliefs), int((cue.end - start) * tick_rate), 1)
            leaders = [max((belief.get(name, 0.0), name) for name in rivals)[1] for belief in beliefs]
            right = leaders.count(cue.name) + (ticks - len(beliefs)) / len(rivals)
            likeliest = Counter(max(belief, key=belief.__getitem__) for belief in beliefs)
            said = [decision.label for decision in _between(given, start, end)]
            times = (
                d.t - cue.start for d in _between(given, cue.start + GRACE_S, end) if d.label == cue.name
            )
            delay = next(times) if said[:1] == [cue.name] and cue.seconds >= 1 else None
            self.outcomes.append(Outcome(cue, rivals, ticks, right, likeliest, said, delay))

    def figures(self) -> Json:
        """Shares run from 0 to 1. None is a figure that these cues cannot give."""
        return {**self._accuracy(), **self._commands(), **self._confusion()}

    def _accuracy(self) -> Json:
        judged = [outcome for outcome in self.outcomes if outcome.cue.name in outcome.rivals]
        if not judged:
            return {"accuracy": None, "interval": None, "chance": None, "trials": 0, "standard_error": None}
        classes = [[o for o in judged if o.cue.name == name] for name in sorted({o.cue.name for o in judged})]
        accuracy = fmean(sum(o.right for o in own) / sum(o.ticks for o in own) for own in classes)
        # The windows of one cue are far from independent, so each cue counts once.
        trials = len(classes) ** 2 / sum(1 / len(own) for own in classes)
        shares = [[outcome.right / outcome.ticks for outcome in own] for own in classes]
        error = math.sqrt(sum(variance(own) / len(own) if own[1:] else 0.25 for own in shares)) / len(classes)
        chance = fmean(fmean(1 / len(o.rivals) for o in own) for own in classes)
        return {
            "accuracy": accuracy,
            "interval": wilson(accuracy, trials),
            "chance": chance,
            "trials": trials,
            "standard_error": error,
        }

    def _commands(self) -> Json:
        cued = [outcome for outcome in self.outcomes if outcome.cue.name != NEUTRAL]
        rest = [outcome for outcome in self.outcomes if outcome.cue.name == NEUTRAL]
        hits = sum(outcome.commands[:1] == [outcome.cue.name] for outcome in cued)
        answered = sum(bool(outcome.commands) for outcome in cued)
        rest_s = sum(outcome.cue.end - scored_from(outcome.cue) for outcome in rest)
        delays = [outcome.delay for outcome in cued if outcome.delay is not None]
        minutes = sum(outcome.cue.seconds for outcome in self.outcomes) / 60
        choices = min((len(outcome.rivals) for outcome in cued), default=2)
        # With one command, the only way to be wrong is to give it at rest.
        given = answered + sum(bool(o.commands) for o in rest if NEUTRAL in o.rivals)
        return {
            "cues": len(cued),
            "hit": hits / len(cued) if cued else None,
            "wrong": (answered - hits) / len(cued) if cued else None,
            "rest_s": rest_s,
            "false_per_min": 60 * sum(len(outcome.commands) for outcome in rest) / rest_s if rest_s else None,
            "delay_s": median(delays) if delays else None,
            "bits_per_min": bits_per_choice(choices, hits / given) * given / minutes if given else 0.0,
        }

    def _confusion(self) -> Json:
        rows: dict[str, Counter[str]] = {}
        for outcome in self.outcomes:
            rows.setdefault(outcome.cue.name, Counter()).update(outcome.likeliest)
        names = sorted(set(rows).union(*rows.values()), key=lambda name: (name == NEUTRAL, name))
        sensitivity, specificity = {}, {}
        for name in (name for name in names if name in rows):
            others = sum((row for other, row in rows.items() if other != name), Counter[str]())
            sensitivity[name] = rows[name][name] / rows[name].total() if rows[name] else None
            specificity[name] = 1 - others[name] / others.total() if others else None
        confusion = {cued: {name: rows[cued][name] for name in names} for cued in sensitivity}
        return {"confusion": confusion, "sensitivity": sensitivity, "specificity": specificity}
