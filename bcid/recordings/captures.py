"""Reads a headset's own bytes, as they were captured, through the parser that its live source uses."""

import re
from collections.abc import Iterator
from pathlib import Path

from bcid.errors import InputError
from bcid.events import Chunk
from bcid.recordings.delimited import lines
from bcid.recordings.limits import CUT_OFF
from bcid.recordings.recording import Recording
from bcid.text import open_binary
from bcid.wire import athena, thinkgear

_READ_BYTES = 2**15
_NOTIFICATION = re.compile(r"(273e[-0-9a-f]{32})[\s\",;]{1,8}((?:[0-9a-f]{2})*)", re.IGNORECASE)


def is_thinkgear(head: bytes) -> bool:
    """Any bytes hold a good packet now and then, so good packets must be a fair share of them."""
    if head.count(b"\xaa\xaa") < len(head) / 400:
        return False
    pieces = thinkgear.Parser().feed(head, last=True)
    good = sum(
        1 if isinstance(p, thinkgear.Row) else len(p) for p in pieces if not isinstance(p, thinkgear.Damage)
    )
    return good > len(head) / 100


def read_thinkgear(path: Path) -> Recording:
    def parsed(stream: thinkgear.ThinkGearStream) -> Iterator[Chunk]:
        with open_binary(path) as file:
            while data := file.read(_READ_BYTES):
                yield from stream.feed(data)
        yield from stream.feed(b"", last=True)

    stream = thinkgear.ThinkGearStream()
    samples = sum(len(chunk.data) for chunk in parsed(stream))
    if not samples:
        raise InputError(
            "It holds no raw EEG, only the headset's summaries. Capture at 57600 baud, from a headset that "
            "sends the raw wave."
        )
    warnings = (f"{stream.damaged_bytes:,} damaged bytes were skipped.",) if stream.damaged_bytes else ()
    return Recording(
        path.name, thinkgear.INFO, samples, (), lambda: parsed(thinkgear.ThinkGearStream()), warnings
    )


def is_athena(text: str) -> bool:
    return _NOTIFICATION.search(text) is not None


def read_athena(path: Path) -> Recording:
    """Each line is a time, a characteristic and a notification's bytes in hex."""
    cut_off = False

    def parsed() -> Iterator[Chunk]:
        nonlocal cut_off
        stream = athena.AthenaStream()
        for found in filter(None, map(_NOTIFICATION.search, lines(path))):
            data = bytes.fromhex(found[2])
            cut_off = not data or len(data) < data[0]
            yield from stream.feed(found[1].lower(), data)

    samples = sum(len(chunk.data) for chunk in parsed())
    if not samples:
        raise InputError(
            "It holds no EEG from a Muse S Athena. Capture with a preset that has EEG, such as p21."
        )
    return Recording(path.name, athena.INFO, samples, (), parsed, (CUT_OFF,) if cut_off else ())
