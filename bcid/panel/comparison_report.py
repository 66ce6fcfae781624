"""The player's comparison, as a table and as a report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bcid.dsp.positions import map_position
from bcid.dsp.spectra import BANDS, band_powers
from bcid.panel.comparison import Spectra
from bcid.panel.signals import EIGHT_BANDS, decibels
from bcid.report import Report, new_figure

_DENSITY = "dB re 1 µV²/Hz"


def _short(name: str) -> str:
    shown = "".join(letter if letter.isprintable() else "?" for letter in name)
    return shown if len(shown) <= 32 else f"…{shown[-31:]}"


def band_table(sides: Sequence[Spectra]) -> tuple[list[str], list[list[str]]]:
    """The power in each band, and how each side differs from the first."""
    powers = np.array([side.bands(side.overall[:, None])[:, 0] for side in sides])
    rows = []
    for (band, (low, high)), (first, *others) in zip(EIGHT_BANDS.items(), powers.T, strict=True):
        changes = [
            f" ({10 * np.log10(other / first):+.1f} dB)" if first and other else "" for other in others
        ]
        cells = [
            f"{power:,.1f}{change}" for power, change in zip([first, *others], ["", *changes], strict=True)
        ]
        rows.append([f"{band.replace('_', ' ')}, {low}–{high} Hz", *cells])
    rows.append(["seconds used", *(f"{side.windows:,}" for side in sides)])
    return ["Power, µV²", *(_short(side.name) for side in sides)], rows


def _overlaid(sides: Sequence[Spectra]) -> Any:
    figure = new_figure(9, 3.8)
    axes = figure.subplots()
    lines = [axes.plot(side.hertz, decibels(side.overall))[0] for side in sides]
    axes.set(xlabel="Hz", ylabel=_DENSITY, xlim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend(lines, [f" {_short(side.name)}" for side in sides], frameon=False)
    return figure


def _through_time(sides: Sequence[Spectra]) -> Any:
    figure = new_figure(9, 0.6 + 1.9 * len(sides))
    low, high = np.nanpercentile(np.concatenate([decibels(side.steps).ravel() for side in sides]), [2, 99.5])
    rows = figure.subplots(len(sides), sharex=True, sharey=True)
    for axes, side in zip(rows, sides, strict=True):
        extent = (0, len(side.steps) * side.step_s, 0.5, len(side.hertz) + 0.5)
        image = axes.imshow(
            decibels(side.steps).T, origin="lower", aspect="auto", extent=extent, vmin=low, vmax=high
        )
        axes.set(title=_short(side.name), ylabel="Hz")
    rows[-1].set(xlabel="seconds", xlim=(0, max(len(side.steps) * side.step_s for side in sides)))
    figure.colorbar(image, ax=rows, label=_DENSITY)
    return figure


def _over_the_head(first: Spectra, others: Sequence[Spectra]) -> Any:
    places = {n: place for n, name in enumerate(first.channels) if (place := map_position(name))}

    def levels(side: Spectra) -> Any:
        return decibels(band_powers(side.hertz, side.by_channel[:, list(places)]))

    changes = np.array([levels(other) - levels(first) for other in others])
    limit = max(1.0, np.abs(changes).max())
    figure = new_figure(9, 0.4 + 1.9 * len(others))
    grid = figure.subplots(len(others), len(BANDS), squeeze=False)
    around = np.linspace(0, 2 * np.pi, 90)
    x, y = np.array(list(places.values())).T
    for row, other, change in zip(grid, others, changes, strict=True):
        for axes, band, values in zip(row, BANDS, change, strict=True):
            axes.plot(np.sin(around), np.cos(around), [-0.13, 0, 0.13], [0.99, 1.15, 0.99], color="0.5", lw=1)
            size = 110 if len(places) <= 21 else 40
            dots = axes.scatter(
                x, y, size, values, cmap="RdBu_r", vmin=-limit, vmax=limit, edgecolors="0.4", zorder=3
            )
            axes.set(title=band, aspect="equal", xticks=[], yticks=[], frame_on=False, xlim=(-1.2, 1.2))
        row[0].set_ylabel(_short(other.name)[-20:])
    figure.colorbar(dots, ax=grid, label="dB", shrink=0.8)
    return figure


def write_report(sides: Sequence[Spectra], path: Path) -> None:
    first, *others = sides
    report = Report(" against ".join(_short(side.name) for side in sides))
    alike = all(other.channels == first.channels for other in others)
    channels = " ".join(first.channels) if alike else "the channels of each"
    report.text(
        f"Spectra of whole seconds with a Hann taper, on {channels}. "
        "Each figure is that of the median channel. Blinks and movement are left in, so a difference here "
        "need not come from the brain, and does not show that a decoder could use it."
    )
    report.heading("Spectra")
    report.figure(_overlaid(sides), "The mean spectrum of each.")
    report.heading("Band powers")
    report.table(*band_table(sides))
    report.heading("Step by step")
    report.figure(_through_time(sides), "Each step's spectrum, on one scale. White is missing signal.")
    if alike and any(map(map_position, first.channels)):
        report.heading("Over the head")
        caption = f"The change from {_short(first.name)} at each electrode, nose up. Red is more power."
        report.figure(_over_the_head(first, others), caption)
    report.save(path)
