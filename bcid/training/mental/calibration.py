"""The labelled recordings, checked, and the features of each way of looking at them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median

import numpy as np

from bcid.blocks import Timing
from bcid.decoders.mental.judge import Baseline
from bcid.decoders.mental.pipeline import Pipeline
from bcid.decoders.model import RATE_TOLERANCE
from bcid.dsp.spatial import common_spatial_patterns, whitener
from bcid.errors import InputError
from bcid.events import NEUTRAL, Array
from bcid.recordings.recording import Recording
from bcid.training.classifiers import Labels
from bcid.training.cued import Cue
from bcid.training.mental import channels as montage
from bcid.training.mental.options import Options
from bcid.training.mental.ranking import fewest_channels
from bcid.training.mental.survey import Mask, Survey, check_signal, survey
from bcid.training.trials import check_distinct, class_cues, cut_rare, with_pauses_as_rest

MOST_CLASSES = 12
MOST_HOURS = 4
REACTION_S = 1.0  # windows that end sooner after a cue are not learnt from
LONGEST_CUE_WITH_DRIFT_S = 30.0
LEAST_WINDOWS = 4


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """The calibration through one choice of channels and spatial filter."""

    survey: Survey
    arrays: dict[str, Array]  # `spatial`, and `whitening` for the tangent space
    features: Array
    centred: Array  # less their running mean


def _classes(cues: Sequence[Cue], wanted: Sequence[str]) -> list[str]:
    names = sorted({cue.name for cue in cues}, key=lambda name: (name == NEUTRAL, name))
    if absent := [name for name in wanted if name not in names]:
        raise InputError(f"No cue is called '{absent[0]}'. `bcid inspect` lists the markers for --classes.")
    if not names:
        raise InputError(
            "The recordings have no cues. Annotate each with a class and a duration of 0.5 s or more, "
            "give whole files as CLASS=FILE, or record with `bcid calibrate`."
        )
    if len(names) == 1:
        raise InputError(
            f"There is only one class, '{names[0]}', and training needs two. Record at least one command "
            "and neutral."
        )
    if len(names) > MOST_CLASSES:
        raise InputError(
            f"There are {len(names)} kinds of marker, and the limit is {MOST_CLASSES} classes. Name the cues "
            "with --classes, or join them with --label."
        )
    return names


def _check_recordings(recordings: Sequence[Recording]) -> None:
    first = recordings[0]
    if sum(recording.duration for recording in recordings) > MOST_HOURS * 3600:
        raise InputError(f"The recordings last more than the limit of {MOST_HOURS} hours. Use fewer.")
    for other in recordings:
        if abs(other.info.rate / first.info.rate - 1) > RATE_TOLERANCE:
            raise InputError(
                f"{first.name} runs at {first.info.rate:g} Hz and {other.name} at {other.info.rate:g} Hz. "
                "Train on recordings of one rate."
            )


class Calibration:
    def __init__(self, recordings: Sequence[Recording], options: Options, timing: Timing) -> None:
        _check_recordings(recordings)
        check_distinct(recordings)
        self.recordings, self.timing = with_pauses_as_rest(recordings), timing
        self.cues = class_cues(self.recordings, options.classes and (*options.classes, NEUTRAL))
        self.classes = _classes(self.cues, options.classes)
        self.commands = [name for name in self.classes if name != NEUTRAL]
        self.trials = cut_rare(self.cues)
        if rare := [name for name, count in Counter(cue.name for cue in self.trials).items() if count < 2]:
            raise InputError(
                f"'{rare[0]}' is cued only once, so none of it can be held out. Record more of it, or name "
                "the others with --classes."
            )
        # The running mean would swallow a command that lasts as long as its own memory.
        longest = max(median(c.seconds for c in self.cues if c.name == name) for name in self.commands)
        if "drift" not in options.model_fields_set and longest > LONGEST_CUE_WITH_DRIFT_S:
            options = options.model_copy(update={"drift": 0.0})
        self.options, self.method = options, options.method()
        channels = montage.choose(options.channels, recordings[0].info.channels)
        self.notes = [note for recording in recordings if (note := self._check(recording, channels))]
        if NEUTRAL in self.classes and not any(m.text == NEUTRAL for r in recordings for m in r.markers):
            self.notes.append("There are no neutral cues, so the pauses between cues were taken as rest.")
        self.survey = survey(self.recordings, channels, self.method, timing.tick_rate)
        self.trial_of = self._number_rows()
        labels = np.array([self.classes.index(trial.name) for trial in self.trials])
        self.labels: Labels = np.where(self.trial_of >= 0, labels[self.trial_of], -1)

    @staticmethod
    def _check(recording: Recording, channels: Sequence[str]) -> str | None:
        try:
            return check_signal(recording, channels)
        except InputError as error:
            named = recording.name in str(error)
            raise InputError(str(error) if named else f"{recording.name}: {error}") from None

    def rows(self, cue: Cue, start: float, end: float) -> slice:
        """Those of the cue's recording whose windows end from `start` to `end`."""
        run, rate = self.survey.runs[cue.recording], self.timing.tick_rate
        first, last = int(np.ceil(start * rate - 1e-6)) - 1, int(end * rate + 1e-6)
        return slice(run.start + max(0, first), min(run.stop, run.start + max(0, last)))

    def _number_rows(self) -> Labels:
        numbers = np.full(len(self.survey.clean), -1)
        # Longest first, so that a command cued within a long stretch of rest keeps its rows.
        for number, trial in sorted(enumerate(self.trials), key=lambda pair: -pair[1].seconds):
            numbers[self.rows(trial, trial.start + min(REACTION_S, trial.seconds / 2), trial.end)] = number
        return numbers

    def learnable(self, seen: Survey, allowed: Mask) -> Mask:
        rows: Mask = allowed & seen.clean & (self.labels >= 0)
        counts = np.bincount(self.labels[rows], minlength=len(self.classes))
        if counts.min() < LEAST_WINDOWS:
            label = int(counts.argmin())
            causes = Counter(seen.causes[row] for row in np.flatnonzero(self.labels == label))
            cause = causes.most_common(1)[0][0] if causes else None
            why = f"most of it is lost to {cause}. Record again, or use fewer --gates" if cause else None
            raise InputError(
                f"There is too little of '{self.classes[label]}' both to learn from and to hold out: "
                f"{why or 'record more and longer cues of it, or give a shorter --window'}."
            )
        return rows

    def view(self, allowed: Mask) -> View:
        """Whatever needs labels to choose, is chosen from the allowed rows alone."""
        ranked = montage.BEST in map(str.lower, self.options.channels)
        if not ranked and self.options.spatial != "csp":
            return self._fixed_view
        seen, (rows, covariances) = self.survey, self._covariances
        taught = self.learnable(seen, allowed)[rows]
        labels = np.unique(self.labels[rows][taught], return_inverse=True)[1]
        if ranked:
            kept = sorted(fewest_channels(covariances[taught], labels, self.trial_of[rows][taught]))
            if len(kept) < 2 and self.options.spatial not in ("none", "csp"):  # nothing to filter across
                kept = list(range(len(seen.channels)))
            names = np.array(seen.channels)[kept].tolist()
            seen = survey(self.recordings, names, self.method, self.timing.tick_rate)
            covariances = covariances[..., kept, :][..., kept]
        if self.options.spatial != "csp":
            return self._view(seen, montage.fixed_filter(self.options.spatial, seen.channels), covariances)
        wide = covariances[taught].sum(axis=1)
        wide /= wide.trace(axis1=1, axis2=2)[:, None, None]  # so that a loud window weighs no more
        patterns = common_spatial_patterns([wide[labels == n].mean(axis=0) for n in np.unique(labels)])
        return self._view(seen, patterns, covariances)

    @cached_property
    def _covariances(self) -> tuple[Labels, Array]:
        return self.survey.covariances(self.method)

    @cached_property
    def _fixed_view(self) -> View:
        self.learnable(self.survey, self.survey.clean)
        spatial = montage.fixed_filter(self.options.spatial, self.survey.channels)
        covariances = self._covariances[1] if "tangent" in self.method.features else np.empty(0)
        return self._view(self.survey, spatial, covariances)

    def _view(self, seen: Survey, spatial: Array, covariances: Array) -> View:
        arrays = {"spatial": spatial}
        if "tangent" in self.method.features:
            arrays["whitening"] = whitener(spatial.T @ covariances @ spatial)
        pipeline = Pipeline(self.method, seen.rate, spatial, arrays.get("whitening"))
        features = seen.features(pipeline, len(pipeline.names([""] * spatial.shape[1])))
        centred, mean = np.zeros_like(features), features[seen.clean].mean(axis=0)
        for run in seen.runs:
            baseline = Baseline(mean, self.method.drift, seen.tick_rate)
            for row in run.start + np.flatnonzero(seen.clean[run]):
                centred[row] = features[row] - baseline.mean
                baseline.follow(features[row])
        return View(seen, arrays, features, centred)
