"""`bcid compare`: the spectra of recordings, or of the conditions in them, side by side."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bcid.cli.inputs import open_inputs, warn
from bcid.cli.options import Labels, Rate
from bcid.decoders.model import RATE_TOLERANCE
from bcid.dsp.channels import canonical, pick
from bcid.errors import InputError
from bcid.events import NEUTRAL, Chunk, StreamInfo
from bcid.panel.comparison import WINDOW_S, spectra_of
from bcid.panel.comparison_report import band_table, write_report
from bcid.recordings.recording import Recording
from bcid.report import require_plots
from bcid.training.cued import Cue, find_cues

MAX_SIDES = 8


def _narrowed(recording: Recording, names: Sequence[str]) -> Recording:
    try:
        places = pick(names, recording.info.channels)
    except InputError:
        has = " ".join(recording.info.channels)
        raise InputError(f"{recording.name} has the channels {has}. Give --channels among them.") from None
    return replace(
        recording,
        info=StreamInfo(tuple(names), recording.info.rate),
        read=lambda: (Chunk(chunk.data[:, places], chunk.gap) for chunk in recording.read()),
    )


def _like_for_like(recordings: list[Recording], wanted: str | None) -> list[Recording]:
    names = [name.strip() for name in (wanted or "").split(",") if name.strip()]
    if not names:
        if len({recording.info.channels for recording in recordings}) == 1:
            return recordings
        shared = set.intersection(*({canonical(name) for name in r.info.channels} for r in recordings))
        names = [name for name in recordings[0].info.channels if canonical(name) in shared]
    if not names:
        warn("compare", "The recordings share no channel, so each is shown with all of its own.")
    return [_narrowed(recording, names) if names else recording for recording in recordings]


def _during(recording: Recording, cues: Sequence[Cue]) -> Iterator[Chunk]:
    """Each cue opens with a gap, so that no window spans two."""
    spans = iter((round(c.start * recording.info.rate), round(c.end * recording.info.rate)) for c in cues)
    span, seen = next(spans, None), 0
    for chunk in recording.read():
        while span and span[0] < seen + len(chunk.data):
            start, end = (max(0, edge - seen) for edge in span)
            yield Chunk(chunk.data[start:end], gap=1.0 if span[0] >= seen else chunk.gap)
            if end > len(chunk.data):
                break
            span = next(spans, None)
        seen += len(chunk.data)


def _conditions(recordings: list[Recording]) -> list[Recording]:
    """One recording for each annotation, of all the time that it covers."""
    info = recordings[0].info
    if any(
        abs(r.info.rate / info.rate - 1) > RATE_TOLERANCE or r.info.channels != info.channels
        for r in recordings
    ):
        raise InputError("Conditions are pooled only over files of one rate and headset. Compare the files.")
    cues: dict[str, list[Cue]] = {}
    for cue in find_cues(recordings, {marker.text for r in recordings for marker in r.markers}):
        if cue.seconds >= WINDOW_S:
            cues.setdefault(cue.name, []).append(cue)

    def condition(name: str) -> Recording:
        def read() -> Iterator[Chunk]:
            for place in sorted({cue.recording for cue in cues[name]}):
                yield from _during(recordings[place], [cue for cue in cues[name] if cue.recording == place])

        return Recording(name, info, round(sum(cue.seconds for cue in cues[name]) * info.rate), (), read)

    return [condition(name) for name in sorted(cues, key=lambda name: name != NEUTRAL)]


def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings, or NAME=FILE")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.html", help="Write a report with plots")
    ] = None,
    conditions: Annotated[
        bool, typer.Option("--conditions", help="Compare the annotations, pooled over the files")
    ] = False,
    channels: Annotated[
        str | None, typer.Option(metavar="A,B", help="Default: those that all the files share")
    ] = None,
    label: Labels = None,
    rate: Rate = None,
) -> None:
    """Set the spectra of recordings side by side. With one file, those of its annotated conditions."""
    if output:
        if output.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"The report is a web page, and {output} is not named as one. End it in .html.")
        require_plots()
    sides = _like_for_like(open_inputs(files, rate, label), channels)
    if conditions or len(files) == 1 or all("=" in file and not Path(file).exists() for file in files):
        sides = _conditions(sides)
    if not 2 <= len(sides) <= MAX_SIDES:
        raise InputError(
            f"A comparison takes 2 to {MAX_SIDES} files or annotated conditions, and this has {len(sides)}. "
            "Give two files, or merge conditions with --label OLD=NEW."
        )
    spectra = [spectra_of(side) for side in sides]
    header, rows = band_table(spectra)
    table = Table(box=None, pad_edge=False)
    for place, name in enumerate(header):
        table.add_column(Text(name), justify="right" if place else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    Console(highlight=False).print(table)
    if output:
        write_report(spectra, output)
        print(f"Wrote {output}", file=sys.stderr)
