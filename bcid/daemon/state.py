"""The state folder: its lock, and the small files that carry things over a restart."""

import asyncio
import contextlib
import fcntl
import json
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bcid.daemon.log import log
from bcid.errors import BcidError, InputError
from bcid.events import Json
from bcid.files import replacing
from bcid.threads import in_thread

FORMAT_VERSION = 1
DEFAULT_PROFILE = "default"
RETRY_S, LAST_WRITE_S = 5.0, 2.0


@contextlib.contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    """The folder itself is locked, which takes no room on a full disk and ends with the process."""
    try:
        state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(f"Cannot use {state_dir}: {error.strerror}. Set [daemon] state_dir.") from error
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another bcid is already running on {state_dir}. Stop it, or set another [daemon] state_dir."
            ) from None
        yield
    finally:
        os.close(descriptor)


def read_state(path: Path) -> Json:
    """Empty where there is none, or none that can be understood."""
    with contextlib.suppress(OSError, ValueError, RecursionError):
        content = json.loads(path.read_bytes())
        if isinstance(content, dict) and content.pop("format", None) == FORMAT_VERSION:
            return content
    return {}


def controls_file(state_dir: Path, profile: str) -> Path:
    return state_dir / "profiles" / profile / "controls.json"


def chosen_profile(state_dir: Path, configured: str | None) -> str:
    saved = read_state(state_dir / "state.json").get("profile")
    return configured or (saved if saved in profiles(state_dir) else DEFAULT_PROFILE)


def profiles(state_dir: Path) -> list[str]:
    with contextlib.suppress(OSError):
        return sorted(folder.name for folder in (state_dir / "profiles").iterdir() if folder.is_dir())
    return []


class Saver:
    """Writes off the event loop, and only the newest content of each file."""

    def __init__(self) -> None:
        self._unsaved: dict[Path, Json] = {}
        self._wanted = asyncio.Event()

    def save(self, path: Path, content: Json) -> None:
        self._unsaved[path] = content
        self._wanted.set()

    def read(self, path: Path) -> Json:
        return self._unsaved.get(path) or read_state(path)

    async def run(self) -> None:
        writing = None
        try:
            while True:
                await self._wanted.wait()
                self._wanted.clear()
                if not await asyncio.shield(writing := asyncio.create_task(self._write_all())):
                    await asyncio.sleep(RETRY_S)
                    self._wanted.set()
        finally:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(LAST_WRITE_S):
                    if writing:
                        await writing  # or its older content could land last
                    await self._write_all()

    async def _write_all(self) -> bool:
        try:
            for path, content in list(self._unsaved.items()):
                await in_thread(partial(write_state, path, content))
                if self._unsaved[path] is content:
                    del self._unsaved[path]
        except (OSError, BcidError) as error:
            log.warning("cannot save the state", detail=str(error))
            return False
        return True


def write_state(path: Path, content: Json) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if path.exists() and not read_state(path):
        path.replace(path.with_suffix(".unread"))  # damaged, or from a newer bcid: keep it all the same
    with replacing(path) as file:
        file.write(json.dumps({"format": FORMAT_VERSION, **content}).encode())
