"""Replays each trial through a model that never saw it, and sets the threshold from the rest among them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist, median_low, pstdev

import numpy as np

from bcid.decoders.classifiers import Arrays
from bcid.decoders.mental.decoder import ballot
from bcid.decoders.mental.judge import Belief, Judge
from bcid.decoders.vote import Vote
from bcid.events import NEUTRAL, Event, Prediction
from bcid.training.cued import Cue, folds
from bcid.training.mental.calibration import Calibration, View
from bcid.training.mental.learn import learn
from bcid.training.paradigms import Progress
from bcid.training.scoring import GRACE_S, Tally, scored_from

LEAST_THRESHOLD = 0.0  # log-odds: a command is never less likely than rest
NO_REST_THRESHOLD = 0.5
LEAST_KNOWN_SHARE = 0.05


@dataclass(frozen=True, slots=True, eq=False)
class Replay:
    """One recording under one fold's model, a tick at a time from tick 1."""

    trials: Sequence[Cue]  # those that were held out
    beliefs: list[Belief | None]  # None until the window is whole
    clean: Sequence[bool]


def replay(calibration: Calibration, view: View, arrays: Arrays, trials: Sequence[Cue]) -> Replay:
    """`trials` are of one recording, which is run from its start so that drift is followed as it is live."""
    rows, seen = calibration.rows(trials[0], 0, max(trial.end for trial in trials) + GRACE_S), view.survey
    judge = Judge(calibration.method, calibration.classes, arrays, seen.tick_rate)
    beliefs: list[Belief | None] = []
    for row in range(rows.start, rows.stop):
        if not seen.full[row]:
            judge.reset()
        features = view.features[row] if seen.readable[row] else None
        beliefs.append(judge.step(features, not seen.clean[row]) if seen.full[row] else None)
    return Replay(trials, beliefs, seen.clean[rows].tolist())


def replay_folds(calibration: Calibration, progress: Progress) -> list[Replay]:
    replays, window = [], calibration.method.window
    splits = [held for _, held in folds(calibration.trials)]
    for number, held in enumerate(splits, 1):
        progress(f"Testing on held-out trials: {number} of {len(splits)}")
        allowed = np.ones(len(calibration.labels), dtype=bool)
        for trial in held:  # and every window that shares a sample with one that is scored
            start = min(trial.start + 1e-3, scored_from(trial) - window)
            allowed[calibration.rows(trial, start, trial.end + window - 1e-3)] = False
        view = calibration.view(allowed)
        arrays = learn(calibration, view, allowed)
        for place in sorted({trial.recording for trial in held}):
            replays.append(replay(calibration, view, arrays, [t for t in held if t.recording == place]))
    return replays


def _vote_strengths(calibration: Calibration, replay: Replay, trial: Cue) -> Iterator[float]:
    """For a vote at each scored tick: the highest threshold at which it would still give a command."""
    size, first = calibration.timing.ticks_per_vote, calibration.survey.runs[trial.recording].start
    rows = calibration.rows(trial, scored_from(trial), trial.end)
    for tick in range(rows.start - first + 1, rows.stop - first + 1):
        if replay.clean[tick - 1]:  # rest that was gated says nothing of rest that will not be
            beliefs = [belief for belief in replay.beliefs[max(0, tick - size) : tick] if belief]
            own = ([b.confidence for b in beliefs if b.command == name] for name in calibration.commands)
            yield max((sorted(c)[-(size // 2 + 1)] for c in own if len(c) > size // 2), default=-np.inf)


def _exceeded_by(strengths: Sequence[float], share: float) -> float:
    """A minute of rest holds only one or two such peaks, too few to place a quantile by.

    So this finds the level that twice the share exceeds, and goes the rest of the way on a normal curve.
    """
    known = max(2 * share, LEAST_KNOWN_SHARE)
    further = NormalDist().inv_cdf(1 - share) - NormalDist().inv_cdf(1 - known)
    spread = pstdev([strength for strength in strengths if strength > -np.inf] or [0.0])
    return float(np.quantile(strengths, 1 - known, method="higher")) + further * spread


def set_threshold(calibration: Calibration, replays: Sequence[Replay]) -> float:
    rest: list[float] = []
    cued: list[float] = []
    for replay in replays:
        for trial in replay.trials:
            (rest if trial.name == NEUTRAL else cued).extend(_vote_strengths(calibration, replay, trial))
    if not rest or not cued:
        return NO_REST_THRESHOLD
    share = calibration.options.false_per_min / (60 * calibration.timing.vote_rate)
    threshold = max(LEAST_THRESHOLD, _exceeded_by(rest, min(share, 0.45)))
    # Where commands stand well clear of rest, half of the room between them costs few hits and adds safety.
    return max(threshold, (threshold + median_low(cued)) / 2)


def tally_replays(calibration: Calibration, replays: Sequence[Replay], threshold: float) -> Tally:
    tally, timing = Tally(), calibration.timing
    for replay in replays:
        events: list[Event] = []
        vote = Vote(timing)
        for tick, (belief, clean) in enumerate(zip(replay.beliefs, replay.clean, strict=True), 1):
            if belief:
                events.append(Prediction(tick / timing.tick_rate, belief.probabilities))
            if decision := vote.cast(tick, ballot(belief, threshold) if belief and clean else None):
                events.append(decision)
        tally.add(replay.trials, events, calibration.commands, timing.tick_rate)
    return tally
