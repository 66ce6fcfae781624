"""Reads EDF(+) and BDF(+), a few records at a time. Headers that bend the rules, as Emotiv's do, pass."""

import math
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bcid.errors import InputError
from bcid.events import Array, Chunk, Marker
from bcid.recordings.columns import Layout, TriggerLine, find_eeg, find_triggers, words
from bcid.recordings.limits import CUT_OFF, MAX_COLUMNS, MAX_PIECE_BYTES, check_markers
from bcid.recordings.recording import Recording
from bcid.recordings.timeline import Gaps, spread
from bcid.text import decode, open_binary

Records = NDArray[np.uint8]  # (records, bytes)

_BATCH_BYTES = 2**18
# Label, transducer, unit, physical and digital ranges, filters, samples a record.
FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
# Annotations for what EDF+C cannot say. MNE passes over stretches whose annotation begins with BAD.
GAP_NOTE, PADDING_NOTE = "BAD gap, seconds lost: ", "BAD padding"
_GAP = re.compile(GAP_NOTE + r"(\d{1,12}\.\d+)")
_TIMING = re.compile(rb"([+-]\d{1,15}(?:\.\d*)?)(?:\x15(\d{1,15}(?:\.\d*)?)?)?")
_CURE = "Copy or export the recording again."


def recognises(head: bytes) -> bool:
    return head.startswith(b"\xffBIOSEMI") or (head[:1] == b"0" and head[1:8].strip(b" \0") == b"")


def _text(field: bytes) -> str:
    return decode(field.replace(b"\0", b" ")).strip()


def _number(field: bytes, what: str, least: float = -math.inf, most: float = math.inf) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        value = math.nan
    if not (math.isfinite(value) and least <= value <= most):
        raise InputError(f"Its header is damaged: {what} is {_text(field)!r}. {_CURE}")
    return value


@dataclass(frozen=True, slots=True)
class _Signal:
    label: str
    unit: str
    ranges: tuple[bytes, ...]  # parsed on use: a signal that is not read may have any
    count: int  # samples a record
    start: int  # byte in the record
    width: int  # bytes a sample

    def raw(self, records: Records) -> Records:
        return records[:, self.start : self.start + self.count * self.width]

    def digital(self, records: Records) -> NDArray[np.int32]:
        padded = np.zeros((len(records) * self.count, 4), np.uint8)
        padded[:, 4 - self.width :] = self.raw(records).reshape(-1, self.width)
        values: NDArray[np.int32] = padded.view("<i4")[:, 0] >> 8 * (4 - self.width)
        return values

    def calibration(self) -> tuple[float, float]:
        """Gain and offset, from digital to physical."""
        low, high, least, most = (_number(f, f"the range of {self.label}", -1e12, 1e12) for f in self.ranges)
        if abs(most - least) < 1:
            raise InputError(f"Its header is damaged: {self.label} has an empty digital range. {_CURE}")
        gain = (high - low) / (most - least)
        return gain, low - gain * least

    def physical(self, records: Records) -> Array:
        gain, offset = self.calibration()
        return self.digital(records) * gain + offset

    def codes(self, records: Records) -> Array:
        # BioSemi keeps the amplifier's own state above the 16 trigger bits.
        if self.width == 3 and self.label.lower() == "status":
            return (self.digital(records) & 0xFFFF).astype(np.float64)
        return np.round(self.physical(records))


