"""A LEGO NXT robot with two driven wheels, by direct commands.

The brick's motors run on when the link drops, so each is only ever sent a little way ahead of where it is.
"""

import struct
import time
from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bcid.plugin import Actuator, Command, ConfigPath, DeviceError, Drive, Json, Settings
from bcid_plugins.nxt_link import BluetoothLink, UsbLink

ANSWERED, UNANSWERED, ANSWER = 0x00, 0x80, 0x02
SET_OUTPUT, GET_OUTPUT, BATTERY, KEEP_ALIVE, RESET_TARGET = 0x04, 0x06, 0x0B, 0x0D, 0x21
ALL_MOTORS = 0xFF
UNKNOWN_COMMAND = 0xBE
WHEEL_SIGNS = {"forward": (1, 1), "back": (-1, -1), "left": (-1, 1), "right": (1, -1)}
LEAST_LEAD_DEGREES = 30
MOVING_S, IDLE_S, BATTERY_S = 0.15, 1.0, 10.0
ANSWER_S, CONNECT_S = 0.4, 8.0

Motor = Literal["A", "B", "C"]


class NxtSettings(Settings):
    port: ConfigPath | None = None
    usb: bool = False
    left: Motor = "B"
    right: Motor = "C"
    reverse: bool = False
    run_on_degrees: int = Field(450, ge=LEAST_LEAD_DEGREES, le=1800)

    @model_validator(mode="after")
    def _is_one_robot(self) -> Self:
        if self.usb == (self.port is not None):
            raise ValueError('give either port = "/dev/rfcomm0" for Bluetooth, or usb = true.')
        if self.left == self.right:
            raise ValueError("left and right are the same motor. Give each its own.")
        return self


@dataclass(slots=True)
class Wheel:
    motor: int
    power: int = 0
    allowed: int = 0  # degrees: the sum of the limits sent since this run began, as the brick sums them
    covered: int = 0  # of those
    rotation: int = 0


def run(motor: int, power: int, limit: int) -> bytes:
    """On, braking and regulated for speed. A limit of 0 is no limit."""
    return struct.pack("<BBBbBBbBI", UNANSWERED, SET_OUTPUT, motor, power, 0x07, 0x01, 0, 0x20, limit)


class Nxt(Actuator[NxtSettings]):
    Settings = NxtSettings
    accepts = (Drive,)
    stops_by_itself = True
    patience_s = 1.0  # a Bluetooth answer takes some 60 ms, and a refresh may want three

    def __init__(self, settings: NxtSettings) -> None:
        super().__init__(settings)
        self._link = BluetoothLink(settings.port) if settings.port else UsbLink()
        self._wheels = [Wheel("ABC".index(motor)) for motor in (settings.left, settings.right)]
        self._is_open = False
        self._battery_v: float | None = None
        self._battery_at = 0.0

    async def open(self) -> None:
        await self._link.open()
        await self._read_battery(CONNECT_S)  # the port opens before the radio has connected
        self._is_open = True
        await self.stop()
        for wheel in self._wheels:
            await self._ask(RESET_TARGET, "", wheel.motor)

    async def apply(self, command: Command) -> None:
        assert isinstance(command, Drive)
        self.refresh_s = MOVING_S
        power = max(1, round(100 * command.speed)) * (-1 if self.settings.reverse else 1)
        if not command.speed:
            await self.stop()
            return
        for wheel, sign in zip(self._wheels, WHEEL_SIGNS[command.direction], strict=True):
            if wheel.power != sign * power:
                await self._turn(wheel, sign * power)

    async def refresh(self) -> None:
        for wheel in self._wheels:
            motor, count, wheel.rotation = await self._ask(GET_OUTPUT, "B9xi4xi", wheel.motor)
            if motor != wheel.motor:
                raise _nonsense()
            wheel.covered = count if wheel.power > 0 else -count
            if wheel.power and wheel.allowed - wheel.covered < self._lead(wheel.power):
                await self._turn(wheel, wheel.power)
        if time.monotonic() - self._battery_at > BATTERY_S:
            await self._read_battery(ANSWER_S)

    async def stop(self) -> None:
        self.refresh_s = IDLE_S
        for wheel in self._wheels:
            wheel.power = 0
        if self._is_open:
            await self._link.send(run(ALL_MOTORS, 0, 0))

    async def watch(self) -> None:
        await self._link.watch()

    async def close(self) -> None:
        self._is_open = False
        await self._link.close()

    def status(self) -> Json:
        left, right = self._wheels
        return {"left_degrees": left.rotation, "right_degrees": right.rotation, "battery_v": self._battery_v}

    def _lead(self, power: int) -> int:
        """Less at a lower speed, so that the run-on takes about the same time."""
        return max(LEAST_LEAD_DEGREES, self.settings.run_on_degrees * abs(power) // 100)

    async def _turn(self, wheel: Wheel, power: int) -> None:
        ahead = wheel.allowed - wheel.covered
        # What a stop or a turn left of the old target would otherwise carry into this run.
        if wheel.power * power <= 0 or ahead >= self.settings.run_on_degrees:
            await self._link.send(bytes([UNANSWERED, RESET_TARGET, wheel.motor]))
            wheel.allowed = wheel.covered = ahead = 0
        limit = min(max(1, self._lead(power) - ahead), self._lead(power))
        wheel.power, wheel.allowed = power, wheel.allowed + limit
        await self._link.send(run(wheel.motor, power, limit))

    async def _read_battery(self, seconds: float) -> None:
        (millivolts,) = await self._ask(BATTERY, "H", seconds=seconds)
        self._battery_v, self._battery_at = millivolts / 1000, time.monotonic()
        await self._link.send(bytes([UNANSWERED, KEEP_ALIVE]))

    async def _ask(self, opcode: int, layout: str, *arguments: int, seconds: float = ANSWER_S) -> Any:
        size = 3 + struct.calcsize(f"<{layout}")
        answer = await self._link.ask(bytes([ANSWERED, opcode, *arguments]), size, seconds)
        if answer == bytes([ANSWER, RESET_TARGET, UNKNOWN_COMMAND]):
            raise DeviceError(
                "The NXT's firmware is too old to bound its run-on. Update it to 1.29 or later.",
                retry_after=30,
            )
        if len(answer) != size or answer[:3] != bytes([ANSWER, opcode, 0]):
            raise _nonsense()
        return struct.unpack(f"<{layout}", answer[3:])


def _nonsense() -> DeviceError:
    return DeviceError("The NXT answers nonsense. Check that this is its port, and end any program on it.")
