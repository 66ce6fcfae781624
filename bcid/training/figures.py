"""A tally's figures in words, tables and plots."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bcid.events import Json
from bcid.report import new_figure

ABSENT = "-"
Table = tuple[list[str], list[list[str]]]


def percent(share: float | None, digits: int = 0) -> str:
    return ABSENT if share is None else f"{share:.{digits}%}"


def _number(value: float | None, unit: str = "") -> str:
    return ABSENT if value is None else f"{value:.1f}{unit}"


def describe(figures: Json) -> dict[str, str]:
    low, high = figures["interval"] or (None, None)
    return {
        "accuracy": percent(figures["accuracy"], 1),
        "95% interval": ABSENT if low is None else f"{100 * low:.0f}-{high:.0%}",
        "chance": percent(figures["chance"]),
        "hit": percent(figures["hit"]),
        "wrong": percent(figures["wrong"]),
        "false/min": _number(figures["false_per_min"]),
        "delay": _number(figures["delay_s"], " s"),
        "bits/min": _number(figures["bits_per_min"]),
    }


def _shares(figures: Json) -> tuple[list[str], list[list[float]]]:
    rows = figures["confusion"].values()
    shares = [[count / max(1, sum(row.values())) for count in row.values()] for row in rows]
    return list(next(iter(rows), ())), shares


def class_table(figures: Json) -> Table:
    """The confusion matrix, with each class's sensitivity and specificity."""
    names, shares = _shares(figures)
    rows = [
        [cued, *map(percent, (*row, figures["sensitivity"][cued], figures["specificity"][cued]))]
        for cued, row in zip(figures["confusion"], shares, strict=True)
    ]
    return ["cued", *(f"as {name}" for name in names), "sensitivity", "specificity"], rows


def draw_confusion(figures: Json) -> Any:
    names, shares = _shares(figures)
    figure = new_figure(2.2 + 0.8 * len(names), 1.2 + 0.6 * len(shares))
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    axes.set_xticks(range(len(names)), names)
    axes.set_yticks(range(len(shares)), list(figures["confusion"]))
    axes.set(xlabel="likeliest", ylabel="cued")
    for (row, column), share in np.ndenumerate(shares):
        axes.text(column, row, percent(share), ha="center", va="center", color="w" if share > 0.6 else "k")
    return figure


def draw_comparison(results: Mapping[str, Json]) -> Any:
    """A line for each result: accuracy with its interval, hits and wrong commands, and false commands."""

    def column(name: str, scale: float = 100) -> Any:
        return scale * np.array([figures[name] for figures in results.values()], dtype=float)

    figure = new_figure(10, 1.5 + 0.32 * len(results))
    accuracy, commands, false = figure.subplots(1, 3, sharey=True, width_ratios=(3, 2, 2))
    lines = np.arange(len(results))
    low, high = 100 * np.array([figures["interval"] or (np.nan, np.nan) for figures in results.values()]).T
    accuracy.hlines(lines, low, high, color="#2563a8")
    accuracy.plot(column("accuracy"), lines, "o", color="#2563a8", label="held out")
    accuracy.plot(column("chance"), lines, "|", color="k", markersize=12, label="chance")
    if any("leaky_accuracy" in figures for figures in results.values()):
        accuracy.plot(column("leaky_accuracy"), lines, "x", color="#b3261e", label="shuffled (leaky)")
    accuracy.set_yticks(lines, list(results))
    accuracy.set(xlabel="accuracy, %", xlim=(0, 102), ylim=(len(results) - 0.5, -0.5))
    commands.barh(lines, column("hit"), 0.6, color="#2f7d4f", label="hit")
    commands.barh(lines, column("wrong"), 0.6, left=column("hit"), color="#d9822b", label="wrong")
    commands.set(xlabel="% of cues", xlim=(0, 100))
    false.barh(lines, column("false_per_min", 1), 0.6, color="#6b7280")
    false.set(xlabel="false commands a minute", xlim=(0, None))
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return figure
