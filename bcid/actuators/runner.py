"""The task that owns one actuator: it connects, keeps time for it, and lets a stop overtake everything."""

import asyncio
import contextlib
import math
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any

from bcid.actuators.base import Actuator
from bcid.backoff import Backoff, describe
from bcid.commands import Command, Drive, Stop
from bcid.errors import DeviceError
from bcid.events import Event
from bcid.threads import is_being_cancelled

OPEN_S, CLOSE_S = 15.0, 2.0
MAX_WAITING = 64
STALE_MOTION_S, STALE_S = 0.5, 5.0  # a command that has waited longer is dropped


class ActuatorRunner:
    """`changed` is called on connecting and failing. `guard` is called before the device is told anything
    but stop, and may `send` a stop."""

    def __init__(
        self,
        actuator: Actuator[Any],
        changed: Callable[[], None] = lambda: None,
        guard: Callable[[], None] = lambda: None,
    ) -> None:
        self.actuator = actuator
        self.connected = False
        self.detail = "connecting"
        self.tried = asyncio.Event()  # set once the first attempt to connect has ended
        self._changed, self._guard = changed, guard
        self._waiting: deque[tuple[float, Command]] = deque(maxlen=MAX_WAITING)
        self._stop_wanted = False
        self._wake = asyncio.Event()
        self._interruptible: asyncio.Timeout | None = None
        self._deaf: Exception | None = None

    def send(self, command: Command) -> None:
        """Never waits. With no connection the command is dropped, so that none is obeyed late."""
        if not self.connected:
            return
        now = asyncio.get_running_loop().time()
        if isinstance(command, Stop):
            self._waiting.clear()
            self._stop_wanted = True
            if self._interruptible and not self._interruptible.expired():
                self._interruptible.reschedule(now)
        elif self.actuator.refusal(command) is None:
            if isinstance(command, Drive):
                for older in [entry for entry in self._waiting if isinstance(entry[1], Drive)]:
                    self._waiting.remove(older)
            patience = STALE_MOTION_S if self.actuator.is_motion(command) else STALE_S
            self._waiting.append((now + patience, command))
        self._wake.set()

    def observe(self, event: Event) -> None:
        if self.connected:
            try:
                self.actuator.observe(event)
            except Exception as error:
                self._deaf = error
                self._wake.set()

    async def run(self) -> None:
        """Until cancelled, and then the device is stopped and closed."""
        backoff = Backoff()
        while True:
            try:
                await self._open()
                backoff.connected()
                await self._serve()
            except Exception as error:
                if is_being_cancelled():
                    raise asyncio.CancelledError from error  # a task group reports the error in its place
                wait = backoff.after(error)
                self._report(False, describe(error))
            finally:
                self.connected = False
                await _to_the_end(self._shut())
            await asyncio.sleep(wait)

    async def halt(self) -> None:
        """Connect just long enough to stop the device."""
        try:
            await self._open()
        finally:
            await self._shut()

    def _report(self, connected: bool, detail: str) -> None:
        news = (connected, detail) != (self.connected, self.detail)
        self.connected, self.detail = connected, detail
        self.tried.set()
        if news:
            self._changed()

    async def _open(self) -> None:
        await self._within(OPEN_S, self.actuator.open())
        await self._within(self.actuator.patience_s, self.actuator.stop())
        self._waiting.clear()
        self._stop_wanted, self._deaf = False, None

    async def _serve(self) -> None:
        self._report(True, "connected")
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._work())
                await self._within(None, self.actuator.watch())
                raise DeviceError("The connection ended.")
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None

    async def _work(self) -> None:
        loop = asyncio.get_running_loop()
        refreshed = loop.time()
        while True:
            self._guard()
            period, now = self.actuator.refresh_s, loop.time()
            due = refreshed + period if period else math.inf
            if self._deaf:
                raise self._deaf
            if self._stop_wanted:
                self._stop_wanted = False
                await self._within(self.actuator.patience_s, self.actuator.stop())
            elif period and now >= due:
                refreshed = due if now - due < period else now  # keep the beat, but never catch up
                await self._unless_stopped(self.actuator.refresh())
                if not self._stop_wanted:  # a slow refresh is always due, and must not starve the commands
                    await self._apply_next(loop.time())
            elif self._waiting:
                await self._apply_next(now)
            else:
                self._wake.clear()
                alarm = loop.call_at(due, self._wake.set) if period else None
                try:
                    await self._wake.wait()
                finally:
                    if alarm:
                        alarm.cancel()

    async def _apply_next(self, now: float) -> None:
        if self._waiting:
            expires, command = self._waiting.popleft()
            if now <= expires:
                await self._unless_stopped(self.actuator.apply(command))

    async def _unless_stopped(self, call: Awaitable[None]) -> None:
        try:
            async with asyncio.timeout(None) as self._interruptible:
                await self._within(self.actuator.patience_s, call)
        except TimeoutError:
            pass  # a stop cut it short
        finally:
            self._interruptible = None

    async def _within(self, seconds: float | None, call: Awaitable[None]) -> None:
        try:
            async with asyncio.timeout(seconds):
                await call
        except TimeoutError:
            raise DeviceError("No response in time. Check its cable and power.") from None
        except asyncio.CancelledError:
            if is_being_cancelled():
                raise
            raise DeviceError("Its driver cancelled its own work.") from None  # or no stop would reach it

    async def _shut(self) -> None:
        with contextlib.suppress(Exception):
            await self._within(min(self.actuator.patience_s, CLOSE_S), self.actuator.stop())
        with contextlib.suppress(Exception):
            await self._within(CLOSE_S, self.actuator.close())


async def _to_the_end(call: Awaitable[None]) -> None:
    """Finish a clean-up even if this task is cancelled in the middle of it."""
    work = asyncio.ensure_future(call)
    try:
        await asyncio.shield(work)
    except asyncio.CancelledError:
        await work
        raise
