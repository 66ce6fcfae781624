"""The headset's own attention and meditation."""

import math
from collections.abc import Sequence

from bcid.blocks import Block
from bcid.decoders.attention.screen import Screen
from bcid.events import Reading

STALE_S = 1.5  # a reading is due each second
TAINT_S = {"disturbed": 1.25, "muscle": 3.0}  # the headset smooths, so an artefact outlasts itself
MUSCLE_S = 0.5


class Esense:
    """Where there is a raw wave too, a reading that a blink or muscle may have raised cannot rise."""

    def __init__(self, screen: Screen | None, places: Sequence[int]) -> None:
        self._screen, self._places = screen, list(places)
        self._values: dict[str, float | None] = {"attention": None, "meditation": None}
        self._read_at = dict.fromkeys(self._values, -math.inf)
        self._tainted_until = self._muscle_until = -math.inf
        self.obstacle = ""

    def step(self, block: Block) -> tuple[float | None, float | None]:
        if block.gap:
            self._values = dict.fromkeys(self._values)
        self._watch(block)
        for event in block.events:
            if isinstance(event, Reading) and event.name in self._values:
                self._values[event.name], self._read_at[event.name] = self._trusted(event), event.t
        for name, read_at in self._read_at.items():
            if block.t - read_at > STALE_S:
                self._values[name] = None
        if block.t < self._muscle_until:
            self.obstacle = "jaw or brow muscle hides it"
            return None, None
        self.obstacle = "the headset reports none"
        return self._values["attention"], self._values["meditation"]

    def _watch(self, block: Block) -> None:
        if self._screen is None:
            return
        if block.gap:
            self._screen.restart()
        grade = self._screen.grade(block.data[:, self._places])
        if grade != "clean":
            self._tainted_until = max(self._tainted_until, block.t + TAINT_S[grade])
        if grade == "muscle":
            self._muscle_until = block.t + MUSCLE_S

    def _trusted(self, reading: Reading) -> float | None:
        if not 0 < reading.value <= 100:  # 0 is the headset's word for unknown
            return None
        if reading.t >= self._tainted_until:
            return reading.value
        before = self._values[reading.name]
        return None if before is None else min(before, reading.value)
