"""Lets a service take the hub's items in batches, so that listening costs the engine next to nothing."""

import asyncio

from bcid.daemon.hub import Item


class Backlog:
    def __init__(self) -> None:
        self._items: list[Item] = []
        self._waiting = asyncio.Event()

    def add(self, item: Item) -> None:
        if not self._items:
            self._waiting.set()
        self._items.append(item)

    def take(self) -> list[Item]:
        items, self._items = self._items, []
        self._waiting.clear()
        return items

    async def gather(self, seconds: float) -> list[Item]:
        """Sleeps until there is an item, and gives all that came within `seconds` of it."""
        await self._waiting.wait()
        await asyncio.sleep(seconds)
        return self.take()
