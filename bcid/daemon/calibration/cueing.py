"""Checks contact, and then shows the cues while recording."""

import asyncio
import pkgutil
from collections.abc import Awaitable, Callable
from pathlib import Path

from bcid.daemon.calibration.protocol import Cue, Protocol
from bcid.daemon.calibration.take import Take
from bcid.daemon.hub import Hub
from bcid.errors import BcidError
from bcid.events import Json

POLL_S = 0.05
POOR_CONTACT = 0.5
TAIL_S = 1.0  # a marker lands a little after it is sent, and the last must be whole
Present = Callable[[Cue], Awaitable[None]]

# By paradigm, "module:function" of one that takes the place of `conduct`, to do more than show each cue.
CONDUCTORS: dict[str, str] = {
    "p300": "bcid.daemon.calibration.evoked:copy_spell",
    "ssvep": "bcid.daemon.calibration.evoked:show_lights",
}


async def conduct(hub: Hub, cues: list[Cue], present: Present) -> None:
    for cue in cues:
        await present(cue)


class Cueing:
    def __init__(self, hub: Hub, protocol: Protocol) -> None:
        self._hub, self._protocol = hub, protocol
        self._cues = protocol.plan()
        self._left_s = sum(cue.seconds for cue in self._cues)  # when the present cue began
        self._take: Take | None = None
        self._cue: Cue | None = None
        self._number, self._began = 0, 0.0
        self.contact: dict[str, float] = {}
        self.trouble: str | None = "no samples yet"
        self.despite_contact = False

    def status(self) -> Json:
        shown_s = min(self._take.t - self._began, self._cue.seconds) if self._take and self._cue else 0.0
        cue = self._cue and self._cue.model_dump(exclude={"times"})
        if self._cue and cue:
            cue |= {"number": self._number, "left_s": round(self._cue.seconds - shown_s, 2)}
        left_s = round(max(0.0, self._left_s - shown_s), 1)
        return {"contact": self.contact, "cue": cue, "cues": len(self._cues), "left_s": left_s}

    async def check_contact(self) -> None:
        hub, clock = self._hub, asyncio.get_running_loop().time
        deadline, good_from = clock() + self._protocol.patience_s, hub.t
        while True:
            self._look()
            good_from = hub.t if self.trouble else min(good_from, hub.t)
            settled = not self.trouble and hub.t - good_from >= self._protocol.contact_s
            if hub.info and (settled or self.despite_contact):
                return
            if clock() > deadline:
                raise BcidError(f"The signal did not become good: {self.trouble}. Adjust the headset.")
            await asyncio.sleep(POLL_S)

    async def record(self, path: Path) -> None:
        """However this ends, what was recorded is in the file."""
        take = self._take = Take(self._hub, path, self._protocol.patience_s)
        special = CONDUCTORS.get(self._protocol.paradigm)
        with self._hub.listening(take.hear):
            async with take.writing():
                try:
                    await (pkgutil.resolve_name(special) if special else conduct)(
                        self._hub, self._cues, self._present
                    )
                finally:
                    self._cue = None
                await take.wait(TAIL_S)

    async def _present(self, cue: Cue) -> None:
        assert self._take
        self._look()
        self._cue, self._number, self._began = cue, self._number + 1, self._take.t
        if cue.marker:
            self._hub.mark(cue.marker, cue.seconds)
        await self._take.wait(cue.seconds)
        self._cue, self._left_s = None, self._left_s - cue.seconds

    def _look(self) -> None:
        status = self._hub.status()
        signal, source = status["signal"], status["source"]
        self.contact = signal["contact"]
        poor = ", ".join(name for name, contact in self.contact.items() if contact < POOR_CONTACT)
        self.trouble = signal["reason"] or (f"poor contact on {poor}" if poor else None)
        if not source["connected"]:
            self.trouble = source["detail"].rstrip(".")
