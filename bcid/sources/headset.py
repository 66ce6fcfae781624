"""What the drivers of live headsets share."""

import asyncio
import math
from abc import abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import ClassVar

from bcid.errors import DeviceError
from bcid.events import Chunk, StreamInfo
from bcid.settings import S
from bcid.sources.base import Source

WAKE_RATE = 16  # every tick ends on one of these steps, at 4, 8 or 16 ticks a second


class Headset(Source[S]):
    """A source that is open only once samples flow, and that may find several chunks in one read."""

    connect_s: ClassVar[float] = 15.0

    def __init__(self, settings: S) -> None:
        super().__init__(settings)
        self._ready: deque[Chunk] = deque()
        self._samples = 0

    @abstractmethod
    async def connect(self) -> StreamInfo:
        """Reach the headset and tell it to start."""

    @abstractmethod
    async def receive(self) -> Iterable[Chunk]:
        """Wait for something to arrive. It may complete no chunk."""

    @abstractmethod
    def silence(self) -> str:
        """Why no samples have come in `connect_s`, and what to try."""

    async def open(self) -> StreamInfo:
        self._ready.clear()
        self._samples = 0
        try:
            async with asyncio.timeout(self.connect_s):
                info = await self.connect()
                await self._fill()
        except TimeoutError:
            raise DeviceError(self.silence()) from None
        return info

    async def read(self) -> Chunk:
        await self._fill()
        chunk = self._ready.popleft()
        self._samples += len(chunk.data)
        return chunk

    def wanted(self, rate: float) -> int:
        """Samples to let gather. Waking just as a tick's last one is due costs the least CPU and delay."""
        step = math.floor(self._samples * WAKE_RATE / rate + 1e-6) + 1
        return max(1, math.ceil(step * rate / WAKE_RATE - 1e-6) - self._samples)

    async def _fill(self) -> None:
        while not self._ready:
            self._ready.extend(await self.receive())
