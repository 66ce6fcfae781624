"""Runs one actuator as the daemon does, and notices if it blocks the event loop or leaves a task behind."""

import asyncio
import json
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol, Self

from bcid import registry
from bcid.actuators.base import Actuator
from bcid.actuators.runner import ActuatorRunner
from bcid.commands import Command
from bcid.settings import parse

PATIENCE_S = 30.0  # only turns a hang into a failure
BEAT_S, MOST_MISSED_BEATS = 0.02, 20


class StandIn(Protocol):
    """The device's side of a test. It needs only the methods for the faults that its contract lists."""

    @property
    def settings(self) -> Mapping[str, Any]:
        """The actuator's table, without `kind`."""

    @property
    def obeyed(self) -> int:
        """How many times it has been told to act. A stop does not count."""

    @property
    def safe(self) -> bool:
        """Whether it is as a stop should leave it."""

    def unplug(self) -> None: ...

    def plug(self) -> None: ...

    def stall(self, stalled: bool = True) -> None:
        """Stop reading, or go on with all that has piled up."""

    def babble(self, noise: bytes) -> None:
        """Answer with `noise` until plugged in anew."""


def to_toml(value: Any) -> str:
    """One TOML value, with any table inline."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{to_toml(key)} = {to_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    return json.dumps(str(value) if isinstance(value, Path) else value, ensure_ascii=False)


class Bench:
    """`async with Bench(kind, settings) as bench`. A class may take the place of its entry point's name."""

    def __init__(self, kind: str | type[Actuator[Any]], settings: Mapping[str, Any]) -> None:
        plugin = registry.find("actuator", kind) if isinstance(kind, str) else kind
        self.actuator: Actuator[Any] = plugin(parse(plugin.Settings, settings))
        self.runner = ActuatorRunner(self.actuator, changed=self._note)
        self.failures: list[str] = []
        self._missed = self._most_missed = 0

    async def __aenter__(self) -> Self:
        self._tasks_before = asyncio.all_tasks()
        self._ended = threading.Event()
        self._witness = threading.Thread(
            target=self._count_beats, args=[asyncio.get_running_loop()], daemon=True
        )
        self._witness.start()
        self._task = asyncio.create_task(self.runner.run())
        await self.runner.tried.wait()
        return self

    async def __aexit__(self, kind: object, *_: object) -> None:
        self._task.cancel()
        await asyncio.wait([self._task], timeout=PATIENCE_S)
        self._ended.set()
        self._witness.join()
        if kind is None:
            assert self._task.cancelled(), "the actuator did not end when it was cancelled"
            assert self._most_missed <= MOST_MISSED_BEATS, "the actuator blocked the event loop"
            left = asyncio.all_tasks() - self._tasks_before
            assert not (left and (await asyncio.wait(left, timeout=2))[1]), "the actuator left a task behind"

    async def until(self, condition: Callable[[], object], sending: Command | None = None) -> None:
        """Wait for `condition`, and meanwhile repeat a command as a control would."""
        loop = asyncio.get_running_loop()
        deadline, sent = loop.time() + PATIENCE_S, 0.0
        while not condition():
            assert loop.time() < deadline, f"it never happened; the actuator says: {self.runner.detail}"
            if sending and loop.time() - sent > 0.125:
                sent = loop.time()
                self.runner.send(sending)
            await asyncio.sleep(0.01)

    def _note(self) -> None:
        if not self.runner.connected:
            self.failures.append(self.runner.detail)

    def _count_beats(self, loop: asyncio.AbstractEventLoop) -> None:
        """A busy machine slows this thread as much as the loop, so only real blocking adds up."""
        while not self._ended.wait(BEAT_S):
            self._missed += 1
            self._most_missed = max(self._most_missed, self._missed)
            loop.call_soon_threadsafe(setattr, self, "_missed", 0)
