"""Keeps the source connected, feeds the engine, and watches the wall clock for silence."""

import asyncio
import contextlib
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bcid.backoff import Backoff, describe
from bcid.daemon.hub import Item
from bcid.daemon.log import log
from bcid.daemon.pace import Pace
from bcid.engine import Engine
from bcid.errors import DeviceError
from bcid.events import Chunk, Marker, StreamInfo
from bcid.sources.base import Source

CLOSE_S = 3.0
MAX_MARKERS = 256


class Intake:
    """`publish` hands an item to the listeners; `flush` carries out whatever the engine has put out."""

    def __init__(
        self,
        source: Source[Any],
        engine: Engine,
        publish: Callable[[Item], None],
        flush: Callable[[], None],
        counters: Counter[str],
    ) -> None:
        self.source = source
        self.connected = False
        self.detail = "connecting"
        self.changed = asyncio.Event()  # set it when `watch` may have more to do
        self._publish, self._flush, self._counters = publish, flush, counters
        self._markers: list[Marker] = []
        self._heard_at = self._ticked_at = 0.0
        self._broken = False
        self.use(engine)

    def use(self, engine: Engine, info: StreamInfo | None = None) -> None:
        """Feed another engine from now on, with the stream that is already open."""
        self._engine = engine
        self._pace = self._new_pace()
        if info:
            self._start_engine(info)
        self.changed.set()

    def mark(self, text: str, duration: float, at: float | None) -> None:
        if self.flowing and len(self._markers) < MAX_MARKERS:
            marker = Marker(self._pace.ahead(time.monotonic() if at is None else at), text, duration)
            self._markers.append(marker)
            self.source.observe(marker)

    def check(self) -> None:
        """Hold if samples are overdue. After a freeze, whichever task wakes first must find that out."""
        if time.monotonic() > self._pace.deadline:
            self._lose("no samples")

    async def run(self) -> None:
        """Returns only when a recording has ended."""
        backoff = Backoff()
        while True:
            try:
                self._begin(await self.source.open())
                backoff.connected()
                return await self._read()
            except Exception as error:
                if not self.source.live:
                    raise  # a file will be no better the next time
                wait = backoff.after(error)
                self._report(False, describe(error))
                self._lose("the headset is not connected")
            finally:
                with contextlib.suppress(Exception):
                    async with asyncio.timeout(CLOSE_S):
                        await self.source.close()
            await asyncio.sleep(wait)

    async def watch(self) -> None:
        while True:
            self.check()
            if self.flowing:
                await asyncio.sleep(self._pace.deadline - time.monotonic())
                continue
            self.changed.clear()
            period = self._idle_period()
            if period and time.monotonic() >= self._ticked_at + period:
                self._ticked_at = time.monotonic()
                self._engine.idle(period)
                self._flush()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(period and self._ticked_at + period - time.monotonic()):
                    await self.changed.wait()

    @property
    def flowing(self) -> bool:
        return self._pace.deadline < math.inf

    def _new_pace(self) -> Pace:
        safety = self._engine.parts.safety
        return Pace(safety.silence_s, safety.backlog_s, self.source.speed)

    def _idle_period(self) -> float | None:
        """With no signal, wake only for a button's scanning or a coming alert."""
        parts, gate = self._engine.parts, self._engine.gate
        if any("button" in control.needs for control in parts.controls.values()):
            return 1 / parts.timing.tick_rate
        return 1.0 if gate.state == "held" or gate.alert else None

    def _start_engine(self, info: StreamInfo) -> None:
        self._engine.start(info)
        self.source.restart_ticks()
        self._publish(info)

    def _begin(self, info: StreamInfo) -> None:
        self._broken = info == self._engine.info
        if not self._broken:
            self._start_engine(info)
        self._pace = self._new_pace()
        self._counters["reconnects"] += bool(self._heard_at)
        self._report(True, f"{len(info.channels)} channels at {info.rate:g} Hz")

    async def _read(self) -> None:
        loop, patience = asyncio.get_running_loop(), self.source.patience_s
        try:
            async with asyncio.timeout(None) as limit:
                while True:
                    # Moving the timer for every chunk would cost more than reading the chunk.
                    if self.source.live and (limit.when() or 0) < loop.time() + patience:
                        limit.reschedule(loop.time() + 1.25 * patience)
                    if (chunk := await self.source.read()) is None:
                        return
                    self._take(chunk)
        except TimeoutError:
            raise DeviceError("The headset has gone silent. Check that it is on and in range.") from None

    def _take(self, chunk: Chunk) -> None:
        assert self._engine.info
        self.check()
        if samples := len(chunk.data):
            now = time.monotonic()
            if not self.flowing:
                self.changed.set()
            if self._pace.is_late(now, samples / self._engine.info.rate, chunk.gap):
                chunk = replace(chunk, late=True)
            if self._broken:
                chunk, self._broken = replace(chunk, gap=max(chunk.gap, now - self._heard_at)), False
            self._heard_at = now
            self._counters["samples"] += samples
        if self._markers:
            chunk, self._markers = replace(chunk, events=(*chunk.events, *self._markers)), []
        self._publish(chunk)
        ticks = self._counters["ticks"]
        self._engine.feed(chunk)
        self._flush()
        if self._counters["ticks"] > ticks:  # a trickle makes none, and then time must pass as in a silence
            self._ticked_at = self._heard_at

    def _lose(self, reason: str) -> None:
        self._pace.stalled()
        self._engine.fault(reason)
        self._flush()

    def _report(self, connected: bool, detail: str) -> None:
        if (connected, detail) != (self.connected, self.detail):
            self.connected, self.detail = connected, detail
            (log.info if connected else log.warning)(
                "source connected" if connected else "waiting for the source", detail=detail
            )
