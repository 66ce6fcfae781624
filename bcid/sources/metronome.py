"""Keeps a replay or a simulation to real time, or a multiple of it."""

import asyncio

LONGEST_CATCH_UP_S = 0.25


class Metronome:
    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._due: float | None = None

    async def wait(self, signal_s: float) -> None:
        """Sleep until that much more signal would have been measured."""
        now = asyncio.get_running_loop().time()
        if self._due is None or now - self._due > LONGEST_CATCH_UP_S:
            self._due = now  # after a stall, go on from here and send no burst
        self._due += signal_s / self._speed
        await asyncio.sleep(max(0.0, self._due - now))
