"""Reads a text file with a row for each sample: once to check it and find its markers, then as wanted."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcid.errors import InputError
from bcid.events import MAX_RATE, MIN_RATE, Array, Chunk
from bcid.recordings.columns import Layout, split_unit, words
from bcid.recordings.delimited import Row, Table, time_of_day
from bcid.recordings.exporters import Export, identify
from bcid.recordings.limits import CUT_OFF
from bcid.recordings.marker_columns import MarkerColumns
from bcid.recordings.recording import Recording
from bcid.recordings.timeline import Timeline, counter_gaps, measure, nominal, spread

_BATCH_CELLS = 2**15
_TIME = re.compile(
    r"(?:(?:unix|lsl|elapsed|date) ?)?(?:time ?stamps?|times?|t|ts|seconds|secs?|millis)(?: (\w+))?"
)
_SECONDS = {
    "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3,
    "us": 1e-6, "µs": 1e-6, "ns": 1e-9,
}  # fmt: skip


@dataclass(frozen=True, slots=True)
class _Batch:
    lines: list[int]
    rows: list[Row]
    others: list[tuple[int, Row]]  # rows with no EEG, each with the place in `rows` that follows it


class _Reader:
    def __init__(self, table: Table, export: Export) -> None:
        self.table = table
        self.names, units = zip(*map(split_unit, export.names), strict=True)
        self.layout = Layout.of(self.names, units, cure=export.cure)
        self.cut_off = False
        self.time = next(filter(self._keeps_time, range(len(self.names))), None)
        self.time_unit = None
        if (n := self.time) is not None:
            self.time_unit = _SECONDS.get(units[n].lower() or words(self.names[n]).split()[-1])
            if any(":" in cell for cell in table.cells(n)):
                self.time_unit = 1.0

    def _keeps_time(self, n: int) -> bool:
        # Emotiv's TIME_STAMP_s and TIME_STAMP_ms are the two halves of a clock that wraps.
        if not _TIME.fullmatch(words(self.names[n])) or "TIME_STAMP_" in self.names[n].upper():
            return False
        cells = self.table.cells(n)
        return 2 * sum(self.table.is_number(cell) or time_of_day(cell) >= 0 for cell in cells) > len(cells)

    def _was_cut(self, row: Row) -> bool:
        """Whether a last row that has no line end is shorter than it was meant to be."""
        whole = self.table.sample[:-1]
        if len(row) < min(map(len, whole), default=0) or len(row) <= max(self.layout.eeg):
            return True
        n = len(row) - 1
        cells = [other[n] for other in whole if n < len(other)]
        decimals = {len(cell.partition(self.table.decimal)[2]) for cell in cells}
        if not row[n].strip(" -+") or len(decimals) != 1:
            return all(cells) and not row[n].strip(" -+")
        shorter = len(row[n].strip().partition(self.table.decimal)[2]) < decimals.pop()
        return shorter or (n == self.time and len(row[n].strip()) < min(map(len, cells)))

    def batches(self) -> Iterator[_Batch]:
        width, eeg = len(self.names), self.layout.eeg
        last = max(eeg)
        batch = _Batch([], [], [])
        for line, row, unfinished in self.table.rows():
            if unfinished and self._was_cut(row) and any(cell.strip() for cell in row):
                self.cut_off = True
                break
            if (size := len(row)) < width:
                row += [""] * (width - size)
            if not row[last].strip() and not any(row[n].strip() for n in eeg):
                batch.others.append((len(batch.rows), row))
            elif size <= last or (size > width and any(cell.strip() for cell in row[width:])):
                hint = ", perhaps because commas also mark decimals" if size > width else ""
                raise InputError(
                    f"Line {line} has {size} cells where {width} are expected{hint}. "
                    "Correct that line, or export the file again."
                )
            else:
                batch.lines.append(line)
                batch.rows.append(row)
            if (len(batch.rows) + len(batch.others)) * width >= _BATCH_CELLS:
                yield batch
                batch = _Batch([], [], [])
        yield batch

    def numbers(self, batch: _Batch, columns: Sequence[int]) -> Array:
        """(rows, columns)"""
        cells = [row[n] for row in batch.rows for n in columns]
        try:
            return np.array(self.table.numbers(cells)).reshape(-1, len(columns))
        except ValueError:
            at = next(at for at, cell in enumerate(cells) if not self.table.is_number(cell))
            raise self._misfit(batch, at // len(columns), columns[at % len(columns)], "number") from None

    def times(self, batch: _Batch) -> list[float]:
        if self.time is None:
            return []
        cells = [row[self.time] for row in batch.rows]
        with suppress(ValueError):
            return self.table.numbers(cells)
        times = list(map(time_of_day, cells))
        for at, time in enumerate(times):
            if math.isnan(time) and not self.table.is_number(cells[at]):
                raise self._misfit(batch, at, self.time, "time")
        return times

    def _misfit(self, batch: _Batch, row: int, column: int, kind: str) -> InputError:
        return InputError(
            f"Line {batch.lines[row]} has {batch.rows[row][column]!r:.40} under {self.names[column]}, "
            f"which is not a {kind}. Correct that line, or export the file again."
        )


def _in_seconds(times: Array, unit: float | None, warnings: list[str]) -> Array:
    """Works in place. A column that is mostly empty, or in an unknown unit, gives no times."""
    known = (times > -1e20) & (times < 1e20)
    if 2 * known.sum() <= max(2, len(times)):
        return times[:0]
    if not known.all():
        times[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), times[known])
    if unit is None:
        unit = next(
            (1 / scale for scale in (1e9, 1e6, 1e3, 1.0) if times[0] > 9e8 * scale), None
        )  # Unix time
    if unit is None:
        rate = measure(times).rate or MIN_RATE
        if rate == 1:
            return times[:0]  # samples, seconds or milliseconds
        unit = 1.0
        if rate > MAX_RATE and 3e4 < times[0] < 8e4:  # a spreadsheet's days
            unit = 86400.0
        elif rate < 1 and rate * 1e3 >= MIN_RATE:
            unit = 1e-3
            warnings.append("Its time column names no unit, and is taken for milliseconds.")
    times -= times[0]
    times *= unit
    # A time of day starts again at midnight, and a spreadsheet's mm:ss on the hour.
    for n in np.flatnonzero(times[1:] < times[:-1])[:1000] + 1:
        back = times[n - 1] - times[n]
        times[n:] += next((turn for turn in (3600, 86400) if 0 <= turn - back <= 60), 0)
    return times


def _rate(export: Export, timeline: Timeline, given: float | None, warnings: list[str]) -> float:
    measured = timeline.rate
    if measured and measured < MIN_RATE and not export.rate and (export.likely_rates or not given):
        raise InputError(
            f"It holds no raw EEG: it has {measured:.2g} rows a second, and EEG needs at least {MIN_RATE:g}. "
            f"{export.cure}"
        )
    if export.rate:
        return export.rate
    if given:
        if measured and abs(given / measured - 1) > 0.02:
            warnings.append(f"Its times give {measured:.4g} Hz, but it is read at {given:g} Hz, as asked.")
        return given
    if measured:
        near = [rate for rate in export.likely_rates if abs(measured / rate - 1) < 0.1]
        return float(near[0]) if near else nominal(measured)
    if len(export.likely_rates) == 1:
        warnings.append(
            f"Its times are too coarse to check, so it is read at the usual {export.likely_rates[0]:g} Hz."
        )
        return float(export.likely_rates[0])
    raise InputError(
        "It has no time column that is fine enough to give the sampling rate. Give that with --rate"
        + (f", most likely {export.likely_rates[0]:g}." if export.likely_rates else ".")
    )


def read(path: Path, rate: float | None) -> Recording:
    table = Table.sniff(path)
    export = identify(table)
    reader = _Reader(table, export)
    layout = reader.layout
    markers = MarkerColumns(reader.names, table, export.marker_names)
    samples, times, counter = 0, array("d"), array("d")
    for batch in reader.batches():
        reader.numbers(batch, layout.used)
        times.extend(reader.times(batch))
        if export.counter is not None:
            counter.extend(reader.numbers(batch, [export.counter])[:, 0])
        markers.push(samples, batch.rows, batch.others)
        samples += len(batch.rows)
    if not samples:
        raise InputError(f"It holds no raw EEG: its EEG columns are empty. {export.cure}")

    warnings = [*export.warnings, *layout.warnings, *[CUT_OFF] * reader.cut_off]
    timeline = measure(_in_seconds(np.frombuffer(times), reader.time_unit, warnings))
    info = layout.info(_rate(export, timeline, rate, warnings), export.rails)
    gaps = counter_gaps(np.frombuffer(counter), info.rate) | timeline.gaps

    def chunks() -> Iterator[Chunk]:
        first, motion = 0, export.motion
        convert = motion.converter(info.rate) if motion else None
        for batch in reader.batches():
            values = reader.numbers(batch, layout.used)[: samples - first]  # the file may still be growing
            if motion and convert:
                turning = convert(reader.numbers(batch, list(motion.columns.values())))
                values[:, len(layout.eeg) :][:, :3] = turning[: len(values)]
            yield from layout.chunks(values, spread(gaps, first, len(values)), export.gain)
            first += len(values)

    return Recording(path.name, info, samples, markers.finish(samples, info.rate), chunks, tuple(warnings))
