"""Reads back what `xdf_writer` wrote: the same samples, gaps, contact and events."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from pydantic import ConfigDict, Field, TypeAdapter

from bcid import events
from bcid.blocks import shifted
from bcid.errors import InputError
from bcid.events import Array, Chunk, Event, Json, Marker, StreamInfo
from bcid.recordings import xdf_format as xdf
from bcid.recordings.limits import CUT_OFF, check_markers
from bcid.recordings.recording import Recording
from bcid.recordings.xdf_format import StreamHeader, Tag
from bcid.settings import Settings

_EVENTS = {kind.kind: kind for kind in vars(events).values() if Event in getattr(kind, "__bases__", ())}


class _Note(Settings):
    """Holds from sample `at` of its batch up to the next note."""

    at: int = Field(ge=0)
    gap: float = Field(0.0, ge=0)
    contact: list[float | None] | None = None
    gyro: bool = False
    late: bool = False
    events: list[Json] = Field(default_factory=list)


class _Entry(Settings):
    first: int = Field(ge=0, le=2**48)
    samples: int = Field(ge=0, le=2**16)
    notes: list[_Note]


@cache
def _checker(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(tuple[kind], config=ConfigDict(allow_inf_nan=False))


def _events(told: list[Json]) -> Iterator[Event]:
    """One that only a plugin knows, or that is damaged, is passed over: it must not cost the samples."""
    for fields in told:
        if kind := _EVENTS.get(str(fields.get("event"))):
            with suppress(ValueError):
                yield from _checker(kind).validate_python([fields])


def _chunks(entry: _Entry, info: StreamInfo, numbers: dict[int, Array]) -> list[Chunk]:
    """ValueError if the parts of the batch do not fit together."""
    data = numbers.get(xdf.EEG, np.zeros((0 if info.channels else entry.samples, len(info.channels))))
    gyro = numbers.get(xdf.GYRO, np.zeros((0, 3)))
    edges = [*(note.at for note in entry.notes), entry.samples]
    if data.shape != (entry.samples, len(info.channels)) or edges[0] or edges != sorted(edges):
        raise ValueError("samples are missing")
    chunks = []
    for note, stop in zip(entry.notes, edges[1:], strict=True):
        if note.gyro and gyro.shape != (entry.samples, 3):
            raise ValueError("the gyro is missing")
        contact = None if note.contact is None else np.array(note.contact, float).reshape(len(info.channels))
        span, told = slice(note.at, stop), tuple(_events(note.events))
        chunks.append(
            Chunk(data[span], note.gap, gyro[span] if note.gyro else None, contact, told, note.late)
        )
    return chunks


def _as_written(path: Path, size: int, info: StreamInfo, warnings: set[str]) -> Iterator[Chunk]:
    headers: dict[int, StreamHeader] = {}
    numbers: dict[int, Array] = {}
    expected, closed = 0, False
    for tag, stream, content in xdf.walk(path, size, warnings):
        closed = tag == Tag.STREAM_FOOTER and stream == xdf.SOURCE
        if tag == Tag.STREAM_HEADER:
            headers[stream] = StreamHeader.parse(content)
        elif tag == Tag.BOUNDARY:
            numbers = {}
        elif tag == Tag.SAMPLES and stream in headers and stream in (xdf.EEG, xdf.GYRO, xdf.SOURCE):
            try:
                _, values = headers[stream].samples(content, 0.0)
                if stream != xdf.SOURCE:
                    numbers[stream] = headers[stream].numbers(values)
                    continue
                entry = _Entry.model_validate(json.loads(b"".join(values)))
                chunks = _chunks(entry, info, numbers)
            except (ValueError, KeyError, RecursionError):
                warnings.add(xdf.DAMAGED)
                continue
            if chunks and entry.first != expected:
                chunks[0] = replace(chunks[0], gap=chunks[0].gap + abs(entry.first - expected) / info.rate)
            expected = entry.first + entry.samples if chunks else expected
            yield from chunks
    if not closed:
        warnings.add(CUT_OFF)


def read(path: Path, size: int, about: Element) -> Recording:
    if (version := about.findtext(xdf.FORMAT_KEY)) != str(xdf.FORMAT_VERSION):
        raise InputError(f"It is in format {version!s:.20}, from a newer bcid. Upgrade bcid.")
    try:
        (info,) = _checker(StreamInfo).validate_python([json.loads(about.findtext("bcid_stream", ""))])
    except (ValueError, RecursionError):
        raise InputError("Its header is damaged. Copy or record it again.") from None
    warnings: set[str] = set()
    samples = 0
    markers: list[Marker] = []
    for chunk in _as_written(path, size, info, warnings):
        moved = (shifted(event, samples / info.rate) for event in chunk.events if isinstance(event, Marker))
        markers += [marker for marker in moved if isinstance(marker, Marker)]
        samples += len(chunk.data)
        check_markers(markers)

    def chunks() -> Iterator[Chunk]:
        gap, told = 0.0, list[Event]()  # what a chunk without samples said goes with the next
        for chunk in _as_written(path, size, info, set()):
            gap += chunk.gap
            told += [event for event in chunk.events if not isinstance(event, Marker)]
            if len(chunk.data):
                yield replace(chunk, gap=gap, events=tuple(told))
                gap, told = 0.0, []

    return Recording(path.name, info, samples, tuple(markers), chunks, tuple(sorted(warnings)))
