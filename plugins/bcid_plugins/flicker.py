"""LEDs that flicker at set rates, on a Raspberry Pi's pins or on a board that runs the flicker sketch."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from bcid.plugin import (
    Actuator,
    Command,
    ConfigPath,
    DeviceError,
    Json,
    SerialLine,
    Settings,
    Value,
    import_extra,
    suggest,
)
from bcid_plugins.worker import Worker

SLOWEST, FASTEST = 1.0, 60.0
BAUD = 115200
ALL_OFF = b"0000000\n"


class FlickerSettings(Settings):
    pins: dict[str, int] = Field(min_length=1, max_length=12)  # by the light's name
    port: ConfigPath | None = None  # of an Arduino; without one, the pins are this computer's, by BCM number

    @model_validator(mode="after")
    def _pins_fit(self) -> Self:
        first, last = (2, 13) if self.port else (0, 27)
        if not all(first <= pin <= last for pin in self.pins.values()):
            raise ValueError(f"use pins from {first} to {last}.")
        if len(set(self.pins.values())) < len(self.pins):
            raise ValueError("give each light a pin of its own.")
        return self


class _Pins:
    """The pin library keeps the time, outside Python. Every method blocks."""

    def __init__(self) -> None:
        self._gpiozero = import_extra("gpiozero", "gpio")
        self._leds: dict[int, Any] = {}

    def claim(self, pins: list[int]) -> None:
        with warnings.catch_warnings(action="ignore"):  # one for each pin library that it does not find
            for pin in pins:
                self._leds[pin] = self._gpiozero.PWMOutputDevice(pin)

    def show(self, rates: Mapping[int, float]) -> None:
        for pin, led in self._leds.items():
            if rate := rates.get(pin):
                led.frequency = rate
                if not math.isclose(led.frequency, rate, rel_tol=1e-3):  # pigpio has a few fixed rates
                    raise ValueError(f"the pin library gives {led.frequency:g} Hz for {rate:g} Hz")
            led.value = 0.5 if rate else 0.0

    def release(self) -> None:
        while self._leds:
            self._leds.popitem()[1].close()


class Flicker(Actuator[FlickerSettings]):
    """A value is a light's rate in Hz, and 0 puts it out."""

    Settings = FlickerSettings
    accepts = (Value,)
    moves = False

    def __init__(self, settings: FlickerSettings) -> None:
        super().__init__(settings)
        self._rates: dict[int, float] = {}
        self._board = SerialLine(settings.port, BAUD) if settings.port else _Pins()
        self._worker = Worker()
        self.stops_by_itself = settings.port is not None
        self.refresh_s = 0.25 if settings.port else None

    def refusal(self, command: Command) -> str | None:
        if not isinstance(command, Value):
            return super().refusal(command)
        if command.name not in self.settings.pins:
            return f"it has no light called '{command.name}'. {suggest(command.name, self.settings.pins)}"
        if command.value and not SLOWEST <= command.value <= FASTEST:
            return f"a light flickers at {SLOWEST:g} to {FASTEST:g} Hz, not at {command.value:g}."
        return None

    async def open(self) -> None:
        if isinstance(self._board, SerialLine):
            await self._board.open()
        else:
            await self._use_pins(self._board.claim, list(self.settings.pins.values()))

    async def apply(self, command: Command) -> None:
        assert isinstance(command, Value)
        pin = self.settings.pins[command.name]
        if self._rates.get(pin) != command.value:  # setting a rate anew would break its phase
            self._rates[pin] = command.value
            await self.refresh()

    async def refresh(self) -> None:
        if isinstance(self._board, _Pins):
            await self._use_pins(self._board.show, dict(self._rates))
        elif self._board.is_open:
            frames = (b"%02d%05d\n" % (pin, round(1000 * rate)) for pin, rate in self._rates.items())
            await self._board.send(b"".join(frames) or ALL_OFF)

    async def stop(self) -> None:
        self._rates = {}
        await self.refresh()

    async def watch(self) -> None:
        await (self._board.watch() if isinstance(self._board, SerialLine) else super().watch())

    async def close(self) -> None:
        self._rates = {}
        if isinstance(self._board, SerialLine):
            await self._board.close(ALL_OFF)
        else:
            await self._use_pins(self._board.release)

    def status(self) -> Json:
        return {"rates": {name: self._rates.get(pin, 0.0) for name, pin in self.settings.pins.items()}}

    async def _use_pins(self, work: Any, *arguments: Any) -> None:
        try:
            await self._worker(work, *arguments)
        except Exception as error:  # each pin library has errors of its own
            raise DeviceError(
                f"Cannot flicker the GPIO pins: {error}. On a Raspberry Pi, run `pip install lgpio` and join "
                "the gpio group; or use an Arduino."
            ) from error
