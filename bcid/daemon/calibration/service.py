"""The calibration verbs of the control socket and the panel."""

import asyncio
import contextlib
from pathlib import Path

from bcid.daemon.calibration.install import head_pointers
from bcid.daemon.calibration.protocol import Protocol, find_protocol, load_protocol, protocol_files
from bcid.daemon.calibration.session import Session
from bcid.daemon.config import check_profile_name
from bcid.daemon.hub import Hub, Service
from bcid.errors import BcidError, InputError
from bcid.events import Json
from bcid.settings import Settings, parse
from bcid.threads import in_thread

IDLE: Json = {"stage": "idle", "message": "", "contact": {}, "cues": 0, "left_s": 0}
IDLE |= dict.fromkeys(("protocol", "title", "profile", "cue", "recording", "verdict"))


def list_protocols(state_dir: Path) -> Json:
    protocols, mistakes = [], []
    for name, path in protocol_files(state_dir).items():
        try:
            protocols.append({"name": name} | load_protocol(path).summary())
        except InputError as error:
            mistakes.append(str(error))
    return {"protocols": protocols, "mistakes": mistakes}


class Calibration(Service[Settings]):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._verbs = contextlib.ExitStack()
        self._session: Session | None = None
        self._task: asyncio.Task[None] | None = None

    async def start(self, hub: Hub) -> None:
        self._hub = hub
        for verb, handler in {
            "calibrate": self._calibrate,
            "calibration_protocols": self._protocols,
            "calibration_status": self._status,
            "calibration_continue": self._continue,
            "calibration_cancel": self._cancel,
            "calibration_accept": self._accept,
        }.items():
            self._verbs.enter_context(hub.answering(verb, handler))

    async def run(self, hub: Hub) -> None:
        """Each calibration is a task of its own."""

    async def close(self) -> None:
        self._verbs.close()
        await self._stop()

    def status(self) -> Json:
        return self._session.status() if self._session else IDLE

    @property
    def _busy(self) -> bool:
        return bool(self._task and not self._task.done())

    async def _calibrate(self, request: Json) -> Json:
        hub, name = self._hub, str(request.get("protocol"))[:100]
        if "definition" in request:
            protocol = parse(Protocol, request["definition"], name)
        else:
            protocol = await in_thread(lambda: load_protocol(find_protocol(name, hub.state_dir)))
        profile = str(request.get("profile") or hub.profile)
        self._check(protocol, profile)
        if protocol.warning and request.get("confirm") is not True:
            raise InputError(f"{protocol.warning} Confirm that you have read this, to start.")
        self._session = Session(hub, name, protocol, profile)
        self._task = asyncio.create_task(self._session.run())
        await asyncio.sleep(0)  # it has disarmed before we answer
        return self.status()

    def _check(self, protocol: Protocol, profile: str) -> None:
        hub = self._hub
        if self._busy:
            raise BcidError("A calibration is under way. Wait for it, or cancel it.")
        if hub.config.source.kind == "replay":
            raise InputError("A replay cannot follow cues. Use `bcid train` on its file.")
        check_profile_name(profile)
        if profile != hub.profile and protocol.paradigm in hub.config.models:
            raise InputError(f"Everyone shares decoders.{protocol.paradigm}.model. Take out that key first.")
        if protocol.paradigm == "head" and not head_pointers(hub):
            raise InputError('There is no pointer to calibrate. Add a control of kind = "head-pointer".')

    async def _protocols(self, _: Json) -> Json:
        hub = self._hub
        listed = await in_thread(lambda: list_protocols(hub.state_dir))
        return listed | {"profile": hub.profile, "profiles": hub.status()["profiles"]}

    async def _status(self, _: Json) -> Json:
        return self.status()

    async def _continue(self, _: Json) -> Json:
        if self._session:
            self._session.cueing.despite_contact = True
        return self.status()

    async def _cancel(self, _: Json) -> Json:
        await self._stop()
        return self.status()

    async def _accept(self, _: Json) -> Json:
        if self._session is None or self._busy:
            raise InputError("There is no result waiting to be accepted. Calibrate first.")
        self._task = asyncio.create_task(self._session.accept())
        await asyncio.shield(self._task)
        return self.status()

    async def _stop(self) -> None:
        if self._task and self._session and self._busy:
            if not self._session.installing and not self._task.cancelling():
                self._task.cancel()
            await asyncio.wait([self._task])
