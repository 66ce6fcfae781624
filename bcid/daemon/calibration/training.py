"""Trains in a process of its own, so that the daemon neither waits for it nor loads scikit-learn."""

import asyncio
import contextlib
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path

from bcid.daemon.calibration.protocol import Protocol
from bcid.daemon.config import Config
from bcid.errors import BcidError
from bcid.events import NEUTRAL, Json

NICENESS = 10
SHARED_KEYS = {"blink": ("channels",), "attention": ("channels", "use")}  # of the decoder and its training


def _flags(protocol: Protocol, config: Config) -> list[str]:
    tables = config.tables
    decoder = {key.lower(): value for key, value in tables.decoders.get(protocol.paradigm, {}).items()}
    options: Json = {key: decoder[key] for key in SHARED_KEYS.get(protocol.paradigm, ()) if decoder.get(key)}
    options |= {"paradigm": protocol.paradigm, **tables.timing.model_dump(), **protocol.options}
    if protocol.neutral:
        options["label"] = f"{protocol.neutral}={NEUTRAL}"
    flags = []
    for key, value in options.items():
        name = key.replace("_", "-")
        if isinstance(value, bool):
            flags.append(f"--{name}" if value else f"--no-{name}")
        else:
            flags.append(f"--{name}={','.join(value) if isinstance(value, list) else value}")
    return flags


async def train(
    protocol: Protocol, config: Config, recording: Path, model: Path, progress: Callable[[str], None]
) -> Json:
    """What `bcid train --json` prints."""
    arguments = ["train", str(recording), "-o", str(model), "--json", *_flags(protocol, config)]
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "bcid", *arguments),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        start_new_session=True,  # or a Ctrl-C would reach it before we can end it quietly
    )
    assert child.stdout and child.stderr
    result = asyncio.ensure_future(child.stdout.read())
    last_words = "it gave no reason."
    try:
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, child.pid, NICENESS)
        async for line in child.stderr:
            if text := line.decode(errors="replace").strip():
                last_words = text.removeprefix("bcid: ")
                progress(text)
        code = await child.wait()
    finally:
        with contextlib.suppress(ProcessLookupError):
            child.kill()
        await child.wait()
        output = await result
    if code < 0:
        raise BcidError("Training was ended from outside, perhaps for want of memory. Try again.")
    if code:
        raise BcidError(f"Training failed: {last_words}")
    answer: Json = json.loads(output)
    return answer
