"""A Sabertooth motor driver in packet serial mode, mixing drive and turn."""

import asyncio

from pydantic import Field

from bcid.plugin import Command, Drive, Json
from bcid_plugins.serial_device import SerialDevice, SerialSettings

FORWARD, BACK, RIGHT, LEFT, TIMEOUT = 8, 9, 10, 11, 14
FULL = 126  # the maker's own library never sends 127


class SabertoothSettings(SerialSettings):
    address: int = Field(128, ge=128, le=135)
    timeout_s: float = Field(0.3, ge=0.2, le=0.5)
    autobaud: bool = False


class Sabertooth(SerialDevice[SabertoothSettings]):
    Settings = SabertoothSettings
    accepts = (Drive,)
    stops_by_itself = True
    refresh_s = 0.1

    _ahead = _right = 0

    async def open(self) -> None:
        await super().open()
        if self.settings.autobaud:
            await asyncio.sleep(1.5)
            await self.line.send(b"\xaa")
            await asyncio.sleep(0.5)

    async def apply(self, command: Command) -> None:
        assert isinstance(command, Drive)
        power = round(FULL * command.speed)
        before = self._ahead, self._right
        self._ahead = power * {"forward": 1, "back": -1}.get(command.direction, 0)
        self._right = power * {"right": 1, "left": -1}.get(command.direction, 0)
        if (self._ahead, self._right) != before:
            await self.refresh()

    async def stop(self) -> None:
        self._ahead = self._right = 0
        if self.line.is_open:
            await self.refresh()

    async def refresh(self) -> None:
        # The timeout leads every time: the board forgets it at power-off, and never says that it has.
        await self.line.send(
            self._packet(TIMEOUT, round(self.settings.timeout_s * 10))
            + self._packet(FORWARD if self._ahead >= 0 else BACK, abs(self._ahead))
            + self._packet(RIGHT if self._right >= 0 else LEFT, abs(self._right))
        )

    def status(self) -> Json:
        return {"drive": self._ahead, "turn": self._right}

    def _packet(self, command: int, data: int) -> bytes:
        body = [self.settings.address, command, data]
        return bytes([*body, sum(body) & 0x7F])
