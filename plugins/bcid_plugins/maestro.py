"""An arm on a Pololu Maestro's command port, in the compact protocol."""

import math
from collections.abc import Mapping
from typing import Self

from pydantic import Field, model_validator

from bcid.plugin import DeviceError
from bcid_plugins.arm import ArmSettings, ServoArm

SET_TARGET, SET_SPEED, SET_ACCELERATION, GET_POSITION, GET_ERRORS = 0x84, 0x87, 0x89, 0x90, 0xA1
SPEED_UNIT = 25  # µs a second
CHANNELS = 24
SHORTEST_PULSE, LONGEST_PULSE, DRIFT = 64, 4080, 100  # µs
ERRORS = (
    "serial signal", "serial overrun", "buffer full", "CRC", "protocol", "serial timeout",
    "script stack", "script call stack", "script counter",
)  # fmt: skip


class MaestroSettings(ArmSettings):
    baud: int = Field(115200, ge=19200, le=200_000)

    @model_validator(mode="after")
    def _has_those_channels(self) -> Self:
        if any(joint.channel >= CHANNELS for joint in self.joints.values()):
            raise ValueError(f"a Maestro's channels are 0 to {CHANNELS - 1}. Choose among them.")
        return self


def _command(code: int, channel: int, value: int) -> bytes:
    return bytes([code, channel, value & 0x7F, value >> 7])


class MaestroArm(ServoArm):
    Settings = MaestroSettings

    async def connect(self) -> Mapping[str, float]:
        await self.line.open()
        await self._number(GET_ERRORS)  # clears those of the past
        await self.check()
        joints = self.settings.joints
        found = {name: pulse for name, joint in joints.items() if (pulse := await self._pulse(joint.channel))}
        if found:
            await self.set_pulses(found)  # ends a slow move that another program left under way
        for joint in joints.values():
            # A stored ramp would carry the arm on after a stop. This limit is only a second line of defence.
            limit = math.ceil(2 * joint.speed / SPEED_UNIT)
            await self.line.send(
                _command(SET_ACCELERATION, joint.channel, 0) + _command(SET_SPEED, joint.channel, limit)
            )
        return found

    async def set_pulses(self, pulses: Mapping[str, float]) -> None:
        joints = self.settings.joints
        await self.line.send(
            b"".join(_command(SET_TARGET, joints[name].channel, round(4 * us)) for name, us in pulses.items())
        )

    async def check(self) -> None:
        if flags := await self._number(GET_ERRORS):
            if flags >> len(ERRORS):
                raise self._nonsense()
            names = ", ".join(name for bit, name in enumerate(ERRORS) if flags >> bit & 1)
            raise DeviceError(
                f"The Maestro reports an error: {names}. Check the channels, and in its Control Center "
                "choose USB Dual Port, with no CRC and no timeout."
            )

    async def _pulse(self, channel: int) -> float:
        """Asked twice: an answer has no checksum, and the servo is about to be sent there."""
        first, second = [await self._number(GET_POSITION, channel) / 4 for _ in range(2)]
        if abs(first - second) > DRIFT or (second and not SHORTEST_PULSE <= second <= LONGEST_PULSE):
            raise self._nonsense()
        return second

    async def _number(self, *query: int) -> int:
        return int.from_bytes(await self.line.ask(bytes(query), 2), "little")

    def _nonsense(self) -> DeviceError:
        return DeviceError(
            f"The device on {self.line.port} answers nonsense. Use the Maestro's command port."
        )
