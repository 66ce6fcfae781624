"""One calibration's recording, which reaches the disk each second, and its clock, which is the signal's."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator
from pathlib import Path

from bcid.daemon.hub import Hub, Item
from bcid.errors import BcidError
from bcid.events import Chunk, StreamInfo
from bcid.recordings.xdf_writer import XdfEncoder
from bcid.threads import in_thread

FLUSH_S = 1.0


class Take:
    """Give `hear` to the hub, and `wait` within `writing`."""

    def __init__(self, hub: Hub, path: Path, patience_s: float) -> None:
        assert hub.info
        self._path, self._patience_s = path, patience_s
        self._encoder = XdfEncoder(hub.info, hub.t)
        self._items: list[Item] = []
        self._samples = self._streams = 0
        self._heard = asyncio.Event()
        self._ended = asyncio.Event()
        self._writer: asyncio.Task[None] | None = None

    @property
    def t(self) -> float:
        return self._samples / self._encoder.info.rate

    def hear(self, item: Item) -> None:
        self._streams += isinstance(item, StreamInfo)
        if self._streams == 1 and not self._ended.is_set():
            self._items.append(item)
            self._samples += len(item.data) if isinstance(item, Chunk) else 0
        if isinstance(item, Chunk | StreamInfo):
            self._heard.set()

    async def wait(self, seconds: float) -> None:
        """Until so much more signal has been recorded."""
        end = self.t + seconds - 1e-9
        while self.t < end:
            self._heard.clear()
            try:
                async with asyncio.timeout(self._patience_s):
                    await self._heard.wait()
            except TimeoutError:
                raise BcidError("The headset sends no samples. Check it, and calibrate again.") from None
            if self._writer and self._writer.done():
                self._writer.result()
            if self._streams > 1:
                raise BcidError("A reload or another headset broke the signal. Calibrate again.")

    @contextlib.asynccontextmanager
    async def writing(self) -> AsyncIterator[None]:
        writer = self._writer = asyncio.create_task(self._keep_writing())
        try:
            yield
        finally:
            self._ended.set()
            await asyncio.shield(writer)

    async def _keep_writing(self) -> None:
        await self._append(self._encoder.header(), os.O_CREAT | os.O_EXCL)
        while True:
            last, items, self._items = self._ended.is_set(), self._items, []
            await self._append(b"".join(self._encoder.encode(items)))
            if last:
                return await self._append(self._encoder.footer())
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._ended.wait(), FLUSH_S)

    async def _append(self, data: bytes, flags: int = 0) -> None:
        def append() -> None:
            with os.fdopen(os.open(self._path, os.O_WRONLY | os.O_APPEND | flags, 0o600), "ab") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())

        try:
            await in_thread(append)
        except OSError as error:
            raise BcidError(
                f"Cannot write {self._path}: {error.strerror}. Make room, and try again."
            ) from error
