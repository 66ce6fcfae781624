"""What a speller's markers mean, in words or in numbers, for training and decoding alike."""

import re
from dataclasses import dataclass

from bcid.events import Marker

SIDE = 12  # the most rows, and the most columns. Lines 0 to 11 are rows, and 12 to 23 are columns.
Cell = tuple[int, int]  # row and column, from 1

_TRIAL = re.compile(r"trial(?: +([0-9]{1,2}) +([0-9]{1,2}))?")
_FLASH = re.compile(r"(row|column) +([0-9]{1,2})")
_NUMBER = re.compile(r"([0-9]{1,8})(?:\.0*)?")


@dataclass(frozen=True, slots=True)
class Trial:
    """A new letter begins. In copy-spelling, `target` is the cell to attend to."""

    target: Cell | None = None


@dataclass(frozen=True, slots=True)
class Flash:
    t: float
    line: int
    target: Cell | None = None


def lines_of(cell: Cell) -> tuple[int, int]:
    return cell[0] - 1, SIDE + cell[1] - 1


def interpret(marker: Marker) -> Trial | Flash | None:
    """None for a marker that is not a speller's."""
    text = marker.text.strip().lower()
    if match := _FLASH.fullmatch(text):
        number = int(match[2])
        return Flash(marker.t, number - 1 + SIDE * (match[1] == "column")) if 1 <= number <= SIDE else None
    if match := _TRIAL.fullmatch(text):
        cell = int(match[1] or 0), int(match[2] or 0)
        return Trial(cell if all(1 <= number <= SIDE for number in cell) else None)
    if match := _NUMBER.fullmatch(text):
        return _numbered(marker.t, int(match[1]))
    return None


def _numbered(t: float, code: int) -> Flash | None:
    """1 to 6 are rows and 7 to 12 columns.

    In training it is index × 10⁶ + (row + 10) × 10⁴ + (column + 10) × 100 + epoch + 10.
    """
    index, target = code, None
    if code >= 10**6:
        index, target = code // 10**6, (code // 10**4 % 100 - 10, code // 100 % 100 - 16)
        if not all(1 <= number <= 6 for number in target):
            return None
    if not 1 <= index <= 12:
        return None
    return Flash(t, index - 1 if index <= 6 else SIDE + index - 7, target)
