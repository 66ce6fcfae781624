"""Blocking calls into device libraries, kept off the event loop."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


async def in_thread(work: Callable[[], T], undo: Callable[[T], object] | None = None) -> T:
    """Like `asyncio.to_thread`, but a call that hangs holds up neither other calls nor the exit.

    If the caller is cancelled first, the result goes to `undo`.
    """
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    def abandon(_: object) -> None:
        with contextlib.suppress(Exception):
            if undo:
                undo(outcome.result())

    threading.Thread(target=run, daemon=True).start()
    try:
        return await asyncio.wrap_future(outcome)
    except asyncio.CancelledError:
        outcome.add_done_callback(abandon)
        raise


def is_being_cancelled() -> bool:
    """Tells a real cancellation of this task from one that leaked out of something it awaited."""
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0
