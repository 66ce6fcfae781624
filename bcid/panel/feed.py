"""Listens to the daemon, and makes one frame a tick for all pages."""

import asyncio
import contextlib
import time
from collections import deque

from bcid.backoff import describe
from bcid.commands import Order
from bcid.daemon.hub import Hub, Item
from bcid.daemon.log import log
from bcid.events import Chunk, Event, HeadMotion, Json, Level, Marker, StreamInfo, Tick
from bcid.panel.client import QUIET_S, Client, encode
from bcid.panel.journal import Journal
from bcid.panel.practice import Practice
from bcid.panel.signals import Scope, electrodes

AFTER_TICK_S = 0.02  # the tick's motor frames go out first
LEAST_GAP_S = 0.07  # with the above, at most 11 frames a second, however fast a replay runs
HEARTBEAT_S = 0.15  # with no ticks, a frame still shows a page that the daemon is alive
KEPT_CHUNKS, KEPT_EVENTS = 1024, 128


class Feed:
    def __init__(self, hub: Hub, practice: Practice) -> None:
        self.clients: set[Client] = set()
        self._hub, self._practice = hub, practice
        self.journal = Journal()
        self._told = 0
        self._chunks: deque[Chunk] = deque(maxlen=KEPT_CHUNKS)
        self._events: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._info: StreamInfo | None = None
        self._stream: Json | None = None
        self._scope: Scope | None = None
        self._wake = asyncio.Event()

    def hear(self, item: Item) -> None:
        """Runs on the engine's path, so it only takes note."""
        if isinstance(item, Chunk):
            if self._scope:
                self._chunks.append(item)
        elif isinstance(item, StreamInfo):
            self._info, self._stream, self._scope = item, None, None
            self._chunks.clear()
        else:
            if isinstance(item, Level | Tick):
                self._practice.hear(item)
            else:
                self.journal.note(item)
            if isinstance(item, Tick):
                if self.clients or self._practice.round:
                    self._wake.set()
            elif self.clients and not isinstance(item, Order | Marker | HeadMotion):
                self._events.append(item)

    def join(self, client: Client) -> None:
        self.clients.add(client)
        self._told = -1
        self._wake.set()

    async def run(self) -> None:
        while True:
            if not self.clients:
                self._scope = None
                self._chunks.clear()
                self._events.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(HEARTBEAT_S if self.clients else None):
                    await self._wake.wait()
            await asyncio.sleep(AFTER_TICK_S)
            self._wake.clear()
            try:
                self._practice.count()
                self._send([client for client in self.clients if client.silent_s < QUIET_S])
            except Exception as error:  # one part's odd status must not blind the pages for good
                log.error("no frame for the pages", detail=describe(error))
            await asyncio.sleep(LEAST_GAP_S)

    def _send(self, clients: list[Client]) -> None:
        watchers = [client for client in clients if client.wants_signals]
        if clients:
            frame = encode(self._frame())
            for client in clients:
                client.show(frame)
        if not watchers or self._info is None:
            self._scope = None
        elif self._scope is None:
            self._scope = Scope(self._info)
        elif self._chunks:
            signals = encode({"type": "signals", **self._scope.shape(list(self._chunks))})
            for client in watchers:
                client.show(signals)
        self._chunks.clear()
        self._events.clear()

    def _frame(self) -> Json:
        if self._info and self._stream is None:
            self._stream = electrodes(self._info)
        frame = {
            "type": "frame",
            "at": time.monotonic(),
            "status": self._hub.status(),
            "views": self._hub.views(),
            "stream": self._stream,
            "call": self.journal.call,
            "practice": self._practice.view(),
            "events": [event.to_json() for event in self._events],
        }
        if self._told != self.journal.count:
            self._told = self.journal.count
            frame["journal"] = self.journal.entries()
        return frame
