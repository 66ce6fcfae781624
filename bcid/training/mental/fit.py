"""Trains a mental model."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bcid.blocks import Timing
from bcid.decoders.model import Model
from bcid.recordings.recording import Recording
from bcid.report import Report
from bcid.training.figures import class_table, describe, draw_confusion
from bcid.training.mental.calibration import Calibration
from bcid.training.mental.held_out import replay_folds, set_threshold, tally_replays
from bcid.training.mental.learn import learn
from bcid.training.mental.options import Options
from bcid.training.mental.verdict import judge_model
from bcid.training.paradigms import Progress


def train(recordings: Sequence[Recording], options: Options, timing: Timing, progress: Progress) -> Model:
    progress(f"Reading {sum(recording.duration for recording in recordings):.0f} s of signal")
    calibration = Calibration(recordings, options, timing)
    for note in calibration.notes:
        progress(f"Warning: {note}")
    replays = replay_folds(calibration, progress)
    threshold = set_threshold(calibration, replays)
    progress("Fitting on all trials")
    everything = np.ones(len(calibration.labels), dtype=bool)
    view = calibration.view(everything)
    seen = view.survey
    causes = Counter(filter(None, seen.causes))
    scores = tally_replays(calibration, replays, threshold).figures()
    scores["gated"] = {cause: count / int(seen.full.sum()) for cause, count in causes.most_common()}
    settings = {
        "method": calibration.method.model_dump(mode="json"),
        "classes": calibration.classes,
        "frontal": list(seen.frontal),
        "timing": timing.model_dump(),
        **options.model_dump(include={"spatial", "classifier", "grid_search", "hand_prior", "false_per_min"}),
    }
    arrays = learn(calibration, view, everything)
    arrays |= {"usual": seen.usual, "eyes": np.array(seen.eyes), "threshold": np.array(threshold)}
    usable, verdict = judge_model(scores, calibration.cues)
    return Model("mental", seen.channels, seen.rate, usable, verdict, settings, scores, arrays)


def summary(model: Model) -> list[str]:
    settings, scores = model.settings, model.scores
    gated = ", ".join(
        f"{share:.0%} for {cause}" for cause, share in scores["gated"].items() if share >= 0.005
    )
    return [
        f"Classes: {', '.join(settings['classes'])}. Channels: {' '.join(model.channels)}.",
        f"Method: {' + '.join(settings['method']['features'])}, {settings['classifier']}.",
        "On trials that it did not train on, whose rest also set its threshold:",
        *(f"  {name:26}{value}" for name, value in describe(scores).items()),
        f"Windows ignored: {gated or 'none to speak of'}.",
    ]


def report(recordings: Sequence[Recording], options: Options, model: Model, path: Path) -> None:
    page = Report("Mental commands: training report")
    page.text(model.verdict)
    page.text(f"Trained on {', '.join(recording.name for recording in recordings)}.")
    lines = summary(model)
    page.text(" ".join([*lines[:2], lines[-1]]))
    page.heading("On trials that it did not train on")
    page.table(["figure", "value"], describe(model.scores).items())
    page.text("The threshold was set on these same rest trials. `bcid evaluate` tests it on others.")
    page.table(*class_table(model.scores))
    page.figure(draw_confusion(model.scores), "The likeliest class at each tick, as a share of each cue's.")
    page.save(path)
