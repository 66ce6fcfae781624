"""A Numato USB relay board. Its relays count from 0."""

import time

from bcid_plugins.relay_board import RelayBoard, RelayBoardSettings

DIGITS = b"0123456789ABCDEFGHIJKLMNOPQRSTUV"
READ_S = 1.0


class NumatoRelays(RelayBoard):
    Settings = RelayBoardSettings
    idle_s = READ_S

    _reads = 0
    _read_at = 0.0

    async def connect(self) -> None:
        await self.line.open()
        await self.line.ask(b"\r", b">")  # ends a line that someone left half typed
        for name in self.settings.switches:
            await self._read(name)

    async def write(self, name: str, on: bool) -> None:
        await self.take_turn()
        await self.line.send(self._command(b"on" if on else b"off", name) + b"\r")

    async def refresh(self) -> None:
        await super().refresh()
        if time.monotonic() - self._read_at > READ_S / 2:
            names = list(self.settings.switches)
            self._reads += 1
            await self._read(names[self._reads % len(names)])

    async def _read(self, name: str) -> None:
        query = self._command(b"read", name)
        await self.take_turn()
        answer = await self.line.ask(query + b"\r", query + rb"\s+(?:on|off)\s+>")
        self.states[name] = b"on" in answer.removeprefix(query)
        self._read_at = time.monotonic()

    def _command(self, verb: bytes, name: str) -> bytes:
        return b"relay %s %c" % (verb, DIGITS[self.settings.switches[name].channel])
