"""The numbers, texts, cells and structures of a MATLAB 5 to 7 file.

scipy has a reader, but a damaged file can crash it, and it unpacks whatever size a file claims.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from bcid.errors import InputError

MAX_BYTES = 512 * 2**20  # of all the variables, unpacked

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CHARACTERS = {**_NUMBERS, 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _TEXT, _FIRST_NUMERIC, _LAST_NUMERIC = 1, 2, 4, 6, 15
_MAX_DEPTH = 8

TOO_LARGE = f"It is larger than the limit of {MAX_BYTES >> 20} MiB for MATLAB files. Export it as EDF."


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes, packed into the tag itself
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(data: memoryview, order: str, depth: int) -> tuple[str, Any]:
    """A name, and an array, a list of texts or cells, a dictionary, or None for any other kind."""
    if not data or depth > _MAX_DEPTH:
        return "", None
    parts = _elements(data, order)
    kind = struct.unpack_from(f"{order}I", next(parts)[1])[0] & 0xFF
    if kind not in (_CELL, _STRUCT, _TEXT) and not _FIRST_NUMERIC <= kind <= _LAST_NUMERIC:
        return "", None
    shape = np.frombuffer(next(parts)[1], f"{order}u4")[:32].tolist()
    name = bytes(next(parts)[1]).decode("latin-1")
    if kind == _CELL:
        return name, [_matrix(inner, order, depth + 1)[1] for _, inner in parts]
    if kind == _STRUCT:
        (width,), packed = struct.unpack(f"{order}I", next(parts)[1]), bytes(next(parts)[1])
        keys = [
            packed[n : n + width].strip(b"\0").decode("latin-1") for n in range(0, len(packed), width or 1)
        ]
        return name, {
            key: _matrix(inner, order, depth + 1)[1] for key, (_, inner) in zip(keys, parts, strict=False)
        }
    stored, raw = next(parts)
    if kind != _TEXT:
        return name, np.frombuffer(raw, order + _NUMBERS[stored]).reshape(shape, order="F")
    text = (
        bytes(raw).decode()
        if stored == _UTF8
        else "".join(map(chr, np.frombuffer(raw, order + _CHARACTERS[stored])))
    )
    rows = shape[0] if text and math.prod(shape) == len(text) else 1
    return name, [text[row::rows].strip() for row in range(rows)]


def variables(data: bytes) -> dict[str, Any]:
    order = "<" if data[126:128] == b"IM" else ">"
    found: dict[str, Any] = {}
    room = MAX_BYTES
    try:
        for kind, content in _elements(memoryview(data)[128:], order):
            if kind == _COMPRESSED:
                kind, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(content[:1024], 8))
                if (room := room - size) < 0:
                    raise InputError(TOO_LARGE)
                content = memoryview(zlib.decompressobj().decompress(content, size + 8))[8:]
            if kind == _MATRIX:
                name, found[name] = _matrix(content, order, 0)
    except (ValueError, TypeError, LookupError, OverflowError, StopIteration, struct.error, zlib.error):
        raise InputError("It is damaged or cut off. Download or save it again.") from None
    return found
