"""The daemon's tasks. One that ends by itself ends the daemon, which must never run on half alive."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from bcid.errors import BcidError

INSIST_S = 3.0  # a library can swallow a cancellation, so it is repeated


class Crew:
    def __init__(self) -> None:
        self.finished = asyncio.Event()
        self.error: BaseException | None = None
        self._tasks: dict[object, asyncio.Task[object]] = {}

    def start(self, key: object, work: Coroutine[Any, Any, object], *, vital: bool = True) -> None:
        self._tasks[key] = task = asyncio.create_task(work)
        task.add_done_callback(lambda _: self._ended(key, task, vital))

    async def dismiss(self, *keys: object) -> None:
        tasks = {self._tasks[key] for key in keys if key in self._tasks}
        while tasks:
            for task in tasks:
                task.cancel()
            _, tasks = await asyncio.wait(tasks, timeout=INSIST_S)

    async def dismiss_all(self) -> None:
        await self.dismiss(*self._tasks)

    def _ended(self, key: object, task: asyncio.Task[object], vital: bool) -> None:
        if self._tasks.get(key) is task:
            del self._tasks[key]
        if task.cancelled() and task.cancelling():
            return
        error = BcidError("A driver cancelled its own task.") if task.cancelled() else task.exception()
        if vital or error:
            self.error = self.error or error
            self.finished.set()
