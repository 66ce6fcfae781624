"""The `[recorder]`: EEG, markers, events and commands to XDF files, from a thread."""

import asyncio
import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from bcid.daemon.backlog import Backlog
from bcid.daemon.hub import Hub, Item, Service
from bcid.errors import BcidError
from bcid.events import Json
from bcid.recordings.tape import NamedFile, Shelf, Tape
from bcid.settings import ConfigPath, Settings
from bcid.threads import in_thread

WRITE_EVERY_S = 0.45
HUNG_S = 30.0  # a write that takes longer ends the recording, before what waits fills the memory
LAST_WRITE_S = 5.0


class RecorderSettings(Settings):
    folder: ConfigPath | None = Field(None, description="By default, `recordings` in the state folder")
    file_mb: float = Field(100.0, ge=0.01, le=16_000, description="A new file is begun at this size")
    total_mb: float = Field(2000.0, gt=0, description="The oldest files are deleted to stay under this")

    @model_validator(mode="after")
    def _two_files_fit(self) -> Self:
        if self.total_mb < 2 * self.file_mb:
            raise ValueError(
                f"total_mb must be at least twice file_mb, which is {self.file_mb:g}. Change one."
            )
        return self


class Recorder(Service[RecorderSettings]):
    """With `file`, it writes that one file in place of a folder of them."""

    Settings = RecorderSettings

    def __init__(self, settings: RecorderSettings, file: Path | None = None) -> None:
        super().__init__(settings)
        self.failure = ""
        self._file = file
        self._backlog = Backlog()
        self._listening = ExitStack()
        self._tape: Tape | None = None
        self._writing: asyncio.Task[None] | None = None

    async def start(self, hub: Hub) -> None:
        settings = self.settings
        self._folder = self._file.parent if self._file else settings.folder or hub.state_dir / "recordings"
        shelf = Shelf(self._folder, settings.file_mb * 1e6, settings.total_mb * 1e6)
        self._tape = Tape(NamedFile(self._file) if self._file else shelf, hub.t)
        self._listening.enter_context(hub.listening(self._backlog.add))

    async def run(self, hub: Hub) -> None:
        """Ends with an error that says why, if the disk fails. Control goes on."""
        try:
            await in_thread(self._check_folder)
            while not self.failure:
                # Shielded: `close` must know when a write that was under way has ended.
                self._writing = asyncio.create_task(self._write(await self._backlog.gather(WRITE_EVERY_S)))
                await asyncio.shield(self._writing)
        except OSError as error:
            self._fail(error)
        self._listening.close()
        self._backlog.take()
        raise BcidError(self.failure)

    async def close(self) -> None:
        self._listening.close()
        was_well = not self.failure
        try:
            async with asyncio.timeout(LAST_WRITE_S):
                if self._writing:
                    await self._writing
                if not self.failure:
                    await self._write(self._backlog.take(), last=True)
        except TimeoutError as error:
            self._fail(error)
        if was_well and self.failure:
            raise BcidError(self.failure)

    def status(self) -> Json:
        path = self._tape and self._tape.path
        return {"recording": not self.failure, "file": str(path) if path else None}

    def _check_folder(self) -> None:
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not os.access(self._folder, os.W_OK):
            raise PermissionError(0, "Permission denied")

    async def _write(self, items: list[Item], *, last: bool = False) -> None:
        def write(tape: Tape) -> None:
            try:
                tape.write(items)
                if last:
                    tape.end_file()
            except Exception:
                with suppress(OSError):
                    tape.abandon()
                raise

        try:
            if tape := self._tape:
                async with asyncio.timeout(HUNG_S):
                    await in_thread(lambda: write(tape))
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        reason = getattr(error, "strerror", None) or str(error) or "the disk does not answer"
        self.failure = (
            f"Recording has stopped: cannot write to {self._folder}: {reason}. What was written is kept. "
            "Make room or choose another folder, then start bcid again."
        )
