"""Gives the player the spectra of the recordings in the state folder, and of no other file."""

import asyncio
import contextlib
import os
import sys
from pathlib import Path

from bcid.errors import BcidError, InputError
from bcid.panel.client import encode

MAX_LISTED, MAX_WAITING = 500, 4
PATIENCE_S = 300.0
SUFFIXES = {".xdf", ".edf", ".bdf", ".csv", ".txt", ".easy", ".bin"}


def _find(state_dir: Path) -> list[str]:
    """Newest first. A link that leads out of the folder is left out."""
    root, changed = state_dir.resolve(), {}
    for path in root.rglob("*"):
        with contextlib.suppress(OSError):  # the recorder may have just removed it
            name = str(path.relative_to(root))
            listed = path.suffix.lower() in SUFFIXES and name.isprintable() and not path.name.startswith(".")
            if listed and path.is_file() and path.resolve().is_relative_to(root):
                changed[name] = path.stat().st_mtime
    return sorted(changed, key=lambda name: -changed[name])[:MAX_LISTED]


class Player:
    """Reads in another process, since a thread would take the interpreter's lock from the engine."""

    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def recordings(self) -> list[str]:
        return await asyncio.to_thread(_find, self._state_dir)

    async def spectra(self, name: str) -> bytes:
        """As JSON."""
        if self._waiting >= MAX_WAITING:
            raise InputError("Other recordings are still being read. Try again in a moment.")
        self._waiting += 1
        try:
            async with self._turn, asyncio.timeout(PATIENCE_S):
                if name not in await self.recordings():
                    raise InputError("There is no such recording in the state folder. Choose another.")
                return await self._read(self._state_dir.absolute() / name)
        except TimeoutError:
            raise InputError("That recording is too long to read here. Use `bcid compare`.") from None
        finally:
            self._waiting -= 1

    async def _read(self, path: Path) -> bytes:
        pipe = asyncio.subprocess.PIPE
        child = await asyncio.create_subprocess_exec(
            sys.executable,
            "-P",
            "-m",
            __name__,
            path,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=pipe,
            stderr=pipe,
        )
        try:
            spectra, complaint = await child.communicate()
        finally:
            if child.returncode is None:
                child.kill()
                await child.wait()
        if child.returncode == InputError.exit_code:
            raise InputError(complaint.decode(errors="replace").strip())
        if child.returncode:
            raise BcidError(f"{path.name} could not be read. `bcid inspect` may say why.")
        return spectra


def _main(path: str) -> None:
    with contextlib.suppress(OSError):
        os.nice(19)
    from bcid.panel.comparison import spectra_of
    from bcid.recordings.reader import open_recording

    try:
        sys.stdout.buffer.write(encode(spectra_of(open_recording(path)).to_json()).encode())
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)


if __name__ == "__main__":
    _main(sys.argv[1])
