"""What the serial relay boards have in common."""

import asyncio
import time
from typing import Self

from pydantic import Field, model_validator

from bcid.plugin import SerialLine
from bcid_plugins.serial_device import SerialSettings
from bcid_plugins.switchboard import Switchboard, SwitchSettings, check_switches

GAP_S = 0.05  # some boards miss a command that follows another closely


class Relay(SwitchSettings):
    channel: int = Field(ge=0, le=31)


class RelayBoardSettings(SerialSettings):
    switches: dict[str, Relay] = Field(min_length=1)

    @model_validator(mode="after")
    def _switches_fit(self) -> Self:
        check_switches(self.switches, "channel")
        return self


class RelayBoard(Switchboard[RelayBoardSettings]):
    def __init__(self, settings: RelayBoardSettings) -> None:
        super().__init__(settings, settings.switches)
        self.line = SerialLine(settings.port, settings.baud)
        self.patience_s += 0.4 + GAP_S * len(settings.switches)
        self._free_at = 0.0

    async def take_turn(self) -> None:
        while (wait := self._free_at - time.monotonic()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(wait)
        self._free_at = time.monotonic() + GAP_S

    async def watch(self) -> None:
        await self.line.watch()

    async def disconnect(self) -> None:
        await self.line.close()
