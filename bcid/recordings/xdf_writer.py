"""Writes a stream as XDF that any reader opens, and from which bcid gets back exactly what it was given.

The file grows by batches. Each ends with an entry in the `Source` stream, which holds what the samples
cannot: gaps, contact and the source's events. A batch that lacks its entry was cut off.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from bcid.blocks import shifted
from bcid.commands import Order
from bcid.events import Array, Chunk, Event, HeadMotion, Json, Marker, Reading, Request, StreamInfo, Tick
from bcid.files import replacing
from bcid.recordings import xdf_format as xdf
from bcid.recordings.xdf_format import Tag

_BATCH_VALUES = 2**16
# These are the clock, a page's own talk, or in the chunks already.
_NOT_KEPT = (Tick, Request, HeadMotion, Marker, Reading)
_TEXT_STREAMS = {xdf.MARKERS: "Markers", xdf.EVENTS: "Events", xdf.COMMANDS: "Commands", xdf.SOURCE: "Source"}


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else str(value)


def to_json(value: Json) -> str:
    return json.dumps(value, separators=(",", ":"), default=_plain)


def order_json(order: Order) -> Json:
    return {"actuator": order.actuator, **order.command.to_json()}


def _xml(channels: Sequence[Json] = (), **fields: object) -> bytes:
    def fill(parent: ElementTree.Element, values: Json) -> None:
        for name, value in values.items():
            ElementTree.SubElement(parent, name).text = re.sub(r"[\0-\x1f\ud800-\udfff]", " ", str(value))

    fill(root := ElementTree.Element("info"), fields)
    if channels:
        listed = ElementTree.SubElement(ElementTree.SubElement(root, "desc"), "channels")
        for channel in channels:
            fill(ElementTree.SubElement(listed, "channel"), channel)
    return b'<?xml version="1.0"?>' + ElementTree.tostring(root)


@dataclass(slots=True)
class _Batch:
    first: int
    notes: list[Json] = field(default_factory=list)
    # By the seconds lost before it: each unbroken run's time and chunks.
    runs: dict[float, tuple[float, list[Chunk]]] = field(default_factory=dict)
    texts: dict[int, list[tuple[float, str]]] = field(default_factory=dict)


class XdfEncoder:
    """Items in, bytes out. `start` is the signal time of the first sample, from which the file counts."""

    def __init__(self, info: StreamInfo, start: float = 0.0) -> None:
        self.info, self.start = info, start
        self.samples = 0
        self._lost = 0.0  # XDF's clock runs on through a gap, and signal time does not
        self._contact: Array | None = None
        self._state: tuple[bytes | None, bool, bool] | None = None
        self._batch = _Batch(0)
        self._numeric = {xdf.EEG: ("EEG", info.channels, "microvolts")} if info.channels else {}
        if "gyro" in info.offers:
            self._numeric[xdf.GYRO] = ("Gyro", ("X", "Y", "Z"), "degrees/second")
        self._written: dict[int, tuple[float, float, int]] = {}  # first time, last time, samples

    def header(self) -> bytes:
        info = self.info
        stream = {
            "channels": info.channels,
            "rate": info.rate,
            "rails": info.rails,
            "offers": sorted(info.offers),
        }
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        about = _xml(version="1.0", datetime=now, bcid_format=xdf.FORMAT_VERSION, bcid_stream=to_json(stream))
        parts = [xdf.MAGIC, xdf.pack(Tag.FILE_HEADER, about)]
        texts = {number: (kind, (), "") for number, kind in _TEXT_STREAMS.items()}
        for number, (kind, labels, unit) in (self._numeric | texts).items():
            described = _xml(
                [{"label": label, "unit": unit, "type": kind} for label in labels],
                name=f"bcid {kind}",
                type=kind,
                channel_count=len(labels) or 1,
                nominal_srate=info.rate if labels else 0,
                channel_format="double64" if labels else "string",
            )
            parts += [
                xdf.pack(Tag.STREAM_HEADER, described, number),
                xdf.pack(Tag.CLOCK_OFFSET, bytes(16), number),
            ]
        return b"".join(parts)

    def footer(self) -> bytes:
        parts = []
        for number in self._numeric | _TEXT_STREAMS:
            first, last, count = self._written.get(number, (0.0, 0.0, 0))
            summary = _xml(first_timestamp=first, last_timestamp=last, sample_count=count)
            parts.append(xdf.pack(Tag.STREAM_FOOTER, summary, number))
        return b"".join(parts)

    def encode(self, items: Iterable[object]) -> Iterator[bytes]:
        """Whole batches, each to be written in one call. Only chunks, events and orders are kept."""
        most = _BATCH_VALUES // (len(self.info.channels) + 3)
        for item in items:
            if isinstance(item, Chunk):
                while len(item.data) > (room := most - self.samples + self._batch.first):
                    head, item = split(item, room)
                    self._add_chunk(head)
                    yield self._finish_batch()
                self._add_chunk(item)
            elif isinstance(item, Order):
                t = round(self.samples / self.info.rate, 7)
                self._add_text(xdf.COMMANDS, t, to_json({"t": t, **order_json(item)}))
            elif isinstance(item, Event) and not isinstance(item, _NOT_KEPT):
                event = shifted(item, -self.start)
                self._add_text(xdf.EVENTS, event.t, to_json(event.to_json()))
        if self._batch.notes or self._batch.texts:
            yield self._finish_batch()

    def _add_text(self, stream: int, t: float, text: str) -> None:
        self._batch.texts.setdefault(stream, []).append((t + self._lost, text))

    def _add_chunk(self, chunk: Chunk) -> None:
        batch, t = self._batch, self.samples / self.info.rate
        self._lost += chunk.gap
        if chunk.contact is not None:
            self._contact = chunk.contact
        contact = self._contact
        state = (None if contact is None else contact.tobytes(), chunk.gyro is not None, chunk.late)
        if chunk.gap or chunk.events or state != self._state:
            self._state = state
            note = {
                "gap": chunk.gap,
                "contact": contact is not None and [None if np.isnan(c) else c for c in contact.tolist()],
                "gyro": chunk.gyro is not None and xdf.GYRO in self._numeric,
                "late": chunk.late,
                "events": [event.to_json() for event in chunk.events],
            }
            batch.notes.append({"at": self.samples - batch.first} | {k: v for k, v in note.items() if v})
            for event in chunk.events:
                if isinstance(event, Marker):
                    self._add_text(xdf.MARKERS, t + event.t, event.text)
        if len(chunk.data):
            batch.runs.setdefault(self._lost, (t + self._lost, []))[1].append(chunk)
            self.samples += len(chunk.data)

    def _finish_batch(self) -> bytes:
        batch, count = self._batch, self.samples - self._batch.first
        parts = [xdf.pack(Tag.BOUNDARY, xdf.BOUNDARY_MARK)]
        for stream in self._numeric if count else ():
            runs = [
                (t, np.concatenate([_values(stream, c) for c in chunks])) for t, chunks in batch.runs.values()
            ]
            parts.append(xdf.pack_numbers(stream, runs))
            self._tally(stream, runs[0][0], runs[-1][0] + (len(runs[-1][1]) - 1) / self.info.rate, count)
        entry = {"first": batch.first, "samples": count, "notes": batch.notes}
        self._add_text(xdf.SOURCE, self.samples / self.info.rate, to_json(entry))
        for stream, texts in batch.texts.items():
            parts.append(xdf.pack_texts(stream, texts))
            self._tally(stream, texts[0][0], texts[-1][0], len(texts))
        self._batch, self._state = _Batch(self.samples), None
        return b"".join(parts)

    def _tally(self, stream: int, first: float, last: float, count: int) -> None:
        first, _, earlier = self._written.get(stream, (first, last, 0))
        self._written[stream] = (first, last, earlier + count)


def _values(stream: int, chunk: Chunk) -> Array:
    if stream == xdf.EEG:
        return chunk.data
    return np.full((len(chunk.data), 3), np.nan) if chunk.gyro is None else chunk.gyro


def split(chunk: Chunk, at: int) -> tuple[Chunk, Chunk]:
    """The first part keeps the gap and the events."""
    head, tail = (None, None) if chunk.gyro is None else (chunk.gyro[:at], chunk.gyro[at:])
    return (
        Chunk(chunk.data[:at], chunk.gap, head, chunk.contact, chunk.events, chunk.late),
        Chunk(chunk.data[at:], 0.0, tail, chunk.contact, (), chunk.late),
    )


def write_xdf(path: Path, info: StreamInfo, items: Iterable[object], start: float = 0.0) -> None:
    """A whole file or none, from a hub's items or a recording's chunks. It blocks until the disk has it."""
    encoder = XdfEncoder(info, start)
    with replacing(path) as file:
        file.write(encoder.header())
        file.writelines(encoder.encode(items))
        file.write(encoder.footer())
