"""Runs a daemon as this process's whole job, with its log and its signals."""

import asyncio
import contextlib
import logging
import os
import signal
from collections.abc import Awaitable, Callable

from bcid.daemon.daemon import Daemon
from bcid.daemon.log import STDERR, logging_to_stderr
from bcid.errors import BcidError


def serve(
    daemon: Daemon, beside: Callable[[], Awaitable[None]] | None = None, level: int = logging.INFO
) -> None:
    """Until SIGTERM, Ctrl-C or the end of a replay. `beside` starts once it is ready, and ends it too."""
    with logging_to_stderr(level):
        asyncio.run(_serve(daemon, beside))


async def _serve(daemon: Daemon, beside: Callable[[], Awaitable[None]] | None) -> None:
    loop, hung_up = asyncio.get_running_loop(), asyncio.Event()
    # Ctrl-Z ends it too: suspended, it could not switch a motor's relay off.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGTSTP):
        loop.add_signal_handler(number, daemon.finish)
    on_a_terminal = beside is not None or os.isatty(STDERR)  # where SIGHUP means that it was closed
    loop.add_signal_handler(signal.SIGHUP, daemon.finish if on_a_terminal else hung_up.set)

    async def reload_on_hangup() -> None:
        while await hung_up.wait():
            hung_up.clear()
            with contextlib.suppress(BcidError):  # it is in the log
                await daemon.reload()

    async def accompany() -> None:
        await daemon.ready.wait()
        try:
            await (beside or reload_on_hangup)()
        finally:
            daemon.finish()

    companion = asyncio.create_task(accompany())
    try:
        await daemon.run()
    finally:
        companion.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await companion
