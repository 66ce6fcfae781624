"""Publishes the live signal and its events: as JSON lines on a TCP port, and as LSL streams."""

import asyncio
import math
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Self, cast

import numpy as np
from pydantic import Field, model_validator

from bcid.commands import Order
from bcid.daemon.backlog import Backlog
from bcid.daemon.hub import Hub, Item, Service
from bcid.daemon.log import log
from bcid.errors import BcidError
from bcid.events import Array, Chunk, Json, Request, StreamInfo, Tick
from bcid.recordings.xdf_writer import order_json, to_json
from bcid.settings import Settings
from bcid.threads import in_thread

if TYPE_CHECKING:
    from bcid.daemon.share_lsl import Outlets

VERSION = 1
GATHER_S = 0.04
MAX_CLIENTS = 32
STALLED_S = 5.0
MAX_UNSENT_BYTES = 4 * 2**20
_SOCKET_BYTES = 2**16  # the kernel would otherwise hide minutes of a stalled client


class ShareSettings(Settings):
    tcp: bool = Field(True, description="Serve JSON lines")
    host: str = Field("127.0.0.1", min_length=1, description="The address to serve them on")
    port: int = Field(7350, ge=0, le=65535, description="Their port; 0 takes a free one")
    lsl: bool = Field(False, description="Publish LSL streams, which the whole network can read")
    name: str = Field("bcid", pattern=r"^\w[\w .-]{0,63}$", description="The name of the LSL streams")

    @model_validator(mode="after")
    def _shares_something(self) -> Self:
        if not (self.tcp or self.lsl):
            raise ValueError("tcp and lsl are both false. Set one to true, or remove the table.")
        return self


def _plain(values: Array) -> object:
    """JSON has no NaN."""
    rounded = values.round(4)
    return (
        rounded if np.isfinite(values).all() else np.where(np.isfinite(values), rounded, np.array(None))
    ).tolist()


def _joined(items: list[Item]) -> Iterator[Item | list[Chunk]]:
    """Gathers the chunks that follow one another with nothing between them."""
    run: list[Chunk] = []
    for item in items:
        if run and (not isinstance(item, Chunk) or item.gap or (item.gyro is None) != (run[0].gyro is None)):
            yield run
            run = []
        if isinstance(item, Chunk):
            run.append(item)
        else:
            yield item
    if run:
        yield run


def _samples(run: list[Chunk], t: float) -> Json:
    line = {"event": "eeg", "t": t, "gap": run[0].gap, "late": any(chunk.late for chunk in run)}
    line["data"] = _plain(np.concatenate([chunk.data for chunk in run]))
    if gyro := [chunk.gyro for chunk in run if chunk.gyro is not None]:
        line["gyro"] = _plain(np.concatenate(gyro))
    if contact := [chunk.contact for chunk in run if chunk.contact is not None]:
        line["contact"] = _plain(contact[-1])
    return line


def _stream(info: StreamInfo) -> Json:
    return {"event": "stream", "version": VERSION, "channels": info.channels, "rate": info.rate, "unit": "uV"}


class _Client(asyncio.Protocol):
    """Only listens: whatever it sends is thrown away."""

    def __init__(self, share: "Share") -> None:
        self._share = share
        self.hung_up = False
        self._behind_since = math.inf

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
        self._share.admit(self)

    def data_received(self, data: bytes) -> None:
        self.transport.pause_reading()  # so that a flood costs nothing

    def eof_received(self) -> bool:
        self.hung_up = True
        return True  # `nc` closes its own side and reads on

    def connection_lost(self, exc: Exception | None) -> None:
        self._share.clients.discard(self)

    def send(self, data: bytes) -> bool:
        """False if it has stopped reading."""
        now, unsent = time.monotonic(), self.transport.get_write_buffer_size()
        self._behind_since = min(self._behind_since, now) if unsent else math.inf
        if unsent > MAX_UNSENT_BYTES or now - self._behind_since > STALLED_S:
            return False
        self.transport.write(data)
        return True


class Share(Service[ShareSettings]):
    Settings = ShareSettings

    def __init__(self, settings: ShareSettings) -> None:
        super().__init__(settings)
        self.clients: set[_Client] = set()
        self._backlog = Backlog()
        self._stack = ExitStack()
        self._server: asyncio.Server | None = None
        self._outlets: Outlets | None = None
        self._info: StreamInfo | None = None
        self._t = 0.0  # signal time of the next sample
        self._joined_at = 0.0  # where the signal was when we began to listen
        self._dropped = 0

    async def start(self, hub: Hub) -> None:
        settings = self.settings
        if settings.lsl:
            from bcid.daemon.share_lsl import Outlets

            self._outlets = await in_thread(partial(Outlets, settings.name))
        if settings.tcp:
            try:
                loop = asyncio.get_running_loop()
                self._server = await loop.create_server(lambda: _Client(self), settings.host, settings.port)
            except (OSError, UnicodeError) as error:
                raise BcidError(
                    f"Cannot share on {settings.host} port {settings.port}: {error}. Set share.port "
                    "to a free port, and share.host to an address of this machine."
                ) from error
        self._joined_at = hub.t
        self._stack.enter_context(hub.listening(self._backlog.add))

    def admit(self, client: _Client) -> None:
        if len(self.clients) >= MAX_CLIENTS:
            # Only a write shows that a client has gone, and with no signal there is nothing to write.
            leaving = next((other for other in self.clients if other.hung_up), client)
            self.clients.discard(leaving)
            leaving.transport.abort()
            if leaving is client:
                return
        self.clients.add(client)
        if self._info:
            client.send(f"{to_json(_stream(self._info))}\n".encode())

    async def run(self, hub: Hub) -> None:
        try:
            while True:
                await self._publish(await self._backlog.gather(GATHER_S))
        finally:
            self._stack.close()

    async def _publish(self, items: list[Item]) -> None:
        lines: list[Json] = []
        for item in _joined(items):
            t, line = round(self._t, 7), None
            if isinstance(item, StreamInfo):
                self._info, self._t, self._joined_at = item, self._joined_at, 0.0
                lines.append(_stream(item))
                if self._outlets:
                    await in_thread(partial(self._outlets.begin, item))
            elif isinstance(item, list) and self._info:
                self._t += sum(len(chunk.data) for chunk in item) / self._info.rate
                lines += [_samples(item, t)] if self.clients else []
                if self._outlets:
                    self._outlets.push_samples(item, t)
            elif isinstance(item, Order):
                line = {"event": "command", "t": t, **order_json(item)}
            elif not isinstance(item, list | Chunk | Tick | Request):
                line = item.to_json()
            if line:
                lines.append(line)
                if self._outlets:
                    self._outlets.push_event(line)
        if lines and self.clients:
            self._send("".join(f"{to_json(line)}\n" for line in lines).encode())

    def _send(self, data: bytes) -> None:
        for client in [client for client in self.clients if not client.send(data)]:
            log.warning("dropped a client that had stopped reading", service="share")
            self._dropped += 1
            self.clients.discard(client)
            client.transport.abort()

    async def close(self) -> None:
        self._stack.close()
        await self._publish(self._backlog.take())
        if self._server:
            self._server.close()
            for client in list(self.clients):
                client.transport.abort()
            await self._server.wait_closed()
        if self._outlets:
            await in_thread(self._outlets.close)

    def status(self) -> Json:
        sockets = self._server.sockets if self._server else ()
        port = sockets[0].getsockname()[1] if sockets else None
        return {"port": port, "clients": len(self.clients), "dropped": self._dropped}
