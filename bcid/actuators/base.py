"""What the daemon asks of an actuator."""

import asyncio
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

from bcid.commands import Command
from bcid.events import Event, Json
from bcid.settings import Part, S


class Actuator(Part[S], ABC):
    """Owns one device. No method may block the event loop, and each may be cancelled.

    The daemon calls `open` and `stop`, and then `apply`, `refresh` and `stop` one at a time, while `watch`
    runs beside them. If any raises or overruns, it calls `stop` and `close` and opens the device anew.
    """

    accepts: ClassVar[tuple[type[Command], ...]] = ()
    moves: bool = True  # False only if nothing that it does can hurt or push anything
    stops_by_itself: bool = False  # its hardware stops when bcid dies
    needs_halt: bool = True  # False where `bcid halt` has nothing to stop
    state_dir: Path | None = None  # set before `open`: a folder for what it must remember
    refresh_s: float | None = None  # how often to call `refresh`
    patience_s: float = 0.4  # the longest that `apply`, `refresh` or `stop` may take

    def refusal(self, command: Command) -> str | None:
        """Why it would never take this command, with the cure; None if it would."""
        if isinstance(command, self.accepts):
            return None
        return f"it takes {' or '.join(kind.kind for kind in self.accepts)} commands, not {command.kind}."

    def is_motion(self, command: Command) -> bool:
        """Whether this command needs the gate to be armed."""
        return self.moves

    @abstractmethod
    async def open(self) -> None:
        """Connect in the safe state, or raise DeviceError that names the cause and the cure."""

    @abstractmethod
    async def apply(self, command: Command) -> None:
        """Start one command, and return: what takes time goes on in `refresh`."""

    @abstractmethod
    async def stop(self) -> None:
        """Reach the safe state now. Safe to repeat, and to call while closed."""

    @abstractmethod
    async def close(self) -> None:
        """Called after every `open`, even one that failed."""

    async def refresh(self) -> None:
        """Repeat a frame, step a routine or end a pulse.

        Do these here and not in a task of your own: the daemon first checks that the motion is still wanted,
        so a process that wakes from a freeze repeats nothing stale.
        """

    async def watch(self) -> None:
        """Wait while the device is well, and raise DeviceError when it is lost."""
        await asyncio.Event().wait()

    def observe(self, event: Event) -> None:
        """Hear of an event while open, to announce or publish it. It must return at once and move nothing."""

    def status(self) -> Json:
        """Readings for `ctl status`, `bcid drive` and the panel; `switches` maps names to true or false."""
        return {}
