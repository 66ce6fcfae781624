"""Runs a program so that it, and all that it starts, can be ended at once."""

import asyncio
import contextlib
import os
import signal
from collections.abc import Sequence
from pathlib import Path

from bcid.plugin import DeviceError


async def run(
    arguments: Sequence[str], text: str, folder: Path | None = None, *, listen: bool = False
) -> bytes:
    """Give it `text` on its standard input. With `listen`, return its standard error.

    DeviceError holds the rest of a sentence about it.
    """
    try:
        process = await asyncio.create_subprocess_exec(
            *arguments,
            cwd=folder,
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE if listen else asyncio.subprocess.DEVNULL,
            start_new_session=True,
        )
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "its arguments are not plain text"
        raise DeviceError(f"cannot start {arguments[0]}: {reason}. Check its path") from None
    try:
        _, complaints = await process.communicate(text.encode(errors="replace"))
    except asyncio.CancelledError:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        await process.wait()
        raise
    if process.returncode:
        raise DeviceError(f"failed with status {process.returncode}. Run {arguments[0]} by hand to see why")
    return complaints or b""
