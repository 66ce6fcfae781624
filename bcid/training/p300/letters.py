"""Reads copy-spelling out of recordings, with the decoder's own cutter."""

import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bcid.blocks import Timing
from bcid.decoders.p300.markers import SIDE, Cell, lines_of
from bcid.decoders.p300.recipe import Recipe
from bcid.decoders.p300.responses import Response, ResponseCutter
from bcid.dsp.channels import pick
from bcid.errors import InputError
from bcid.events import Array
from bcid.recordings.recording import Recording
from bcid.training.cued import good_blocks

FEWEST_LETTERS = 2


@dataclass(frozen=True, slots=True, eq=False)
class CopiedLetter:
    target: Cell
    lines: NDArray[np.intp]  # (flashes,)
    onsets: Array
    points: Array  # (flashes, points, channels)

    @property
    def lines_a_round(self) -> int:
        return len(set(self.lines.tolist()))

    def offsets(self, lines: NDArray[np.intp]) -> NDArray[np.intp]:
        """How far each line lies below or right of the target: 0 for its own row and column."""
        row, column = lines_of(self.target)
        offsets: NDArray[np.intp] = lines - np.where(lines < SIDE, row, column)
        return offsets


def read_letters(
    recordings: Sequence[Recording], channels: Sequence[str], recipe: Recipe
) -> list[CopiedLetter]:
    letters = []
    for recording in recordings:
        places = pick(channels, recording.info.channels)
        for responses in _by_letter(recording, ResponseCutter(recipe, places, recording.info.rate)):
            if responses and (target := responses[0].flash.target):
                lines = np.array([response.flash.line for response in responses])
                onsets = np.array([response.flash.t for response in responses])
                letter = CopiedLetter(target, lines, onsets, np.array([r.points for r in responses]))
                flashed = np.bincount(lines, minlength=2 * SIDE)
                if flashed[list(lines_of(target))].min() >= recipe.average and letter.lines_a_round >= 4:
                    letters.append(letter)
    if len(letters) < FEWEST_LETTERS:
        raise InputError(
            f"Training needs {FEWEST_LETTERS} or more copied letters of at least {recipe.average} "
            f"round{'s' * (recipe.average > 1)}, and these recordings hold {len(letters)}. Each is a marker "
            "`trial ROW COLUMN` and then `row N` and `column N` flashes, or the numbers that hold the same."
        )
    return letters


def _by_letter(recording: Recording, cutter: ResponseCutter) -> Iterator[list[Response]]:
    responses: list[Response] = []
    given = 0
    for block in good_blocks(recording, cutter.places, Timing()):
        # A marker that fell in bad signal still names the target.
        first, given = given, bisect.bisect_left(recording.markers, block.t, key=lambda marker: marker.t)
        for response in cutter.step(replace(block, events=recording.markers[first:given])):
            if response:
                responses.append(response)
            else:
                yield responses
                responses = []
    yield responses
