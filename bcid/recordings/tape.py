"""A live recording on disk: appended batch by batch, cut into files by size, and kept under a cap.

Every call blocks, so the daemon makes them from a thread.
"""

import contextlib
import math
import os
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from bcid.events import Chunk, StreamInfo
from bcid.recordings.xdf_writer import XdfEncoder, split

SYNC_S = 0.9
CUT_EVERY_S = 4  # a file begins on a vote, at every usual vote rate, so its replay votes at the same moments

_NAME = re.compile(r"bcid-(\d{6,})-\d{8}T\d{6}\.xdf")


@dataclass(frozen=True, slots=True)
class Shelf:
    """A folder of numbered files. They are ordered by number, because a Pi's clock may be anywhere."""

    folder: Path
    file_bytes: float
    total_bytes: float

    def _files(self) -> list[tuple[int, Path]]:
        named = ((_NAME.fullmatch(path.name), path) for path in self.folder.iterdir())
        return sorted((int(name[1]), path) for name, path in named if name)

    def next_path(self) -> Path:
        """Deletes the oldest files, until one more fits under the cap."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        files = self._files()
        room = self.total_bytes - self.file_bytes
        for _, path in reversed(files):
            with contextlib.suppress(FileNotFoundError):
                if (room := room - path.stat().st_size) < 0:
                    path.unlink()
        return (
            self.folder / f"bcid-{files[-1][0] + 1 if files else 1:06}-{time.strftime('%Y%m%dT%H%M%S')}.xdf"
        )


@dataclass(frozen=True, slots=True)
class NamedFile:
    """One file of any size. If the headset comes back with other channels, `name-2.xdf` follows it."""

    path: Path
    file_bytes = math.inf

    def next_path(self) -> Path:
        names = (self.path.with_stem(f"{self.path.stem}-{n}") if n > 1 else self.path for n in count(1))
        return next(path for path in names if not os.path.lexists(path))


class _OpenFile:
    def __init__(self, path: Path) -> None:
        self.path, self.size = path, 0
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o600)
        self._synced_at = -math.inf

    def append(self, data: bytes) -> None:
        """All of it or none, so that the file always ends on a whole chunk."""
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]
        except OSError:
            os.ftruncate(self._descriptor, self.size)
            raise
        self.size += len(data)

    def sync(self) -> None:
        if time.monotonic() - self._synced_at >= SYNC_S:
            self._synced_at = time.monotonic()
            os.fsync(self._descriptor)

    def close(self) -> None:
        try:
            os.fsync(self._descriptor)
        finally:
            os.close(self._descriptor)
            if not self.size:
                self.path.unlink(missing_ok=True)


def _stretch_bytes(info: StreamInfo) -> float:
    """More than is usually written from one chance of a cut to the next, with the footer."""
    sample = 8 * len(info.channels) + 1 + 25 * ("gyro" in info.offers)
    return CUT_EVERY_S * (info.rate * sample + 8000)


class Tape:
    """`start` is the signal time at which the first stream is joined. A file begins with a sample."""

    def __init__(self, place: Shelf | NamedFile, start: float = 0.0) -> None:
        self.path: Path | None = None  # the newest file
        self._place, self._start = place, start
        self._encoder: XdfEncoder | None = None
        self._file: _OpenFile | None = None
        self._items: list[object] = []  # of this call, for the present file
        self._samples = 0  # since signal time 0
        self._cut_at = math.inf

    def write(self, items: Iterable[object]) -> None:
        for item in items:
            if isinstance(item, StreamInfo):
                self.end_file()
                self._encoder, self._samples = XdfEncoder(item, self._start), round(self._start * item.rate)
                self._start = 0.0
            elif isinstance(item, Chunk):
                self._add(item)
            else:
                self._items.append(item)
        self._flush()
        if self._file and self._file.size > self._place.file_bytes:  # events alone can fill it
            self._rotate()
        elif self._file:
            self._file.sync()

    def _add(self, chunk: Chunk) -> None:
        while self._encoder:
            if self._file is None and len(chunk.data):
                self._begin_file(self._encoder)
            if len(chunk.data) <= (room := self._cut_at - self._samples):
                self._items.append(chunk)
                self._samples += len(chunk.data)
                return
            head, chunk = split(chunk, int(room)) if room else (None, chunk)
            self._items.append(head)
            self._samples += int(room)
            self._flush()
            if self._file and self._file.size + _stretch_bytes(self._encoder.info) > self._place.file_bytes:
                self._rotate()
            else:
                self._plan_cut(self._encoder.info.rate)

    def _rotate(self) -> None:
        assert self._encoder
        self.end_file()
        self._encoder = XdfEncoder(self._encoder.info, self._samples / self._encoder.info.rate)

    def _plan_cut(self, rate: float) -> None:
        stretches = math.floor(self._samples / rate / CUT_EVERY_S + 1e-9) + 1
        self._cut_at = math.ceil(stretches * CUT_EVERY_S * rate - 1e-6)

    def _begin_file(self, encoder: XdfEncoder) -> None:
        self._file = _OpenFile(self._place.next_path())
        self._file.append(encoder.header())
        self.path = self._file.path
        self._plan_cut(encoder.info.rate)

    def _flush(self) -> None:
        if self._file and self._encoder:
            items, self._items = self._items, []
            for batch in self._encoder.encode(items):
                self._file.append(batch)
        del self._items[:-64]  # with no signal yet, only the latest events are worth keeping

    def end_file(self) -> None:
        if self._file and self._encoder:
            self._flush()
            self._file.append(self._encoder.footer())
        self.abandon()

    def abandon(self) -> None:
        """Lets go of the file as it is, which is all that can be done after a write has failed."""
        file, self._file, self._items, self._cut_at = self._file, None, [], math.inf
        if file:
            file.close()
