"""The last step of every decoder of commands: the majority of the last ticks."""

from collections import Counter

from bcid.blocks import Timing
from bcid.events import NEUTRAL, Decision


class Vote:
    """A command needs more than half of the ticks since the last vote, so a tie is neutral."""

    def __init__(self, timing: Timing) -> None:
        self._size, self._tick_rate = timing.ticks_per_vote, timing.tick_rate
        self._ballots: Counter[str | None] = Counter()

    def cast(self, tick: int, label: str | None) -> Decision | None:
        """Call on every tick, with None where the window is gated or not yet full."""
        self._ballots[label] += 1
        if tick % self._size:
            return None
        ballots, self._ballots = self._ballots, Counter()
        winner, count = ballots.most_common(1)[0]
        t = tick / self._tick_rate
        if winner is not None and 2 * count > self._size:
            return Decision(t, winner)
        return Decision(t, NEUTRAL, gated=2 * ballots[None] >= self._size)
