"""Runs one device's blocking library off the event loop."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

from bcid.plugin import in_thread

T = TypeVar("T")


class Worker:
    """One call at a time, in order. A call that is cancelled before it starts never runs."""

    def __init__(self) -> None:
        self._running: asyncio.Future[Any] | None = None

    async def __call__(self, work: Callable[..., T], *arguments: Any) -> T:
        while self._running and not self._running.done():
            await asyncio.wait([self._running])
        self._running = running = asyncio.ensure_future(in_thread(lambda: work(*arguments)))
        running.add_done_callback(_heard)
        return await asyncio.shield(running)


def _heard(outcome: "asyncio.Future[Any]") -> None:
    """Its caller may have stopped waiting, and asyncio logs an error that nobody has looked at."""
    with contextlib.suppress(asyncio.CancelledError):
        outcome.exception()
