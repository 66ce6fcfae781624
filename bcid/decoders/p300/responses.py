"""Cuts the EEG that follows each flash out of the stream, and says where each letter's flashes end."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcid.blocks import Block
from bcid.decoders.p300.markers import Cell, Flash, Trial, interpret
from bcid.decoders.p300.recipe import Recipe
from bcid.dsp.filters import CausalFilter, high_pass, low_pass
from bcid.dsp.window import MovingWindow
from bcid.events import Array, Marker

PAUSE_S = 1.5
LATEST_MARKER_S = 2.5
MOST_WAITING = 256


@dataclass(frozen=True, slots=True, eq=False)
class Response:
    flash: Flash
    points: Array  # (points, channels), filtered µV, at `Recipe.times`


class ResponseCutter:
    """A letter ends at a `trial` marker, at a pause in the flashing, or where the target changes."""

    def __init__(self, recipe: Recipe, places: Sequence[int], rate: float, pause_s: float = PAUSE_S) -> None:
        low, high = recipe.band
        self._filter = CausalFilter(
            np.vstack([high_pass(low, rate, 2), low_pass(min(high, 0.45 * rate), rate)])
        )
        self._times, self.places, self._rate, self._pause_s = recipe.times, list(places), rate, pause_s
        self._signal = MovingWindow(round((np.ptp(self._times) + LATEST_MARKER_S) * rate), len(places))
        self._waiting: deque[Flash | None] = deque(maxlen=MOST_WAITING)
        self._target: Cell | None = None
        self._last: Flash | None = None
        self._heard_at = 0.0
        self.lost = 0  # flashes whose EEG was gone, through a gap or a very late marker

    def step(self, block: Block) -> Iterator[Response | None]:
        """The responses that are now whole, in order, with None where a letter ends."""
        if block.gap:
            self._filter.reset()
            self._signal.reset()
        self._signal.push(self._filter(block.data[:, self.places]))
        for event in block.events:
            if isinstance(event, Marker) and (meaning := interpret(event)):
                self._hear(meaning, block.t)
        if block.t - self._heard_at > self._pause_s:
            self._end_letter()
        signal = self._signal.data
        while self._waiting:
            if flash := self._waiting[0]:
                rows = np.rint((flash.t + self._times) * self._rate).astype(int) - (block.end - len(signal))
                if rows[-1] >= len(signal):
                    return
            self._waiting.popleft()
            if flash and rows[0] < 0:
                self.lost += 1
            else:
                yield Response(flash, signal[rows]) if flash else None

    def _hear(self, meaning: Trial | Flash, now: float) -> None:
        if isinstance(meaning, Trial):
            self._end_letter()
            self._target = meaning.target
            return
        flash = replace(meaning, target=meaning.target or self._target)
        if self._last and (flash.target != self._last.target or flash.t - self._last.t > self._pause_s):
            self._end_letter()
        self._waiting.append(flash)
        self._last, self._heard_at = flash, now

    def _end_letter(self) -> None:
        if self._last:
            self._waiting.append(None)
            self._last = None
