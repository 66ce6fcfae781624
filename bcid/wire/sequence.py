"""Puts numbered packets back in order, and counts those that never came."""

from typing import Generic, TypeVar

T = TypeVar("T")


class Sequencer(Generic[T]):
    """Waits for a missing packet until `window` later ones have come. The counter wraps at `modulus`."""

    def __init__(self, modulus: int, window: int) -> None:
        self._modulus, self._window = modulus, window
        self._next: int | None = None
        self._held: dict[int, T] = {}
        self._stale = 0

    def push(self, counter: int, packet: T) -> list[tuple[int, T]]:
        """The packets now due, each with the number lost just before it."""
        due, lost = counter if self._next is None else self._next, 0
        if (counter - due) % self._modulus > self._modulus // 2:
            self._stale += 1
            if self._stale <= 4 * self._window:
                return []  # a repeat, or too late
            due, lost, self._held = counter, 1, {}  # the counter has started again
        self._stale = 0
        self._held[counter] = packet
        if due not in self._held and len(self._held) > self._window:
            lost = min((held - due) % self._modulus for held in self._held)
            due = (due + lost) % self._modulus
        ready = []
        while due in self._held:
            ready.append((lost, self._held.pop(due)))
            due, lost = (due + 1) % self._modulus, 0
        if ready and self._held:  # a stray counter must not wait for its turn, and then pass as fresh
            near = 4 * self._window
            self._held = {n: held for n, held in self._held.items() if (n - due) % self._modulus <= near}
        self._next = due
        return ready
