"""Cuts chunks of any size into one block a tick, so that no decoder can see how the samples arrived."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from bcid.events import Array, Chunk, Event, Gesture, StreamInfo
from bcid.settings import Settings

MAX_WAITING_EVENTS = 4096


class Timing(Settings):
    """The `[timing]` table."""

    tick_rate: int = Field(8, ge=4, le=32, description="Predictions a second")
    vote_rate: float = Field(1.0, ge=0.25, le=8, description="Decisions a second")

    @model_validator(mode="after")
    def _votes_fall_on_ticks(self) -> Self:
        if not math.isclose(self.ticks_per_vote * self.vote_rate, self.tick_rate):
            raise ValueError("tick_rate must be a whole multiple of vote_rate, such as 8 and 1, or 16 and 2.")
        return self

    @property
    def ticks_per_vote(self) -> int:
        return round(self.tick_rate / self.vote_rate)


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    """The samples of one tick. After a gap it holds only those that followed the gap."""

    tick: int  # from 1
    t: float  # tick / tick_rate
    end: int  # samples since the start, up to and with this block
    data: Array  # (samples, channels), µV; never empty
    gap: float = 0.0  # seconds lost; above 0, filters and windows must start afresh
    gyro: Array | None = None
    contact: Array | None = None
    events: tuple[Event, ...] = ()  # the source's, from before `t`, in seconds since the start


class BlockCutter:
    def __init__(self, info: StreamInfo, tick_rate: int) -> None:
        self._rate, self._tick_rate = info.rate, tick_rate
        self.samples = 0
        self._tick = 0
        self._data: list[Array] = []
        self._gyro: list[Array] = []
        self._gap = 0.0
        self._contact: Array | None = None
        self._events: list[Event] = []

    @property
    def t(self) -> float:
        return self.samples / self._rate

    @property
    def wanted(self) -> int:
        """Samples still to come before the next block is whole."""
        return math.ceil((self._tick + 1) * self._rate / self._tick_rate - 1e-6) - self.samples

    def push(self, chunk: Chunk) -> Iterator[Block]:
        if chunk.events:
            # A sender whose clock runs far ahead must not fill the memory.
            self._events = self._events[-MAX_WAITING_EVENTS:] + [shifted(e, self.t) for e in chunk.events]
            self._events.sort(key=lambda event: event.t)
        if chunk.gap:
            self._gap += chunk.gap
            self._data, self._gyro = [], []
        if chunk.contact is not None:
            self._contact = chunk.contact
        start = 0
        while start < len(chunk.data):
            stop = min(len(chunk.data), start + self.wanted)
            self._data.append(chunk.data[start:stop])
            if chunk.gyro is not None:
                self._gyro.append(chunk.gyro[start:stop])
            self.samples += stop - start
            start = stop
            if not self.wanted:
                yield self._finish()

    def _finish(self) -> Block:
        self._tick += 1
        t = self._tick / self._tick_rate
        due = next((n for n, event in enumerate(self._events) if event.t >= t - 1e-9), len(self._events))
        data = np.concatenate(self._data, dtype=np.float64)
        gyro = np.concatenate(self._gyro) if self._gyro else None
        events = tuple(self._events[:due])
        block = Block(self._tick, t, self.samples, data, self._gap, gyro, self._contact, events)
        del self._events[:due]
        self._data, self._gyro, self._gap = [], [], 0.0
        return block


def shifted(event: Event, seconds: float) -> Event:
    """The same event, `seconds` later. Rounding hides which chunk its time was counted from."""
    if isinstance(event, Gesture):
        event = replace(event, start=round(event.start + seconds, 7))
    return replace(event, t=round(event.t + seconds, 7))


def cut_blocks(info: StreamInfo, chunks: Iterable[Chunk], tick_rate: int) -> Iterator[Block]:
    cutter = BlockCutter(info, tick_rate)
    for chunk in chunks:
        yield from cutter.push(chunk)
