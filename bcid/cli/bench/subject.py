"""The daemon that is measured: the real one, with a source and a control whose timing the bench can see."""

import asyncio
from collections.abc import Iterable

import numpy as np

from bcid import registry
from bcid.cli import main
from bcid.plugin import (
    Capability,
    Chunk,
    ConfigPath,
    Control,
    DeviceError,
    Drive,
    Event,
    Order,
    Settings,
    Source,
    StreamInfo,
    Tick,
)


class SocketSettings(Settings):
    path: ConfigPath
    channels: tuple[str, ...]
    rate: float
    speed: float = 1.0


class SocketSource(Source[SocketSettings]):
    """Rows of float64 from a Unix socket."""

    Settings = SocketSettings
    _writer: asyncio.StreamWriter | None = None

    async def open(self) -> StreamInfo:
        self.speed, self._rest = self.settings.speed, b""
        self._reader, self._writer = await asyncio.open_unix_connection(self.settings.path, limit=2**14)
        return StreamInfo(self.settings.channels, self.settings.rate)

    async def read(self) -> Chunk:
        await asyncio.sleep(0)  # a full buffer must not keep the actuators waiting
        if not (received := await self._reader.read(2**14 if self.speed > 1 else 2**20)):
            raise DeviceError("The sender has gone.")
        data, width = self._rest + received, len(self.settings.channels)
        whole = len(data) // (8 * width) * 8 * width
        self._rest = data[whole:]
        return Chunk(np.frombuffer(data[:whole]).reshape(-1, width))

    async def close(self) -> None:
        if self._writer:
            self._writer.close()


class Weave(Control[Settings]):
    """Turns the other way on every tick, so that each tick ends in a frame that can be timed."""

    _turns = (Order("base", Drive("left")), Order("base", Drive("right")))
    _ticks = 0

    @property
    def needs(self) -> frozenset[Capability]:
        return frozenset()

    def examples(self) -> Iterable[Order]:
        return self._turns

    def reset(self) -> None:
        pass

    def handle(self, event: Event) -> Iterable[Order]:
        if isinstance(event, Tick):
            self._ticks += 1
            yield self._turns[self._ticks % 2]


if __name__ == "__main__":
    registry.BUILT_IN["source"]["socket"] = "__main__:SocketSource"
    registry.BUILT_IN["control"]["weave"] = "__main__:Weave"
    main()
