"""The daemon's tasks. One that ends by itself ends the daemon, which must never run on half alive."""

import asyncio
from collections.abc import Coroutine
from typing import Any


class Crew:
    def __init__(self) -> None:
        self.finished = asyncio.Event()
        self.error: BaseException | None = None
        self._tasks: dict[object, asyncio.Task[None]] = {}

    def __contains__(self, key: object) -> bool:
        return key in self._tasks

    def start(self, key: object, work: Coroutine[Any, Any, None], *, vital: bool = True) -> None:
        self._tasks[key] = task = asyncio.create_task(work)
        task.add_done_callback(lambda _: self._ended(key, task, vital))

    async def dismiss(self, *keys: object) -> None:
        tasks = [self._tasks[key] for key in keys if key in self._tasks]
        for task in tasks:
            if not task.cancelling():
                task.cancel()
        if tasks:
            await asyncio.wait(tasks)

    async def dismiss_all(self) -> None:
        await self.dismiss(*self._tasks)

    def _ended(self, key: object, task: asyncio.Task[None], vital: bool) -> None:
        if self._tasks.get(key) is task:
            del self._tasks[key]
        if not task.cancelled() and (vital or task.exception()):
            self.error = self.error or task.exception()
            self.finished.set()
