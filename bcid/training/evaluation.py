"""Trains on each fold, and scores what the engine makes of the rest."""

import signal
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from joblib import Parallel, delayed

from bcid.blocks import Timing
from bcid.decoders.loading import make_decoder
from bcid.decoders.ssvep.rates import label_of, rate_of
from bcid.engine import decode
from bcid.errors import InputError
from bcid.events import NEUTRAL, Json
from bcid.registry import find
from bcid.settings import Settings
from bcid.training.cued import Cue
from bcid.training.mental.leaky import leaky_accuracy
from bcid.training.paradigms import Progress, quiet, trainer_of
from bcid.training.scoring import Outcome, Tally
from bcid.training.splits import Fold


@dataclass(frozen=True, slots=True)
class Scored:
    outcomes: list[Outcome]
    usable: bool
    leaky: float | None


def _as_decoded(cue: Cue, paradigm: str) -> Cue:
    """A cue of `13Hz` is answered by a decision of `13 Hz`."""
    rate = rate_of(cue.name) if paradigm == "ssvep" else None
    return cue if rate is None else replace(cue, name=label_of(rate))


def score_fold(paradigm: str, options: Any, timing: Timing, fold: Fold, shuffled: bool) -> Scored | str:
    """The scores, or why this method cannot be used on this fold."""
    try:
        model = trainer_of(paradigm).train(fold.train, options, timing, quiet)
        decoder, tally = make_decoder(paradigm, find("decoder", paradigm).Settings(), model), Tally()
        for recording, cues in fold.tests:
            named = [_as_decoded(cue, paradigm) for cue in cues]
            known = [cue for cue in named if cue.name in (*decoder.labels, NEUTRAL)]
            events = decode(replace(recording, markers=()), [decoder], timing)
            tally.add(known, events, decoder.labels, timing.tick_rate)
        if not tally.outcomes:
            return f"{fold.tests[0][0].name} has none of the cues that the model knows. Use --label."
        leaky = leaky_accuracy(fold.train, options, timing) if shuffled else None
    except InputError as error:
        return str(error)
    return Scored(tally.outcomes, model.usable, leaky)


def _pool(scored: Sequence[Scored]) -> Json:
    figures = Tally([outcome for fold in scored for outcome in fold.outcomes]).figures()
    figures |= {"folds": len(scored), "usable_folds": sum(fold.usable for fold in scored)}
    leaky = [fold.leaky for fold in scored if fold.leaky is not None]
    return figures | {"leaky_accuracy": fmean(leaky)} if leaky else figures


def _result(done: Sequence[tuple[Fold, Scored | str]]) -> Json:
    # A method that fails on one fold gets no figures: the others' would not compare with its rivals'.
    if errors := [scored for _, scored in done if isinstance(scored, str)]:
        return {"error": errors[0]}
    people: dict[str, list[Scored]] = defaultdict(list)
    for fold, scored in done:
        assert isinstance(scored, Scored)
        people[fold.person].append(scored)
    return {
        "split": " and ".join(sorted({fold.split for fold, _ in done})),
        **_pool([scored for own in people.values() for scored in own]),
        "people": {person: _pool(own) for person, own in people.items()} if len(people) > 1 else {},
    }


def evaluate(
    paradigm: str,
    methods: Mapping[str, Settings],
    folds: Sequence[Fold],
    timing: Timing,
    progress: Progress = quiet,
    *,
    jobs: int = 1,
    shuffled: bool = False,
) -> list[Json]:
    """A result for each method in each condition, with the trials of all its people pooled."""
    work = [(name, fold) for name in methods for fold in folds]
    tasks = (delayed(score_fold)(paradigm, methods[name], timing, fold, shuffled) for name, fold in work)
    done: dict[tuple[str, str], list[tuple[Fold, Scored | str]]] = defaultdict(list)
    progress(f"Training {len(work)} model{'s' * (len(work) > 1)}")
    # Workers inherit this mask, so Ctrl-C reaches only this process, which then ends them.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        results = Parallel(min(jobs, len(work)), return_as="generator")(tasks)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    for count, ((name, fold), scored) in enumerate(zip(work, results, strict=True), 1):
        progress(f"{count} of {len(work)}: {name}, tested on {fold.tests[0][0].name}")
        done[name, fold.condition].append((fold, scored))
    return [
        {"method": name, "condition": condition, **_result(own)} for (name, condition), own in done.items()
    ]
