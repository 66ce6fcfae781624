"""Reads XDF from LabRecorder and its kin: one EEG stream, and the marker streams on its clock."""

import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from bcid.errors import InputError
from bcid.events import MIN_RATE, Array, Chunk, Marker
from bcid.recordings import xdf_format as xdf
from bcid.recordings.columns import Layout, TriggerLine, find_triggers, is_electrode, possible_eeg
from bcid.recordings.limits import MAX_COLUMNS, check_markers
from bcid.recordings.recording import Recording
from bcid.recordings.timeline import Gaps, measure, spread
from bcid.recordings.xdf_format import StreamHeader, Tag
from bcid.text import decode

_RESET_S = 1.0  # a jump in a clock's offset that no drift explains
_BATCH_SAMPLES = 1024


@dataclass(slots=True)
class _Stream:
    header: StreamHeader
    times: "array[float]" = field(default_factory=lambda: array("d"))
    texts: list[str] = field(default_factory=list)  # of a marker stream
    offsets: list[tuple[float, float, int]] = field(default_factory=list)  # when, how much, samples so far
    last: str = ""

    @property
    def is_markers(self) -> bool:
        kind = self.header.field("type").lower()
        named = any(word in kind for word in ("marker", "event", "trigger", "stim"))
        return self.header.channels > 0 and (
            named or (self.header.format == "string" and not self.header.rate)
        )

    @property
    def is_eeg(self) -> bool:
        header = self.header
        if header.format == "string" or not header.channels or self.is_markers:
            return False
        if header.field("type").lower() in ("eeg", "exg"):
            return True
        regular = header.rate >= MIN_RATE and header.channels <= MAX_COLUMNS
        return regular and 2 * sum(map(is_electrode, header.of_channels("label"))) > header.channels

    def add_markers(self, times: list[float], values: list[bytes]) -> None:
        header = self.header
        column = next((n for n, name in enumerate(header.of_channels("label")) if "value" in name.lower()), 0)
        if header.format == "string":
            texts = [decode(value).strip() for value in values[column :: header.channels]]
        else:
            texts = [f"{value:.10g}" for value in header.numbers(values)[:, column]]
        for time, text in zip(times, texts, strict=True):
            # A stream with a rate repeats its marker, or 0, for as long as nothing happens.
            if text and not (header.rate and text in ("0", self.last)):
                self.times.append(time)
                self.texts.append(text)
            self.last = text
        check_markers(self.texts)

    def synchronised(self) -> Array:
        """Moves the times to the recorder's clock. The sender's may have started afresh on the way."""
        times = np.frombuffer(self.times)
        when, offset, seen = np.array(self.offsets).reshape(-1, 3).T
        resets = np.flatnonzero((np.diff(when) < 0) | (abs(np.diff(offset)) > _RESET_S)) + 1
        start = 0
        for first, stop in pairwise([0, *resets, len(when)] if len(when) else []):
            end = len(times)
            if stop < len(when):
                end = max(start, int(seen[stop - 1]))
                while end < len(times) and abs(times[end] - when[stop - 1]) <= abs(times[end] - when[stop]):
                    end += 1
            slope, level = _line(when[first:stop], offset[first:stop])
            times[start:end] *= 1 + slope
            times[start:end] += level
            start = end
        return times


def _line(x: Array, y: Array) -> tuple[float, float]:
    """Slope and intercept, from medians so that a few wild points do not count."""
    half = len(x) // 2
    run, rise = x[len(x) - half :] - x[:half], y[len(y) - half :] - y[:half]
    slope = float(np.median(rise[run > 1e-6] / run[run > 1e-6])) if (run > 1e-6).any() else 0.0
    return slope, float(np.median(y - slope * x))


def _smoothed(times: Array, gaps: Gaps, rate: float) -> tuple[Array, Array]:
    """Times and the sample numbers at them. Each is the mean over a second, which evens out jitter."""
    knots: list[tuple[float, float]] = []
    for start, stop in pairwise([0, *sorted(gaps), len(times)]):
        edges = np.linspace(start, stop, max(1, round((stop - start) / rate)) + 1).astype(int)
        run = [(float(times[a:b].mean()), (a + b - 1) / 2) for a, b in pairwise(edges)]
        (early, first), (late, last) = run[0], run[-1]
        period = (late - early) / (last - first) if last > first else 1 / rate
        knots += [(early - (first - start) * period, start), *run, (late + (stop - last) * period, stop)]
    moments, numbers = np.array(knots).T
    return np.maximum.accumulate(moments), np.minimum(numbers, len(times) - 1)


