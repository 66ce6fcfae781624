"""XDF's chunks, to and from bytes. A file is `XDF:` and then chunks: a length, a tag and the content."""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

import numpy as np

from bcid.errors import InputError
from bcid.events import Array
from bcid.recordings.limits import CUT_OFF, MAX_COLUMNS, MAX_PIECE_BYTES
from bcid.text import decode, open_binary

MAGIC = b"XDF:"
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
DAMAGED = "A damaged stretch was skipped."

# bcid's own files say so in their header, and number their streams like this.
FORMAT_KEY, FORMAT_VERSION = "bcid_format", 1
EEG, GYRO, MARKERS, EVENTS, COMMANDS, SOURCE = range(1, 7)

_TYPES = {"float32": "<f4", "double64": "<f8", "int8": "<i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
_MAX_XML_BYTES = 2**22
_STAMP = struct.Struct("<d")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def _count(n: int) -> bytes:
    return bytes([1, n]) if n < 256 else struct.pack("<BI", 4, n)


def pack(tag: Tag, content: bytes, stream: int | None = None) -> bytes:
    head = struct.pack("<H", tag) if stream is None else struct.pack("<HI", tag, stream)
    return _count(len(head) + len(content)) + head + content


def pack_numbers(stream: int, runs: Sequence[tuple[float, Array]]) -> bytes:
    """Each run is the time of its first sample, and (samples, channels) that follow at the stream's rate."""
    parts = [_count(sum(len(values) for _, values in runs))]
    for time, values in runs:
        rows = np.zeros((len(values), 1 + 8 * values.shape[1]), np.uint8)
        rows[:, 1:] = np.ascontiguousarray(values, "<f8").view(np.uint8)
        parts += [b"\x08" + _STAMP.pack(time), rows.tobytes()[1:]]
    return pack(Tag.SAMPLES, b"".join(parts), stream)


def pack_texts(stream: int, texts: Sequence[tuple[float, str]]) -> bytes:
    parts = [_count(len(texts))]
    for time, text in texts:
        encoded = text.encode(errors="replace")
        parts += [b"\x08" + _STAMP.pack(time), _count(len(encoded)), encoded]
    return pack(Tag.SAMPLES, b"".join(parts), stream)


def _take_count(data: bytes, at: int) -> tuple[int, int]:
    if at >= len(data) or data[at] not in (1, 4, 8) or (end := at + 1 + data[at]) > len(data):
        raise ValueError("not a count")
    return int.from_bytes(data[at + 1 : end], "little"), end


def parse_xml(content: bytes) -> ElementTree.Element:
    text = decode(content) if len(content) < _MAX_XML_BYTES else ""
    try:
        if "<!DOCTYPE" not in text:  # which could define entities that grow without end
            return ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError):
        pass
    raise InputError("One of its XDF headers is damaged. Copy or record it again.")


@dataclass(frozen=True, slots=True)
class StreamHeader:
    xml: ElementTree.Element
    channels: int
    rate: float
    format: str

    @classmethod
    def parse(cls, content: bytes) -> "StreamHeader":
        xml = parse_xml(content)
        try:
            channels, rate = int(xml.findtext("channel_count", "")), float(xml.findtext("nominal_srate", ""))
        except ValueError:
            channels, rate = -1, 0.0
        kind = xml.findtext("channel_format", "").strip()
        if channels < 0 or not 0 <= rate < math.inf or kind not in (*_TYPES, "string"):
            raise InputError(
                "One of its streams has no usable size, rate or format. Copy or record it again."
            )
        return cls(xml, channels, rate, kind)

    def field(self, name: str) -> str:
        return self.xml.findtext(name, "").strip()

    def of_channels(self, name: str) -> list[str]:
        """Each channel's `label`, `unit` or `type`; empty where it is not given."""
        if self.channels > MAX_COLUMNS:
            raise InputError(f"It has {self.channels} channels and the limit is {MAX_COLUMNS}. Record fewer.")
        given = [node.findtext(name, "").strip() for node in self.xml.iterfind("desc/channels/channel")]
        return (given + [""] * self.channels)[: self.channels]

    def samples(self, content: bytes, previous: float) -> tuple[list[float], list[bytes]]:
        """Each sample's time, and its values or each of its texts. ValueError if the chunk is damaged."""
        count, at = _take_count(content, 0)
        size = 0 if self.format == "string" else self.channels * np.dtype(_TYPES[self.format]).itemsize
        step = 1 / self.rate if self.rate else 0.0
        times, values = [], []
        try:
            for _ in range(count):
                if content[at]:
                    (previous,), at = _STAMP.unpack_from(content, at + 1), at + 9
                else:
                    previous, at = previous + step, at + 1
                times.append(previous)
                if size:
                    values.append(content[at : (at := at + size)])
                    continue
                for _ in range(self.channels):
                    length, at = _take_count(content, at)
                    values.append(content[at : (at := at + length)])
        except (IndexError, struct.error):
            raise ValueError("too short") from None
        if at != len(content) or not sum(map(abs, times)) < 1e20:
            raise ValueError("not samples")
        return times, values

    def numbers(self, values: list[bytes]) -> Array:
        """(samples, channels)"""
        with np.errstate(invalid="ignore"):
            flat = np.frombuffer(b"".join(values), _TYPES[self.format]).astype(np.float64)
        return flat.reshape(len(values), self.channels)


def _skip_to_boundary(file: IO[bytes]) -> bool:
    tail = b""
    while block := file.read(2**16):
        if (found := (data := tail + block).find(BOUNDARY_MARK)) >= 0:
            file.seek(found + len(BOUNDARY_MARK) - len(data), 1)
            return True
        tail = data[-len(BOUNDARY_MARK) :]
    return False


def walk(path: Path, size: int, warnings: set[str]) -> Iterator[tuple[int, int, bytes]]:
    """The tag, stream and content of each whole chunk in the first `size` bytes."""
    with open_binary(path) as file:
        at = file.seek(len(MAGIC))
        while at < size:
            width = file.read(1)
            length = int.from_bytes(file.read(width[0]), "little") if width in (b"\1", b"\4", b"\10") else 0
            if 2 <= length <= min(MAX_PIECE_BYTES, size - file.tell()):
                tag = int.from_bytes(file.read(2), "little")
                named = 4 * (tag not in (Tag.FILE_HEADER, Tag.BOUNDARY) and length >= 6)
                yield tag, int.from_bytes(file.read(named), "little"), file.read(length - 2 - named)
            else:
                file.seek(at + 1)
                if not _skip_to_boundary(file) or file.tell() > size:
                    warnings.add(CUT_OFF)
                    return
                warnings.add(DAMAGED)
                yield Tag.BOUNDARY, 0, BOUNDARY_MARK
            at = file.tell()
