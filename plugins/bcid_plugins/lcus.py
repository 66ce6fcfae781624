"""An LCUS USB relay board. Its relays count from 1."""

import contextlib
import re
from typing import Self

from pydantic import model_validator

from bcid.plugin import DeviceError
from bcid_plugins.relay_board import RelayBoard, RelayBoardSettings

READ_BACK_S = 0.2


class LcusSettings(RelayBoardSettings):
    @model_validator(mode="after")
    def _counts_from_one(self) -> Self:
        if any(relay.channel == 0 for relay in self.switches.values()):
            raise ValueError("an LCUS board counts its channels from 1. Add 1 to each.")
        return self


class LcusRelays(RelayBoard):
    Settings = LcusSettings

    async def connect(self) -> None:
        await self.line.open()
        last = max(relay.channel for relay in self.settings.switches.values())
        await self.take_turn()
        # By model, the answer is lines of text, a byte for each relay, or nothing.
        with contextlib.suppress(DeviceError):
            answer = await self.line.ask(
                b"\xff", rb"^.*CH%d: ?O(?:N|FF)|^[\0\1]{%d}" % (last, last), READ_BACK_S
            )
            found = {int(n): word == b"ON" for n, word in re.findall(rb"CH(\d\d?): ?(ON|OFF)", answer)}
            found = found or dict(enumerate(map(bool, answer), start=1))
            relays = self.settings.switches.items()
            self.states |= {name: found[relay.channel] for name, relay in relays if relay.channel in found}

    async def write(self, name: str, on: bool) -> None:
        frame = [0xA0, self.settings.switches[name].channel, on]
        await self.take_turn()
        await self.line.send(bytes([*frame, sum(frame) & 0xFF]))