def _scan(path: Path, size: int, warnings: set[str]) -> dict[int, _Stream]:
    streams: dict[int, _Stream] = {}
    wanted: dict[int, float] = {}  # each one's latest time
    for tag, number, content in xdf.walk(path, size, warnings):
        if tag == Tag.STREAM_HEADER and number not in streams:
            streams[number] = stream = _Stream(StreamHeader.parse(content))
            if stream.is_eeg or stream.is_markers:
                wanted[number] = 0.0
        elif tag == Tag.CLOCK_OFFSET and number in wanted and len(content) == 16:
            when, offset = struct.unpack("<dd", content)
            if abs(when) + abs(offset) < 1e12:
                streams[number].offsets.append((when, offset, len(streams[number].times)))
        elif tag == Tag.SAMPLES and number in wanted:
            stream = streams[number]
            try:
                times, values = stream.header.samples(content, wanted[number])
            except ValueError:
                warnings.add(xdf.DAMAGED)
                continue
            wanted[number] = times[-1] if times else wanted[number]
            if stream.is_markers:
                stream.add_markers(times, values)
            else:
                stream.times.extend(times)
    return streams


def _tables(path: Path, size: int, number: int, header: StreamHeader) -> Iterator[Array]:
    values: list[bytes] = []
    started, previous = False, 0.0
    for tag, stream, content in xdf.walk(path, size, set()):
        started |= (tag, stream) == (Tag.STREAM_HEADER, number)
        if started and (tag, stream) == (Tag.SAMPLES, number):
            try:
                times, more = header.samples(content, previous)
            except ValueError:
                continue
            previous = times[-1] if times else previous
            values += more
            if len(values) >= _BATCH_SAMPLES:
                yield header.numbers(values)
                values = []
    yield header.numbers(values)


def _read_foreign(path: Path, size: int, rate: float | None) -> Recording:
    warnings: set[str] = set()
    streams = _scan(path, size, warnings)
    found = [n for n, stream in streams.items() if stream.is_eeg and stream.times]
    if not found:
        names = ", ".join(stream.header.field("name") for stream in streams.values()) or "none"
        raise InputError(f"It holds no EEG samples. Its streams: {names:.200}. Record a stream of type EEG.")
    number = max(found, key=lambda n: len(streams[n].times) * streams[n].header.channels)
    header = streams[number].header
    if len(found) > 1:
        warnings.add(f"It holds {len(found)} EEG streams. The largest is read: {header.field('name'):.80}.")
    labels = [label or f"Ch{n + 1}" for n, label in enumerate(header.of_channels("label"))]
    units, kinds = header.of_channels("unit"), [kind.lower() for kind in header.of_channels("type")]
    typed = [n for n in possible_eeg(labels, units) if kinds[n] == "eeg"]
    layout = Layout.of(labels, units, typed or None)
    times = streams[number].synchronised()
    timeline = measure(times)
    info = layout.info(header.rate or rate or round(timeline.rate or 0.0))
    gaps = timeline.gaps
    if timeline.rate and abs(timeline.rate / info.rate - 1) > 0.02:
        warnings.add(f"It is read at its stated {info.rate:g} Hz, but its times give {timeline.rate:.4g} Hz.")

    markers: list[Marker] = []
    knots = _smoothed(times, gaps, info.rate)
    for stream in streams.values():
        if stream.texts:
            places = np.interp(stream.synchronised(), *knots) / info.rate
            markers += [
                Marker(round(t, 7), text) for t, text in zip(places.tolist(), stream.texts, strict=True)
            ]
    lines = {column: TriggerLine(info.rate) for column in find_triggers(labels)}
    for table in _tables(path, size, number, header) if lines else ():
        for column, line in lines.items():
            markers += line.push(table[:, column])
        check_markers(markers)

    def chunks() -> Iterator[Chunk]:
        first = 0
        for table in _tables(path, size, number, header):
            yield from layout.chunks(table[:, layout.used], spread(gaps, first, len(table)))
            first += len(table)

    return Recording(
        path.name, info, len(times), tuple(markers), chunks, (*sorted(warnings), *layout.warnings)
    )


def read(path: Path, size: int, rate: float | None) -> Recording:
    """Only the first `size` bytes are read, so a file that is still growing reads the same each time."""
    tag, _, content = next(xdf.walk(path, size, set()), (0, 0, b""))
    if tag == Tag.FILE_HEADER and (about := xdf.parse_xml(content)).find(xdf.FORMAT_KEY) is not None:
        from bcid.recordings import xdf_own

        return xdf_own.read(path, size, about)
    return _read_foreign(path, size, rate)
