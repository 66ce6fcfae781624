"""Writes samples as CSV, and features as CSV or ARFF. No text in them is a formula to a spreadsheet."""

import io
import math
import shutil
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from bcid.events import Array
from bcid.files import replacing
from bcid.recordings.marker_columns import as_text
from bcid.recordings.recording import Recording

FeatureRow = tuple[float, str, Array]  # time, class or nothing, values


@contextmanager
def _text_file(path: Path) -> Iterator[IO[str]]:
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "replace", newline="")
        try:
            yield text
        finally:
            text.detach()


def _cell(text: str) -> str:
    """Always quoted, for a spreadsheet that would split it at a semicolon."""
    return '"' + as_text(" ".join(text.splitlines())).replace('"', '""') + '"' if text else ""


def _name(text: str) -> str:
    return text if text.replace("_", "").isalnum() else _cell(text)


def write_csv(path: Path, recording: Recording) -> None:
    """A row for each sample. The time column runs on through a gap."""
    info = recording.info
    gyro = ["gyro_x", "gyro_y", "gyro_z"] if "gyro" in info.offers else []
    numbers = "%.6f" + ",%.10g" * (len(info.channels) + len(gyro))
    markers = deque(marker for marker in recording.markers if marker.text)
    sample, lost = 0, 0.0
    with _text_file(path) as file:
        file.write(",".join(["time", *map(_name, info.channels), *gyro, "marker", "marker_duration"]) + "\n")
        for chunk in recording.read():
            lost += chunk.gap
            turns = np.full((len(chunk.data), len(gyro)), np.nan) if chunk.gyro is None else chunk.gyro
            for values in np.hstack([chunk.data, turns[:, : len(gyro)]]).tolist():
                row, marked = numbers % (sample / info.rate + lost, *values), ","
                # A row holds one marker. Another at the same moment takes the next row.
                if markers and markers[0].t * info.rate < sample + 0.5:
                    marker = markers.popleft()
                    marked = f"{_cell(marker.text)},{marker.duration:.10g}"
                file.write(f"{row},{marked}\n")
                sample += 1
        blank = "," * (len(info.channels) + len(gyro))
        for marker in markers:
            file.write(f"{marker.t + lost:.6f}{blank},{_cell(marker.text)},{marker.duration:.10g}\n")


def _numbers(values: Array, missing: str) -> str:
    return ",".join(f"{value:.8g}" if math.isfinite(value) else missing for value in values.tolist())


def write_features_csv(
    path: Path, names: Sequence[str], files: Iterable[tuple[str, Iterable[FeatureRow]]]
) -> None:
    with _text_file(path) as file:
        file.write(",".join(["file", "time", *map(_name, names), "class"]) + "\n")
        for name, rows in files:
            for t, label, values in rows:
                file.write(f"{_cell(name)},{t:.10g},{_numbers(values, '')},{_cell(label)}\n")


def _arff(text: str) -> str:
    plain = "".join(c if c.isprintable() else " " for c in text)
    return "'" + plain.replace("\\", "\\\\").replace("'", "\\'").replace("%", "\\%") + "'"


def write_arff(path: Path, names: Sequence[str], rows: Iterable[FeatureRow]) -> None:
    """The class comes last, where Weka looks for it. Time is left out: a classifier would learn from it."""
    with (
        _text_file(path) as file,
        tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace", dir=path.parent) as data,
    ):
        classes = set()  # the header lists them, so the rows have to wait
        for _, label, values in rows:
            classes |= {_arff(label)} if label else set()
            data.write(f"{_numbers(values, '?')},{_arff(label) if label else '?'}\n")
        file.write(f"@relation {_arff(path.stem)}\n\n")
        file.writelines(f"@attribute {_arff(name)} numeric\n" for name in names)
        file.write(f"@attribute class {{{','.join(sorted(classes)) or 'unknown'}}}\n\n@data\n")
        data.seek(0)
        shutil.copyfileobj(data, file)
