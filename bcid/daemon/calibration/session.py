"""One calibration, from the contact check to the verdict."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Literal

from bcid.backoff import describe
from bcid.daemon.calibration.cueing import Cueing
from bcid.daemon.calibration.head import fit_head
from bcid.daemon.calibration.install import install_fit, install_model
from bcid.daemon.calibration.protocol import Protocol
from bcid.daemon.calibration.training import train
from bcid.daemon.hub import Hub
from bcid.daemon.log import log
from bcid.decoders.loading import open_decoder
from bcid.decoders.model import load_model
from bcid.errors import BcidError, InputError
from bcid.events import Json
from bcid.recordings.reader import open_recording
from bcid.threads import in_thread

Stage = Literal["contact", "cueing", "training", "done", "failed", "cancelled"]
UNCHANGED = "Nothing has changed."


def _mark_simulated(path: Path) -> None:
    """Its verdict says nothing of any person, so it may move nothing once a real headset is on."""
    model = load_model(path)
    replace(model, scores=model.scores | {"simulated": True}).save(path)


class Session:
    def __init__(self, hub: Hub, name: str, protocol: Protocol, profile: str) -> None:
        self._hub, self._name, self._protocol, self._profile = hub, name, protocol, profile
        self.cueing = Cueing(hub, protocol)
        self.stage: Stage = "contact"
        self.installing = False  # which is short, and must not be cut in half
        self._message = ""
        self._recording: Path | None = None
        self._verdict: Json | None = None
        self._install: Callable[[], Awaitable[None]] | None = None

    def status(self) -> Json:
        trouble = self.cueing.trouble
        waiting = f"Waiting for a good signal: {trouble}." if trouble else "The signal is good. Keep still."
        messages = {"contact": waiting, "cueing": f"Check the headset: {trouble}." if trouble else ""}
        return self.cueing.status() | {
            "stage": self.stage,
            "protocol": self._name,
            "title": self._protocol.title,
            "profile": self._profile,
            "message": messages.get(self.stage, self._message),
            "recording": str(self._recording) if self._recording else None,
            "verdict": self._verdict and self._verdict | {"can_accept": self._install is not None},
        }

    async def run(self) -> None:
        try:
            with self._hub.paused("calibration is under way"):
                await self.cueing.check_contact()
                self._check_source()
                recording = await in_thread(self._new_file)
                self.stage, self._recording = "cueing", recording
                await self.cueing.record(recording)
                self.stage, self._message = "training", "Training."
                usable, text = await self._fit(recording)
            await self._conclude(usable, text)
        except asyncio.CancelledError:
            self._end("cancelled", f"Cancelled. {UNCHANGED}")
            raise
        except Exception as error:
            self._end("failed", f"{describe(error)} {UNCHANGED}")

    async def accept(self) -> None:
        """Take up the result; BcidError if the configuration cannot work with it."""
        if self._install is None or self._verdict is None:
            raise InputError("There is no result waiting to be accepted. Calibrate first.")
        install, self._install, self.installing = self._install, None, True
        try:
            await install()
        except BaseException:
            self._install = install
            raise
        finally:
            self.installing = False
        self._verdict["installed"] = True
        self._end("done", "The new calibration is in use.")

    async def _conclude(self, usable: bool, text: str) -> None:
        self._verdict = {
            "usable": usable,
            "text": f"{text} {self._protocol.note}".strip(),
            "installed": False,
        }
        if self._protocol.experiment or not usable:
            why = "This was an experiment" if self._protocol.experiment else "It is not usable"
            return self._end("done", f"{why}, so it is used only if you accept it. {UNCHANGED}")
        try:
            await self.accept()
        except (BcidError, OSError) as error:
            self._end("failed", f"The new calibration cannot be used: {describe(error)} {UNCHANGED}")

    async def _fit(self, recording: Path) -> tuple[bool, str]:
        hub, paradigm = self._hub, self._protocol.paradigm
        if paradigm == "head":
            fit, usable, text = await in_thread(lambda: fit_head(open_recording(recording)))
            self._install = partial(install_fit, hub, self._profile, fit)
            return usable, text
        model = recording.with_suffix(".bcid")
        result = await train(self._protocol, hub.config, recording, model, partial(setattr, self, "_message"))
        if not hub.status()["source"]["live"]:
            await in_thread(lambda: _mark_simulated(model))
        self._install = partial(install_model, hub, self._profile, paradigm, model)
        return result["usable"], result["verdict"]

    def _check_source(self) -> None:
        """Now, and not after minutes of the user's effort."""
        info, paradigm = self._hub.info, self._protocol.paradigm
        assert info
        if paradigm == "head" and "gyro" not in info.offers:
            raise InputError("This headset has no gyro. Use a Muse or an EPOC.")
        if paradigm not in ("head", "attention") and not info.channels:
            raise InputError("This source gives no raw EEG. Use one that does.")
        use = self._hub.config.tables.decoders.get("attention", {}).get("use")
        if paradigm == "attention" and use == "esense" and "esense" not in info.offers:
            raise InputError('This source has no attention value of its own. Set use = "beta".')
        if paradigm == "blink":
            channels = self._hub.config.tables.decoders.get("blink", {}).get("channels", ())
            open_decoder(kind="blink", channels=channels).start(info, self._hub.config.tables.timing)

    def _new_file(self) -> Path:
        folder = self._hub.state_dir.absolute()
        for name in ("profiles", self._profile, "calibrations"):
            (folder := folder / name).mkdir(mode=0o700, exist_ok=True)
        stem = f"{datetime.now():%Y-%m-%d-%H%M%S}-{re.sub('[^A-Za-z0-9-]', '_', self._name[:40])}"
        while (folder / f"{stem}.xdf").exists():  # a Pi's clock may go back
            stem += "_"
        return folder / f"{stem}.xdf"

    def _end(self, stage: Stage, message: str) -> None:
        self.stage, self._message = stage, message
        log.info("calibration", stage=stage, protocol=self._name, detail=message)
