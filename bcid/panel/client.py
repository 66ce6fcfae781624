"""One open page: how fast it may speak, and what waits to be sent to it."""

import asyncio
import json
import secrets
import time
from collections import deque
from collections.abc import Awaitable, Callable

from pydantic_core import to_json

from bcid.events import Json

RATE, BURST = 40.0, 80.0  # messages a second, and at once
QUIET_S = 1.5  # a page pings twice a second; one that has not is sent no frames
KEPT_FRAMES, KEPT_REPLIES = 4, 100


def encode(message: Json) -> str:
    """JSON that a browser can read, whatever a plugin put in its status."""
    try:
        return to_json(message, inf_nan_mode="null", fallback=_plain).decode()
    except ValueError:  # a name with bytes that are not UTF-8
        mended = json.dumps(message, default=_plain, ensure_ascii=False).encode(errors="replace")
        return to_json(json.loads(mended), inf_nan_mode="null").decode()


def _plain(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)


class Client:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.page = secrets.token_hex(8)
        self.wants_signals = False
        self.may_flicker = False
        self.asked: set[str] = set()  # the controls that it has spoken to
        self._clock = clock
        self._heard, self._allowance = clock(), BURST
        self._frames: deque[str] = deque(maxlen=KEPT_FRAMES)
        self._replies: deque[str] = deque(maxlen=KEPT_REPLIES)
        self._waiting = asyncio.Event()

    @property
    def silent_s(self) -> float:
        return self._clock() - self._heard

    def admit(self) -> bool:
        """Count one message, and say whether it is within the rate."""
        now = self._clock()
        self._allowance = min(BURST, self._allowance + (now - self._heard) * RATE)
        self._heard = now
        if admitted := self._allowance >= 1:
            self._allowance -= 1
        return admitted

    def forbid_flicker(self) -> None:
        if self.may_flicker:
            self.may_flicker = False
            self.reply({"type": "no_flicker"})

    def show(self, frame: str) -> None:
        self._frames.append(frame)
        self._waiting.set()

    def reply(self, message: Json) -> None:
        self._replies.append(encode(message))
        self._waiting.set()

    async def deliver(self, send: Callable[[str], Awaitable[None]]) -> None:
        """Only this waits for a slow page, which loses its older frames."""
        while True:
            await self._waiting.wait()
            self._waiting.clear()
            while queue := self._replies or self._frames:
                await send(queue.popleft())
