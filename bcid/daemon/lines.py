"""Writes lines from a thread, so that a full disk or a pipe that nobody reads cannot hold up control."""

import contextlib
import os
import queue
import threading
from collections.abc import Callable

MAX_WAITING = 20_000
DRAIN_S = 1.0


class LineWriter:
    def __init__(self, descriptor: int, failed: Callable[[OSError], None] = lambda _: None) -> None:
        self._descriptor, self._failed = descriptor, failed
        self._lines: queue.Queue[str | None] = queue.Queue(MAX_WAITING)
        self._thread = threading.Thread(target=self._drain, name="lines", daemon=True)
        self._thread.start()

    def write(self, line: str) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(line)

    def close(self) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(None)
        self._thread.join(DRAIN_S)

    def _drain(self) -> None:
        while (line := self._lines.get()) is not None:
            data = f"{line}\n".encode(errors="replace")
            try:
                while data:
                    data = data[os.write(self._descriptor, data) :]
            except OSError as error:
                self._failed(error)
