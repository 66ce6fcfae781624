"""The report of `bcid train --paradigm p300 --report`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bcid.decoders.model import Model
from bcid.recordings.recording import Recording
from bcid.report import Report, new_figure
from bcid.training.p300.letters import read_letters
from bcid.training.p300.options import Options
from bcid.training.p300.spelling import BETWEEN_LETTERS_S


def report(recordings: Sequence[Recording], options: Options, model: Model, path: Path) -> None:
    scores = model.scores
    page = Report("P300 speller")
    page.text(model.verdict)
    shares = [f"{scores[name]:.0%}" for name in ("hit", "wrong", "idle")]
    page.table(
        ["Held-out letters", "Right", "Wrong", "Typed with nobody attending", "Rounds", "Letters a minute"],
        [[scores["letters"], *shares, scores["rounds"], scores["letters_per_min"]]],
    )
    page.heading("Responses")
    page.figure(
        _responses(recordings, options, model.channels),
        "The mean filtered EEG after flashes of the target and after the others. The classifier sees the "
        "shaded window.",
    )
    page.heading("Rounds")
    page.figure(
        _rounds(scores["by_rounds"]),
        "Held-out letters, if the best cell were typed after a fixed number of rounds, with "
        f"{BETWEEN_LETTERS_S:g} s between letters.",
    )
    page.save(path)


def _responses(recordings: Sequence[Recording], options: Options, channels: Sequence[str]) -> Any:
    letters = read_letters(recordings, channels, options)
    points = np.concatenate([letter.points for letter in letters])
    targets = np.concatenate([letter.offsets(letter.lines) == 0 for letter in letters])
    hit, miss = points[targets].mean(axis=0), points[~targets].mean(axis=0)
    rows = math.ceil(len(channels) / 4)
    figure = new_figure(10, 0.8 + 2 * rows)
    for place, name in enumerate(channels):
        axes = figure.add_subplot(rows, 4, place + 1, title=name)
        axes.axvspan(*(1000 * edge for edge in options.window), color="0.94")
        axes.plot(1000 * options.times, miss[:, place], "--", color="0.35", label="non-target")
        axes.plot(1000 * options.times, hit[:, place], color="tab:blue", label="target")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    figure.supxlabel("ms after the flash")
    figure.supylabel("µV")
    return figure


def _rounds(rows: Sequence[dict[str, float]]) -> Any:
    figure = new_figure(10, 3.2)
    accuracy, speed = figure.subplots(1, 2)
    rounds = [row["rounds"] for row in rows]
    accuracy.plot(rounds, [100 * row["accuracy"] for row in rows], "o-")
    accuracy.set(xlabel="rounds", ylabel="right, %", ylim=(-3, 103))
    speed.plot(rounds, [row["letters_per_min"] for row in rows], "--", color="0.35", label="typed")
    speed.plot(rounds, [row["letters_per_min"] * row["accuracy"] for row in rows], "o-", label="right")
    speed.set(xlabel="rounds", ylabel="letters a minute", ylim=(0, None))
    speed.legend()
    for axes in (accuracy, speed):
        axes.locator_params("x", integer=True)
    return figure
