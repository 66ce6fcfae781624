"""Relays on a Raspberry Pi's own pins."""

import asyncio
import contextlib
import importlib
import warnings
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from bcid.plugin import DeviceError, Settings, import_extra
from bcid_plugins.switchboard import Switchboard, SwitchSettings, check_switches
from bcid_plugins.worker import Worker


class PinRelay(SwitchSettings):
    pin: int = Field(ge=0, le=27)  # BCM number
    active_low: bool = False


class GpioSettings(Settings):
    switches: dict[str, PinRelay] = Field(min_length=1)

    @model_validator(mode="after")
    def _switches_fit(self) -> Self:
        check_switches(self.switches, "pin")
        return self


class LgpioPins:
    """On lgpio, gpiozero drives a pin low before it sets the level, and lets it float at exit.

    Either would click a relay. So gpiozero only finds the chip, and each pin is claimed with its level.
    """

    def __init__(self, chip: int) -> None:
        self._lgpio = importlib.import_module("lgpio")
        self._handle = self._lgpio.gpiochip_open(chip)

    def claim(self, pin: int, level: bool) -> None:
        self._lgpio.gpio_claim_output(self._handle, pin, int(level))

    def write(self, pin: int, level: bool) -> None:
        self._lgpio.gpio_write(self._handle, pin, int(level))

    def close(self) -> None:
        self._lgpio.gpiochip_close(self._handle)


class GpiozeroPins:
    def __init__(self, gpiozero: Any) -> None:
        self._gpiozero = gpiozero
        self._outputs: dict[int, Any] = {}

    def claim(self, pin: int, level: bool) -> None:
        self._outputs[pin] = self._gpiozero.OutputDevice(pin, initial_value=level)

    def write(self, pin: int, level: bool) -> None:
        self._outputs[pin].value = level

    def close(self) -> None:
        for output in self._outputs.values():
            output.close()


class GpioRelays(Switchboard[GpioSettings]):
    Settings = GpioSettings

    def __init__(self, settings: GpioSettings) -> None:
        super().__init__(settings, settings.switches)
        self._gpiozero = import_extra("gpiozero", "gpio")
        self._worker = Worker()
        self._notes = Worker()  # a slow memory card must not hold up a stop
        self._pins: LgpioPins | GpiozeroPins | None = None

    async def connect(self) -> None:
        try:
            await self._worker(self._claim)
        except Exception as error:  # each pin library has errors of its own
            raise DeviceError(
                f"Cannot use the GPIO pins: {error}. On a Raspberry Pi, run `pip install lgpio`, "
                "join the gpio group, and check that no other program has them."
            ) from error

    async def write(self, name: str, on: bool) -> None:
        relay = self.settings.switches[name]
        assert self._pins
        try:
            await self._worker(self._pins.write, relay.pin, on != relay.active_low)
        except Exception as error:
            raise DeviceError(
                f"Cannot set GPIO {relay.pin}: {error}. Check that it is still ours."
            ) from error
        self.states[name] = on
        if note := self._note(relay):
            with contextlib.suppress(OSError, TimeoutError):
                async with asyncio.timeout(0.1):
                    await self._notes(_keep, note, on and not self.is_timed(name))

    async def disconnect(self) -> None:
        await self._worker(self._release)

    def _note(self, relay: PinRelay) -> Path | None:
        """A pin cannot be read without being changed, so an empty file says that a lasting relay is on."""
        lasts = relay.on_fault == "stay" and not relay.max_on_s
        return self.state_dir / "gpio" / f"{relay.pin}.on" if lasts and self.state_dir else None

    def _claim(self) -> None:
        device = self._gpiozero.Device
        with warnings.catch_warnings(action="ignore"):  # one for each pin library that it does not find
            device.ensure_pin_factory()
        on_lgpio = type(device.pin_factory).__name__ == "LGPIOFactory"
        self._pins = LgpioPins(device.pin_factory.chip) if on_lgpio else GpiozeroPins(self._gpiozero)
        for name, relay in self.settings.switches.items():
            note = self._note(relay)
            was_on = self.states.get(name, bool(note and note.exists()))
            self.states[name] = was_on and relay.on_fault == "stay" and not self.is_timed(name)
            self._pins.claim(relay.pin, self.states[name] != relay.active_low)

    def _release(self) -> None:
        pins, self._pins = self._pins, None
        if pins:
            pins.close()


def _keep(note: Path, on: bool) -> None:
    if on:
        note.parent.mkdir(parents=True, exist_ok=True)
        note.touch()
    else:
        note.unlink(missing_ok=True)
