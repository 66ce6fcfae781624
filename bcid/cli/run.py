import contextlib
import json
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bcid.cli.options import ConfigFile
from bcid.errors import InputError

if TYPE_CHECKING:
    from bcid.daemon.hub import Hub


def command(
    config: ConfigFile,
    arm: Annotated[bool, typer.Option("--arm", help="Arm once, at the start")] = False,
    events: Annotated[Path | None, typer.Option(metavar="FILE", help="Write what `decode` prints")] = None,
) -> None:
    """Run the daemon until SIGTERM, Ctrl-C or the end of a replay."""
    # The imports take a while on a Pi, and a signal that comes meanwhile is no failure.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(0))
    from bcid.daemon.config import load_config
    from bcid.daemon.daemon import Daemon
    from bcid.daemon.process import serve
    from bcid.daemon.state import locked

    daemon = Daemon(lambda: load_config(config), arm=arm)
    with contextlib.ExitStack() as stack:
        if events:
            from bcid.cli.outputs import check_outputs

            check_outputs([events], [config, *map(daemon.model_path, daemon.config.decoders)])
            with locked(daemon.state_dir):  # a second daemon must not empty the first one's file
                stack.enter_context(_writing(events, daemon))
        serve(daemon)


@contextlib.contextmanager
def _writing(path: Path, hub: "Hub") -> Iterator[None]:
    from bcid.daemon.lines import LineWriter
    from bcid.daemon.log import log
    from bcid.events import DECODED

    try:
        file = path.open("wb", buffering=0)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Choose another file for --events."
        ) from error
    writer = LineWriter(file.fileno(), lambda error: log.warning("cannot write events", detail=str(error)))
    with (
        file,
        contextlib.closing(writer),
        hub.listening(
            lambda item: writer.write(json.dumps(item.to_json())) if isinstance(item, DECODED) else None
        ),
    ):
        yield
