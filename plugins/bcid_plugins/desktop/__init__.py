"""A keyboard and a mouse. Every key and button is released by the call that presses it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Literal

from bcid.plugin import Actuator, Command, ConfigPath, Json, Key, Pointer, Settings, Text
from bcid_plugins.desktop.keys import stroke_of, strokes_in
from bcid_plugins.desktop.uinput import Uinput
from bcid_plugins.desktop.x11 import X11
from bcid_plugins.worker import Worker

LONGEST_TEXT = 200
FARTHEST = 32767  # pixels in one move


class DesktopSettings(Settings):
    backend: Literal["auto", "x11", "uinput"] = "auto"
    display: str | None = None
    device: ConfigPath = Path("/dev/uinput")

    @property
    def uses_x11(self) -> bool:
        if self.backend != "auto":
            return self.backend == "x11"
        return bool(self.display or (os.environ.get("DISPLAY") and not os.environ.get("WAYLAND_DISPLAY")))


class Desktop(Actuator[DesktopSettings]):
    Settings = DesktopSettings
    accepts = (Key, Text, Pointer)
    moves = needs_halt = False
    refresh_s = 2.0
    patience_s = 2.0

    def __init__(self, settings: DesktopSettings) -> None:
        super().__init__(settings)
        self._backend = X11(settings.display) if settings.uses_x11 else Uinput(settings.device)
        self._worker = Worker()
        self._strokes = 0
        self._left_out = False

    def refusal(self, command: Command) -> str | None:
        if isinstance(command, Key):
            try:
                if not self._backend.can_type(stroke_of(command.key)):
                    return f"uinput has only the keys of a US keyboard, and not '{command.key}'. Use X11."
            except ValueError as error:
                return str(error)
        if isinstance(command, Text) and len(command.text) > LONGEST_TEXT:
            return f"it types at most {LONGEST_TEXT} characters at once. Shorten the text."
        return super().refusal(command)

    async def open(self) -> None:
        await self._worker(self._backend.close)  # in case the last one never got its turn
        await self._worker(self._backend.open)

    async def apply(self, command: Command) -> None:
        await self.refresh()  # a frozen desktop would take the keys now, and act on them when it thaws
        if isinstance(command, Pointer):
            dx, dy = (max(-FARTHEST, min(FARTHEST, pixels)) for pixels in (command.dx, command.dy))
            await self._worker(self._backend.point, replace(command, dx=dx, dy=dy))
            return
        assert isinstance(command, Key | Text)
        strokes = [stroke_of(command.key)] if isinstance(command, Key) else strokes_in(command.text)
        self._left_out = not all(map(self._backend.can_type, strokes))
        for stroke in filter(self._backend.can_type, strokes):
            await self._worker(self._backend.strike, stroke)
            self._strokes += 1

    async def refresh(self) -> None:
        await self._worker(self._backend.check)

    async def stop(self) -> None:
        """No key is down between calls."""

    async def close(self) -> None:
        await self._worker(self._backend.close)

    def status(self) -> Json:
        status = {"backend": type(self._backend).__name__.lower(), "keys_sent": self._strokes}
        if self._left_out:
            status["warning"] = "A character was left out: uinput has only the keys of a US keyboard."
        return status
