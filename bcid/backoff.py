"""How long to wait before trying a device again."""

import time

from bcid.errors import BcidError, DeviceError

FIRST_S, GROWTH, LONGEST_S = 0.25, 1.8, 5.0
SETTLED_S = 2.0  # a connection that ends sooner counts as one more failure


class Backoff:
    def __init__(self) -> None:
        self._wait = FIRST_S
        self._connected_at: float | None = None

    def connected(self) -> None:
        self._connected_at = time.monotonic()

    def after(self, error: Exception) -> float:
        if self._connected_at is not None and time.monotonic() - self._connected_at > SETTLED_S:
            self._wait = FIRST_S
        self._connected_at = None
        wait, self._wait = self._wait, min(LONGEST_S, self._wait * GROWTH)
        return max(wait, error.retry_after if isinstance(error, DeviceError) else 0.0)


def describe(error: BaseException) -> str:
    """Our own errors explain themselves; any other needs its type to make sense."""
    return str(error) if isinstance(error, BcidError) else f"{type(error).__name__}: {error}"
