"""Divides recordings into what a model trains on and what it is tested on."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from bcid.errors import InputError
from bcid.events import Marker
from bcid.recordings.recording import Recording
from bcid.training.cued import Cue, folds
from bcid.training.trials import HELD_OUT, check_distinct, class_cues, cut_rare, with_pauses_as_rest

Split = Literal["run", "trial", "day", "person"]


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    recording: Recording
    person: str = ""
    day: str = ""
    condition: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class Fold:
    person: str  # who is tested
    condition: str
    split: Split
    train: Sequence[Recording]
    tests: Sequence[tuple[Recording, Sequence[Cue]]]


def _grouped(runs: Sequence[Run], key: Callable[[Run], object]) -> list[list[Run]]:
    groups: dict[object, list[Run]] = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return list(groups.values())


def _by_trial(runs: Sequence[Run], classes: Sequence[str]) -> Iterator[Fold]:
    """A held-out trial keeps its place in the signal, and loses its name."""
    recordings = [run.recording for run in runs]
    trials = cut_rare(class_cues(recordings, classes))
    for _, held in folds(trials):
        train, tests = [], []
        for place, recording in enumerate(recordings):
            own = (cue for cue in trials if cue.recording == place)
            markers = tuple(Marker(c.start, HELD_OUT if c in held else c.name, c.seconds) for c in own)
            train.append(replace(recording, markers=markers))
            if cues := [cue for cue in held if cue.recording == place]:
                tests.append((recording, cues))
        yield Fold(runs[0].person, runs[0].condition, "trial", train, tests)


def _whole(runs: Sequence[Run], split: Split, classes: Sequence[str]) -> Iterator[Fold]:
    groups = _grouped(runs, lambda run: run if split == "run" else getattr(run, split))
    if len(groups) < 2:
        cure = "Use --split trial" if split == "run" else f"Tell them apart with --{split} PATTERN"
        raise InputError(
            f"--split {split} needs two or more, and {runs[0].recording.name} has no other {split} to be "
            f"compared with. {cure}, or add recordings."
        )
    for held in groups:
        train = [run.recording for run in runs if run not in held]
        tests = [(run.recording, class_cues([run.recording], classes)) for run in held]
        yield Fold(held[0].person, held[0].condition, split, train, tests)


def _natural_split(runs: Sequence[Run], classes: Sequence[str]) -> Split:
    """By run, unless holding one out would leave a class with nothing to train on."""
    names = [{cue.name for cue in class_cues([run.recording], classes)} for run in runs]
    return "run" if all(sum(name in own for own in names) > 1 for name in set().union(*names)) else "trial"


def plan(
    runs: Sequence[Run], split: Split | None, classes: Sequence[str] = (), most: int | None = None
) -> list[Fold]:
    """Conditions are never mixed; nor are people or days, unless they are what is held out."""
    check_distinct([run.recording for run in runs])
    apart = {"person": (), "day": ("person",)}.get(split or "", ("person", "day"))
    planned: list[Fold] = []
    for group in _grouped(runs, lambda run: tuple(getattr(run, name) for name in ("condition", *apart))):
        rested = with_pauses_as_rest([run.recording for run in group])
        if not class_cues(rested, classes):
            raise InputError(f"{rested[0].name} has no cues to score. `bcid inspect` lists its markers.")
        own = [replace(run, recording=recording) for run, recording in zip(group, rested, strict=True)]
        chosen = split or _natural_split(own, classes)
        made = list(_by_trial(own, classes) if chosen == "trial" else _whole(own, chosen, classes))
        planned += made[-most:] if most else made
    return planned
