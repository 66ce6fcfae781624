"""The demo's view in a terminal: probabilities, votes and the robot's path."""

import asyncio
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from bcid.daemon.daemon import Daemon
from bcid.daemon.hub import Item
from bcid.events import NEUTRAL, Decision, Marker, Prediction

MAP_WIDTH, MAP_HEIGHT, BAR_WIDTH = 34, 11, 18
POINTERS = "→↗↑↖←↙↓↘"


def draw_path(path: Sequence[Sequence[float]], heading: float) -> str:
    """From above, with the start as o. A character is about twice as tall as it is wide."""
    xs, ys = zip(*path, strict=True)
    per_column = max((max(xs) - min(xs)) / (MAP_WIDTH - 2), (max(ys) - min(ys)) / (MAP_HEIGHT - 1) / 2, 0.05)
    middle_x, middle_y = (max(xs) + min(xs)) / 2, (max(ys) + min(ys)) / 2
    rows = [[" "] * MAP_WIDTH for _ in range(MAP_HEIGHT)]
    marks = [*((point, "·") for point in path), (path[0], "o"), (path[-1], POINTERS[round(heading / 45) % 8])]
    for (x, y), mark in marks:
        row = round((MAP_HEIGHT - 1) / 2 - (y - middle_y) / per_column / 2)
        rows[row][round((MAP_WIDTH - 1) / 2 + (x - middle_x) / per_column)] = mark
    return "\n".join("".join(row) for row in rows)


class Screen:
    """Live on a terminal; elsewhere a line for each vote, and the path at the end."""

    def __init__(self, daemon: Daemon, renamed: Mapping[str, str]) -> None:
        self._daemon, self._renamed = daemon, renamed
        self._console = Console(highlight=False, markup=False)
        self._probabilities: Mapping[str, float] = {}
        self._cue = ""
        self._votes: deque[str] = deque(maxlen=4)
        self._tally: Counter[str] = Counter()
        self._live = Live(console=self._console, refresh_per_second=8, transient=True)
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        self._stack.enter_context(self._daemon.listening(self._hear))
        if self._console.is_terminal:
            self._stack.enter_context(self._live)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._stack.close()
        if not failure:
            self._console.print(self._picture())
            votes = ", ".join(f"{count} {label}" for label, count in sorted(self._tally.items()))
            self._console.print(f"The robot has stopped. Votes: {votes}. Next, try: bcid demo --panel")

    async def follow(self) -> None:
        while True:
            self._live.update(self._picture())
            await asyncio.sleep(1 / 8)

    def _hear(self, item: Item) -> None:
        if isinstance(item, Prediction):
            self._probabilities = item.probabilities
        elif isinstance(item, Marker):
            self._cue = self._renamed.get(item.text, item.text)
        elif isinstance(item, Decision):
            self._votes.append(item.label)
            self._tally[item.label] += 1
            if not self._console.is_terminal:
                odds = "  ".join(f"{label} {share:.2f}" for label, share in self._probabilities.items())
                print(f"{item.t:4.0f} s  cue {self._cue:8} {odds}  vote {item.label}", flush=True)

    def _picture(self) -> Table:
        status = self._daemon.runners["robot"].actuator.status()
        facts = Table.grid(padding=(0, 1))
        facts.add_row("time", f"{self._daemon.t:.0f} s")
        facts.add_row("cue", Text(self._cue))
        facts.add_row()
        for label, share in self._probabilities.items():
            bar = ("█" * round(share * BAR_WIDTH)).ljust(BAR_WIDTH, "░")
            facts.add_row(Text(label), Text(f"{bar} {share:4.0%}", "dim" if label == NEUTRAL else "cyan"))
        facts.add_row()
        facts.add_row("votes", Text(" ".join(self._votes)))
        facts.add_row("gate", self._daemon.engine.gate.state)
        facts.add_row("robot", f"{status['direction']} {status['speed']:.0%}")
        both = Table.grid()
        both.add_row(
            Panel(facts, title="Decoder", width=42, height=MAP_HEIGHT + 2),
            Panel(Text(draw_path(status["path"], status["heading"])), title="Robot's path", expand=False),
        )
        return both