class _File:
    def __init__(self, path: Path) -> None:
        self._path = path
        with open_binary(path) as file:
            head = file.read(256)
            count = int(_number(head[252:], "the number of signals", 1)) if len(head) == 256 else 1
            if count > MAX_COLUMNS:
                raise InputError(f"It has {count} signals and the limit is {MAX_COLUMNS}. Export fewer.")
            table = file.read(256 * count)
            self._start = file.tell()
            size = file.seek(0, 2)
        if len(table) < 256 * count:
            raise InputError(f"It ends inside its header. {_CURE}")
        self.signals = list(_signals(table, count, width=3 if head[0] == 0xFF else 2))
        self._record_bytes = sum(signal.count * signal.width for signal in self.signals)
        if not 0 < self._record_bytes <= MAX_PIECE_BYTES:
            raise InputError(
                f"Its header claims records of {self._record_bytes:,} bytes; the limit is "
                f"{MAX_PIECE_BYTES >> 20} MiB. {_CURE}"
            )
        self.record_s = _number(head[244:252], "the length of a record", 0)
        self.discontinuous = head[195:197] == b"+D"
        claimed = int(_number(head[236:244], "the number of records", -1))
        present = (size - self._start) // self._record_bytes
        # A recorder that was stopped short leaves the count at -1 or 0.
        self.records = min(claimed, present) if claimed > 0 else present
        self.warnings = [] if claimed == self.records else [CUT_OFF]
        if present > self.records:
            self.warnings.append(f"{present - self.records} records past those in its header are left out.")

    def batches(self) -> Iterator[tuple[int, Records]]:
        """The number of each batch's first record, and the batch."""
        step = max(1, _BATCH_BYTES // self._record_bytes)
        with open_binary(self._path) as file:
            file.seek(self._start)
            for first in range(0, self.records, step):
                wanted = min(step, self.records - first) * self._record_bytes
                if len(data := file.read(wanted)) < wanted:
                    raise InputError("It grew shorter while it was read. Try again.")
                yield first, np.frombuffer(data, np.uint8).reshape(-1, self._record_bytes)


def _signals(table: bytes, count: int, width: int) -> Iterator[_Signal]:
    fields, at = [], 0
    for size in FIELD_WIDTHS:
        fields.append([table[at + n * size : at + (n + 1) * size] for n in range(count)])
        at += count * size
    start = 0
    for label, _, unit, *ranges, _, samples in zip(*fields, strict=True):
        length = int(_number(samples, f"the samples in a record of {_text(label)}", 0))
        yield _Signal(_text(label), _text(unit), tuple(ranges), length, start, width)
        start += length * width


def _annotation_lists(data: bytes) -> Iterator[tuple[float, float, list[bytes]]]:
    """Onset, duration and texts. A record's first list has an empty text and gives the record's own time."""
    for entry in filter(None, data.rstrip(b"\0").split(b"\0")):
        timing, *texts = entry.split(b"\x14")
        if found := _TIMING.fullmatch(timing):
            yield float(found[1]), float(found[2] or 0), texts


def _annotations(file: _File, rate: float) -> tuple[list[Marker], Gaps]:
    """The annotations, in signal time."""
    signals = [s for s in file.signals if s.label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS")]
    found: list[Marker] = []
    runs: list[tuple[float, int]] = []  # where each unbroken run starts: clock, record
    gaps: Gaps = {}
    for first, records in file.batches() if signals else ():
        for record, row in enumerate(np.hstack([signal.raw(records) for signal in signals]), first):
            for n, (onset, duration, texts) in enumerate(_annotation_lists(row.tobytes())):
                found += [Marker(onset, text, duration) for raw in texts if (text := _text(raw))]
                if not runs:
                    runs.append((onset if texts[:1] == [b""] else 0.0, 0))
                elif n == 0 and file.discontinuous:
                    lost = onset - runs[-1][0] - (record - runs[-1][1]) * file.record_s
                    if lost > 0.5 / rate:
                        runs.append((onset, record))
                        gaps[round(record * file.record_s * rate)] = round(lost, 7)
        check_markers(found)

    def in_signal_time(marker: Marker) -> Marker:
        run = max(0, bisect_right(runs, (marker.t, math.inf)) - 1)
        end = runs[run + 1][1] * file.record_s if run + 1 < len(runs) else math.inf
        return replace(marker, t=round(min(end, marker.t - runs[run][0] + runs[run][1] * file.record_s), 7))

    found = list(map(in_signal_time, found))
    gaps |= {
        round(marker.t * rate): float(gap[1]) for marker in found if (gap := _GAP.fullmatch(marker.text))
    }
    return [marker for marker in found if not _GAP.fullmatch(marker.text)], gaps


def _triggers(file: _File) -> list[Marker]:
    labels = [signal.label for signal in file.signals]
    named = {words(signal.label): signal for signal in file.signals if signal.count}
    index, value = named.get("markerindex"), named.get("markervalueint")
    signals = [file.signals[n] for n in find_triggers(labels) if file.signals[n].count]
    lines = [(s, TriggerLine(s.count / file.record_s)) for s in [*signals, index] if s]
    markers: list[Marker] = []
    for _, records in file.batches() if lines else ():
        for signal, line in lines:
            codes = signal.codes(records)
            if signal is index and value and value.count == index.count:
                # EmotivPRO numbers its markers in one signal and gives their values in another.
                values = value.codes(records)
                codes = np.where((codes != 0) & (values != 0), values, codes)
            markers += line.push(codes)
        check_markers(markers)
    return markers


def read(path: Path) -> Recording:
    file = _File(path)
    signals = file.signals
    labels, units = [signal.label for signal in signals], [signal.unit for signal in signals]
    eeg = find_eeg(labels, units)
    count = max(Counter(signals[n].count for n in eeg).items(), key=lambda c: c[::-1], default=(0, 0))[0]
    if others := [labels[n] for n in eeg if signals[n].count != count]:
        file.warnings.append(f"Left out, for having another sampling rate: {', '.join(others)}.")
    layout = Layout.of(labels, units, [n for n in eeg if signals[n].count == count])
    if not file.record_s or not all(signals[n].count for n in layout.used):
        raise InputError(f"Its header is damaged: its records have no length. {_CURE}")
    info = layout.info(round(count / file.record_s, 6))
    for n in layout.used:
        signals[n].calibration()
    markers, gaps = _annotations(file, info.rate)

    samples = file.records * count
    if markers and markers[-1].text == PADDING_NOTE:
        samples = max(0, min(samples, round(markers.pop().t * info.rate)))

    def chunks() -> Iterator[Chunk]:
        for first, records in file.batches():
            ticks = np.arange(min(len(records) * count, samples - first * count))
            columns = [signals[n].physical(records)[ticks * signals[n].count // count] for n in layout.used]
            yield from layout.chunks(np.column_stack(columns), spread(gaps, first * count, len(ticks)))

    markers += _triggers(file)
    return Recording(path.name, info, samples, tuple(markers), chunks, (*file.warnings, *layout.warnings))
