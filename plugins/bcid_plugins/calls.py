"""Named calls with a time limit: what webhooks and programs have in common."""

import asyncio
import re
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Generic, Self, TypeVar

import structlog
from pydantic import Field, model_validator

from bcid.plugin import Actuator, Command, DeviceError, Json, Routine, Settings, Switch, Text, Value, suggest

MOST_AT_ONCE = 16
LAST_WORDS_S = 1.5  # how long closing waits for calls under way
TEXT = "text"  # the call that takes typed text


class Call(Settings):
    moves: bool = True
    timeout_s: float = Field(5, gt=0, le=600)


C = TypeVar("C", bound=Call)


class CallsSettings(Settings, Generic[C]):
    calls: dict[str, C] = Field(min_length=1)
    on_stop: str | None = None

    @model_validator(mode="after")
    def _can_stop(self) -> Self:
        if self.on_stop is not None and self.on_stop not in self.calls:
            raise ValueError(f"on_stop names no call: '{self.on_stop}'. {suggest(self.on_stop, self.calls)}")
        return self


def fill(template: str, fields: Mapping[str, object], escape: Callable[[str], str] = str) -> str:
    """Replace each `{field}` that there is, in one pass, so that what is filled in is never read again."""
    return re.sub(r"\{(\w+)\}", lambda m: escape(str(fields[m[1]])) if m[1] in fields else m[0], template)


def _name_of(command: Command) -> str:
    return command.name if isinstance(command, Routine | Switch | Value) else TEXT


class Caller(Actuator["CallsSettings[C]"], Generic[C]):
    """A stop ends the calls that move something. The others, such as an alert, run on."""

    accepts = (Routine, Switch, Value, Text)

    def __init__(self, settings: "CallsSettings[C]") -> None:
        super().__init__(settings)
        self._moving = {name for name, call in settings.calls.items() if call.moves} - {settings.on_stop}
        self.moves = bool(self._moving)
        self.needs_halt = settings.on_stop is not None
        if settings.on_stop:
            self.patience_s += settings.calls[settings.on_stop].timeout_s
        self._running: dict[asyncio.Task[None], str] = {}
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._failures: asyncio.Queue[str] = asyncio.Queue()
        self._warning: str | None = None
        self._done = 0
        self._owes_stop = False

    @abstractmethod
    async def make(self, call: C, fields: Json) -> None:
        """Make the call to its end, or raise DeviceError with the rest of a sentence about it."""

    def refusal(self, command: Command) -> str | None:
        if isinstance(command, self.accepts) and (name := _name_of(command)) not in self.settings.calls:
            return f"it has no call '{name}'. {suggest(name, self.settings.calls)}"
        return super().refusal(command)

    def is_motion(self, command: Command) -> bool:
        return _name_of(command) in self._moving

    async def open(self) -> None:
        self._turns.clear()
        self._failures = asyncio.Queue()
        self._owes_stop = True

    async def apply(self, command: Command) -> None:
        self._owes_stop |= self.is_motion(command)
        name = _name_of(command)
        if len(self._running) < MOST_AT_ONCE:
            task = asyncio.create_task(self._run(name, command.to_json()))
            self._running[task] = name
            task.add_done_callback(self._running.pop)
        else:
            self._failed(name, f"The call '{name}' was dropped: too many are under way. Lower timeout_s.")

    async def stop(self) -> None:
        for task, name in self._running.items():
            if name in self._moving:
                task.cancel()
        if self._owes_stop and self.settings.on_stop:
            await self._call(self.settings.on_stop, {"command": "stop"})
        self._owes_stop = False

    async def watch(self) -> None:
        raise DeviceError(await self._failures.get())

    async def close(self) -> None:
        self._owes_stop = False
        try:
            if self._running:
                await asyncio.wait(self._running, timeout=LAST_WORDS_S)
        finally:
            for task in self._running:
                task.cancel()
            await asyncio.gather(*self._running, return_exceptions=True)

    def status(self) -> Json:
        warning = {"warning": self._warning} if self._warning else {}
        return {"running": sorted(self._running.values()), "done": self._done, **warning}

    async def _run(self, name: str, fields: Json) -> None:
        if name in self._moving and self._turns[name].locked():
            return  # a motion is not saved up for later
        try:
            await self._call(name, fields)
        except DeviceError as error:
            self._failed(name, str(error))

    async def _call(self, name: str, fields: Json) -> None:
        call = self.settings.calls[name]
        try:
            async with asyncio.timeout(call.timeout_s), self._turns[name]:
                await self.make(call, fields)
        except TimeoutError:
            raise DeviceError(
                f"The call '{name}' took over {call.timeout_s:g} s. Check it, or raise timeout_s."
            ) from None
        except DeviceError as error:
            raise DeviceError(f"The call '{name}' {error}.") from None
        self._warning, self._done = None, self._done + 1

    def _failed(self, name: str, message: str) -> None:
        """Only a failure of motion counts as the loss of the device: an alert must still get through."""
        if name in self._moving:
            self._failures.put_nowait(message)
        elif message != self._warning:
            structlog.get_logger().warning("a call failed", detail=message)
        self._warning = message
