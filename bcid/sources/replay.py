"""The `replay` source: a recording, in real time or faster."""

import asyncio
import math
from collections.abc import Iterator

from pydantic import Field

from bcid.blocks import shifted
from bcid.events import Chunk, Json, StreamInfo
from bcid.recordings.reader import open_recording
from bcid.settings import ConfigPath, Settings
from bcid.sources.base import Source
from bcid.sources.metronome import Metronome

CHUNKS_PER_S = 8


class ReplaySettings(Settings):
    file: ConfigPath
    speed: float = Field(1.0, ge=1)  # times real time
    rate: float | None = None  # for a CSV file with no time column


class Replay(Source[ReplaySettings]):
    Settings = ReplaySettings
    live = False

    def __init__(self, settings: ReplaySettings) -> None:
        super().__init__(settings)
        self.speed = settings.speed
        self._recording = open_recording(settings.file, rate=settings.rate)
        self._metronome = Metronome(settings.speed)
        self._chunks: Iterator[Chunk] = iter(())
        self._pieces: Iterator[Chunk] = iter(())
        self._samples = 0

    @property
    def expected(self) -> StreamInfo:
        return self._recording.info

    async def open(self) -> StreamInfo:
        self._chunks, self._pieces, self._samples = self._recording.chunks(), iter(()), 0
        return self._recording.info

    async def read(self) -> Chunk | None:
        while (piece := next(self._pieces, None)) is None:
            if (chunk := await asyncio.to_thread(next, self._chunks, None)) is None:
                return None
            self._pieces = self._split(chunk)
        await self._metronome.wait(len(piece.data) / self.expected.rate)
        return piece

    async def close(self) -> None:
        self._chunks = iter(())

    def status(self) -> Json:
        warnings = self._recording.warnings
        return {"file": self._recording.name} | ({"warning": " ".join(warnings)} if warnings else {})

    def _split(self, chunk: Chunk) -> Iterator[Chunk]:
        """Pieces that end on ticks, as a headset would have sent them."""
        per_piece = self.expected.rate / CHUNKS_PER_S
        start = 0
        while start < len(chunk.data):
            boundary = math.ceil((math.floor(self._samples / per_piece + 1e-6) + 1) * per_piece - 1e-6)
            stop = min(len(chunk.data), start + boundary - self._samples)
            self._samples += stop - start
            gyro = None if chunk.gyro is None else chunk.gyro[start:stop]
            first, last = start == 0, stop == len(chunk.data)
            begins, ends = start / self.expected.rate, stop / self.expected.rate
            events = (e for e in chunk.events if (first or e.t >= begins) and (last or e.t < ends))
            yield Chunk(
                chunk.data[start:stop],
                chunk.gap if first else 0.0,
                gyro,
                chunk.contact,
                tuple(shifted(event, -begins) for event in events),
                chunk.late,
            )
            start = stop
