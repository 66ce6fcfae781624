"""`bcid inspect`: what a recording holds, and what is wrong with it."""

import json
import math
from collections import Counter
from typing import Annotated

import numpy as np
import typer

from bcid.cli.inputs import open_inputs, warn
from bcid.cli.options import AsJson, Labels, Rate
from bcid.events import Json
from bcid.recordings.recording import Recording

_SHOWN_MARKERS = 12
_LEAST_MICROVOLTS = 0.05  # from lowest to highest; no EEG is that quiet


def _survey(recording: Recording) -> tuple[Json, list[str]]:
    """Reads all of it. Gives its description, and the faults in its samples."""
    info = recording.info
    first: list[float] = []
    gaps: list[float] = []
    low, high = np.full((2, len(info.channels)), np.nan)
    missing = np.zeros(len(info.channels), int)
    for chunk in recording.read():
        first += chunk.data[: 3 - len(first), :1].ravel().tolist()
        gaps += [chunk.gap] if chunk.gap else []
        known = np.isfinite(chunk.data)
        missing += (~known).sum(axis=0)
        values = np.vstack([np.where(known, chunk.data, np.nan), low, high])
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)

    def named(chosen: np.ndarray) -> str:
        return " ".join(name for name, yes in zip(info.channels, chosen, strict=True) if yes)

    faults = []
    if missing.any():
        faults.append(f"{missing.sum():,} values are missing or not numbers, in {named(missing > 0)}.")
    if flat := named(low == high):
        faults.append(f"Flat throughout: {flat}. Check those electrodes, or leave them out.")
    if (high > low).any() and not (high > low + _LEAST_MICROVOLTS).any():
        faults.append("Its values are too small for µV. In a CSV file, name the unit in the header: C3 (V).")
    description = {
        "channels": info.channels,
        "rate": info.rate,
        "samples": recording.samples,
        "first": [value if math.isfinite(value) else None for value in first],
        "markers": [{"t": m.t, "text": m.text, "duration": m.duration} for m in recording.markers],
        "duration": recording.duration,
        "gaps": len(gaps),
        "lost": round(sum(gaps), 6),
        "gyro": "gyro" in info.offers,
        "warnings": [*recording.warnings, *faults],
    }
    return description, faults


def _in_words(found: Json) -> str:
    counts = Counter(marker["text"] for marker in found["markers"])
    markers = [f"{text:.40} × {count}" for text, count in counts.most_common(_SHOWN_MARKERS)]
    if len(counts) > _SHOWN_MARKERS:
        markers.append(f"and {len(counts) - _SHOWN_MARKERS} other texts")
    first = ", ".join("missing" if value is None else f"{value:.3f}" for value in found["first"])
    rows = {
        "Channels": f"{len(found['channels'])}: {' '.join(found['channels'])}"
        if found["channels"]
        else "none",
        "Rate": f"{found['rate']:g} Hz",
        "Length": f"{found['duration']:,.1f} s, {found['samples']:,} samples",
        "First": f"{first} µV" if first else "none",
        "Markers": f"{len(found['markers'])}: {', '.join(markers)}" if markers else "none",
        "Gaps": f"{found['gaps']}, {found['lost']:,.3f} s lost" if found["gaps"] else "none",
        "Gyro": "yes" if found["gyro"] else "no",
    }
    # A file's own text must not reach the terminal as control codes.
    return "\n".join(
        f"{name:9} {''.join(c if c.isprintable() else ' ' for c in text)}" for name, text in rows.items()
    )


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, in any format that bcid reads")],
    as_json: AsJson = False,
    rate: Rate = None,
    labels: Labels = None,
) -> None:
    """Show a recording's EEG channels, rate, length, markers and gaps."""
    (recording,) = open_inputs([file], rate, labels)
    description, faults = _survey(recording)
    for fault in faults:
        warn(recording.name, fault)
    print(json.dumps(description) if as_json else _in_words(description))
