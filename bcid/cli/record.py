"""`bcid record`: the daemon with only its source and a recorder, so that nothing can move."""

import asyncio
import os
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bcid.cli.options import ConfigFile
from bcid.errors import BcidError, InputError

_POLL_S = 0.1


def _check(output: Path) -> None:
    if os.path.lexists(output):
        raise InputError(
            f"{output} is there already, and a recording is never overwritten. Choose another name."
        )
    if not (output.parent.is_dir() and os.access(output.parent, os.W_OK)):
        raise InputError(f"Cannot write {output}. Choose a folder that exists and is yours.")
    if output.suffix.lower() in (".edf", ".bdf", ".csv"):
        raise InputError(f"A recording is XDF. Record to {output.stem}.xdf, then run `bcid convert` on that.")


def command(
    config: ConfigFile,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="By default, in the recorder's folder"),
    ] = None,
    seconds: Annotated[float | None, typer.Option(help="Stop after this much signal")] = None,
) -> None:
    """Save the source's stream as XDF, until Ctrl-C. No decoder or actuator is started."""
    from bcid.daemon.config import Spec, load_config
    from bcid.daemon.daemon import Daemon
    from bcid.daemon.process import serve
    from bcid.daemon.recorder import Recorder, RecorderSettings

    if seconds is not None and not seconds > 0:
        raise InputError("--seconds must be more than 0.")
    if output:
        _check(output)
    loaded = load_config(config)
    settings = loaded.services["recorder"].settings if "recorder" in loaded.services else RecorderSettings()
    spec = Spec("recorder", partial(Recorder, file=output), settings)
    daemon = Daemon(lambda: replace(loaded.source_only(), services={"recorder": spec}))
    recorder = daemon.setup.services["recorder"]
    assert isinstance(recorder, Recorder)

    async def until_done() -> None:
        shown = sys.stderr.isatty()
        while not recorder.failure and not (seconds and daemon.t >= seconds):
            if shown and daemon.t:
                print(f"Recorded {daemon.t:.0f} s. Ctrl-C ends it.", end="\r", file=sys.stderr)
            await asyncio.sleep(_POLL_S)

    serve(daemon, until_done)
    if recorder.failure:
        raise BcidError(recorder.failure)
    if not (file := recorder.status()["file"]):
        raise BcidError("Nothing was recorded: no samples came. Run `bcid doctor` to find the headset.")
    print(f"Recorded {daemon.t:.1f} s".ljust(40), file=sys.stderr)
    print(file)
