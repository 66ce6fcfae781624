"""What the drivers of live headsets share."""

import asyncio
import math
from abc import abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import ClassVar, Generic, TypeVar

from bcid.errors import DeviceError
from bcid.events import Chunk, StreamInfo
from bcid.settings import S
from bcid.sources.base import Source

WAKE_RATE = 16  # every tick ends on one of these steps, at 4, 8 or 16 ticks a second

T = TypeVar("T")


class Headset(Source[S]):
    """A source that is open only once samples flow, and that may find several chunks in one read."""

    connect_s: ClassVar[float] = 15.0

    def __init__(self, settings: S) -> None:
        super().__init__(settings)
        self._ready: deque[Chunk] = deque()
        self._given = 0  # samples, on this connection
        self._before = 0  # samples between the first tick's start and this connection's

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
        self._before, self._given = self._before + self._given, 0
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
        self._given += len(chunk.data)
        return chunk

    def restart_ticks(self) -> None:
        self._before = -self._given

    def wanted(self, received: int, rate: float) -> int:
        """Samples to let gather, after those `received` on this connection.

        Waking just as a tick's last sample is due costs the least CPU and the least delay.
        """
        position = self._before + received
        step = math.floor(position * WAKE_RATE / rate + 1e-6) + 1
        return max(1, math.ceil(step * rate / WAKE_RATE - 1e-6) - position)

    async def _fill(self) -> None:
        while not self._ready:
            self._ready.extend(await self.receive())


class Inbox(Generic[T]):
    """What callbacks have brought. Once full it loses the oldest, and counters or stamps show the gap."""

    def __init__(self, size: int) -> None:
        self._items: deque[T] = deque(maxlen=size)
        self._fault = ""
        self._woken = asyncio.Event()

    def put(self, item: T) -> None:
        self._items.append(item)
        self._woken.set()

    def clear(self) -> None:
        self._items.clear()

    def fail(self, message: str) -> None:
        self._fault = message
        self._woken.set()

    async def take(self) -> list[T]:
        while not self._items:
            if self._fault:
                raise DeviceError(self._fault)
            self._woken.clear()
            await self._woken.wait()
        return [self._items.popleft() for _ in range(len(self._items))]
