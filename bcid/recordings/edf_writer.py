"""Writes EDF+ or BDF+ a record at a time."""

import math
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcid.errors import InputError
from bcid.events import Array, Marker
from bcid.files import replacing
from bcid.recordings.edf import FIELD_WIDTHS, GAP_NOTE, PADDING_NOTE
from bcid.recordings.recording import Recording

_MOST = 9_999_998.0  # µV; a header's field holds no more
_COARSE_MICROVOLTS = 0.5
_CLOCK_BYTES = 24  # of the entry that gives each record's time


@dataclass(frozen=True, slots=True)
class _Extent:
    low: Array
    high: Array
    gaps: list[Marker]
    missing: int


def _extent(recording: Recording) -> _Extent:
    low, high = np.full((2, len(recording.info.channels)), np.nan)
    gaps, samples, missing = [], 0, 0
    for chunk in recording.read():
        if chunk.gap:
            gaps.append(Marker(samples / recording.info.rate, f"{GAP_NOTE}{chunk.gap:.6f}"))
        values = np.vstack([chunk.data, low, high])
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        samples, missing = samples + len(chunk.data), missing + int(np.isnan(chunk.data).sum())
    low, high = np.floor(np.nan_to_num(low)), np.ceil(np.nan_to_num(high))
    if max(-low.min(), high.max()) > _MOST:
        raise InputError(f"{recording.name} has values past 10 V, which EDF cannot hold. Convert it to CSV.")
    return _Extent(low, np.maximum(high, low + 1), gaps, missing)


def _seconds(value: float, sign: str = "") -> bytes:
    return f"{value:{sign}.7f}".rstrip("0").rstrip(".").encode()


def _annotation(marker: Marker) -> bytes:
    duration = b"\x15" + _seconds(marker.duration) if marker.duration > 0 else b""
    text = re.sub(r"[\0-\x1f]", " ", marker.text).encode(errors="replace")
    return _seconds(marker.t, "+") + duration + b"\x14" + text + b"\x14\0"


def _field(value: object, width: int) -> bytes:
    return re.sub(r"[^ -~]", "_", str(value))[:width].ljust(width).encode()


def _header(kind: str, records: int, record_s: str, signals: list[tuple[object, ...]]) -> bytes:
    # Neither the person nor the date is given away.
    fields = [
        ("X X X X", 80), ("Startdate X X X X", 80), ("01.01.85", 8), ("00.00.00", 8),
        (256 * (len(signals) + 1), 8), (f"{kind}+C", 44), (records, 8), (record_s, 8), (len(signals), 4),
    ]  # fmt: skip
    fields += [(signal[n], width) for n, width in enumerate(FIELD_WIDTHS) for signal in signals]
    start = b"\xffBIOSEMI" if kind == "BDF" else _field(0, 8)
    return start + b"".join(_field(*field) for field in fields) + b" " * 32 * len(signals)


def _records(recording: Recording, count: int) -> Iterator[Array]:
    """`count` samples each. The last is filled up with its final sample."""
    rest = np.zeros((0, len(recording.info.channels)))
    for chunk in recording.read():
        rest = np.concatenate([rest, chunk.data])
        while len(rest) >= count:
            yield rest[:count]
            rest = rest[count:]
    if len(rest):
        yield np.pad(rest, ((0, count - len(rest)), (0, 0)), "edge")


def write_edf(path: Path, recording: Recording, *, bdf: bool = False) -> list[str]:
    """Gives warnings of what the format could not keep."""
    kind, width = ("BDF", 3) if bdf else ("EDF", 2)
    least, most = -(2 ** (8 * width - 1)), 2 ** (8 * width - 1) - 1
    extent, count = _extent(recording), round(recording.info.rate)
    records, record_s = math.ceil(recording.samples / count), round(count / recording.info.rate, 6)
    padding = Marker(recording.duration, PADDING_NOTE, records * record_s - recording.duration)
    markers = [*recording.markers, *extent.gaps, *[padding] * bool(recording.samples % count)]
    notes = deque(_annotation(marker) for marker in sorted(markers, key=lambda marker: marker.t))
    # An annotation may stand in any record, so they are spread evenly.
    room = _CLOCK_BYTES + math.ceil(sum(map(len, notes)) / records) + max(map(len, notes), default=0)
    room += -room % width
    signals: list[tuple[object, ...]] = [
        (name, "", "uV", int(low), int(high), least, most, "", count)
        for name, low, high in zip(recording.info.channels, extent.low, extent.high, strict=True)
    ]
    signals.append((f"{kind} Annotations", "", "", -1, 1, least, most, "", room // width))
    step = (extent.high - extent.low) / (most - least)

    with replacing(path) as file:
        file.write(_header(kind, records, _seconds(record_s).decode(), signals))
        for number, record in enumerate(_records(recording, count)):
            digital = np.nan_to_num((record - extent.low) / step).round() + least
            file.write(digital.T.astype("<i4", order="C").view(np.uint8).reshape(-1, 4)[:, :width].tobytes())
            text = _seconds(number * record_s, "+") + b"\x14\x14\0"
            while notes and len(text) + len(notes[0]) <= room:
                text += notes.popleft()
            file.write(text.ljust(room, b"\0"))

    warnings = []
    if extent.missing:
        warnings.append(
            f"{kind} has no NaN: {extent.missing:,} values are written as their channel's lowest."
        )
    if step.max() > _COARSE_MICROVOLTS and not bdf:
        warnings.append(f"16 bits round it to steps of up to {step.max():.2g} µV. A .bdf file has 24 bits.")
    return warnings
