"""Buttons between a GPIO pin and ground."""

import asyncio
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from bcid.daemon.config import ButtonSettings
from bcid.errors import InputError, import_extra

BOUNCE_S = 0.03


class Buttons:
    """Calls `changed(name, closed)` on the event loop. A contact that is closed at the start is no press."""

    def __init__(self, changed: Callable[[str, bool], None]) -> None:
        self.settings: Mapping[str, ButtonSettings] = {}
        self._changed = changed
        self._pins: dict[str, Any] = {}

    def become(self, settings: Mapping[str, ButtonSettings]) -> None:
        if settings == self.settings:
            return
        while self._pins:
            self._pins.popitem()[1].close()
        self.settings = settings
        for name, button in settings.items():
            if button.pin is not None:
                self._claim(name, button)

    def emergency(self) -> str | None:
        """The name of an emergency switch that is open, or whose wire is cut."""
        stops = (name for name in self._pins if self.settings[name].role == "stop")
        return next((name for name in stops if not self._pins[name].is_pressed), None)

    def _claim(self, name: str, button: ButtonSettings) -> None:
        gpiozero, loop = import_extra("gpiozero", "gpio"), asyncio.get_running_loop()
        try:
            with warnings.catch_warnings(action="ignore"):  # one for each pin library that it tries
                pin = gpiozero.Button(button.pin, bounce_time=None if button.role == "stop" else BOUNCE_S)
        except Exception as error:  # each pin library has its own
            raise InputError(
                f"buttons.{name}: cannot use GPIO {button.pin} ({error}). On a Raspberry Pi, install lgpio, "
                "add this user to the gpio group, and give the pin to nothing else."
            ) from error
        pin.when_pressed = lambda: loop.call_soon_threadsafe(self._report, name, True)
        pin.when_released = lambda: loop.call_soon_threadsafe(self._report, name, False)
        self._pins[name] = pin

    def _report(self, name: str, closed: bool) -> None:
        if name in self._pins:
            self._changed(name, closed)
