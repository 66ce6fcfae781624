"""Markers from a table's columns. A label is a class that lasts; a trigger is a moment, and 0 is none."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bcid.events import Marker
from bcid.recordings.columns import find_triggers, words
from bcid.recordings.delimited import Row, Table
from bcid.recordings.limits import check_markers

_LABEL = re.compile(r"(class )?labels?|class(es)?|target|condition|state")
_FORMULA = re.compile(r"'*\s*[-=+@]|'*[\t\r]")


def as_text(text: str) -> str:
    """A spreadsheet shows this cell, and does not work it out."""
    return f"'{text}" if _FORMULA.match(text) else text


@dataclass(slots=True)
class _Run:
    text: str
    start: int
    stop: int
    lasts: bool  # even if it covers one sample
    duration: float | None = None  # as a column gives it


class MarkerColumns:
    def __init__(self, names: Sequence[str], table: Table, renames: Mapping[str, str]) -> None:
        self._table, self._renames = table, renames
        place = {words(name).replace(" ", ""): n for n, name in enumerate(names)}
        self._labels = [n for n, name in enumerate(names) if _LABEL.fullmatch(words(name))]
        # EmotivPRO numbers its markers in one column and gives their values in another.
        self._index, self._value = place.get("markerindex"), place.get("markervalueint")
        self._duration = place.get("markerduration")
        self._columns = self._labels + find_triggers(names) + ([] if self._index is None else [self._index])
        self._runs: list[_Run] = []
        self._open: dict[int, _Run] = {}

    def _text(self, row: Row, column: int) -> str:
        cell = unicodedata.normalize("NFC", row[column].strip().strip("\0"))
        if column in self._labels and cell.isalpha():
            cell = unicodedata.normalize("NFKC", cell).lower()  # typed as Left here and LEFT there
        if not self._table.is_number(cell):
            return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
        if self._duration is not None and row[self._duration].strip():
            return cell
        number = self._table.number(cell)
        if math.isnan(number) or (number == 0 and column not in self._labels):
            return ""
        value = self._text(row, self._value) if column == self._index and self._value is not None else ""
        return value or f"{number:.15g}"

    def _note(self, row: Row, column: int, start: int, stop: int) -> None:
        if not (text := self._text(row, column)):
            return
        run, duration = self._open.get(column), None
        if self._duration is not None and self._table.is_number(row[self._duration]):
            stated = self._table.number(row[self._duration])
            duration = stated if 0 <= stated < math.inf else None
        if run and run.text == text and run.start < run.stop == start < stop and duration is None:
            run.stop = stop
        else:
            self._open[column] = _Run(text, start, stop, column in self._labels, duration)
            self._runs.append(self._open[column])

    def push(self, first: int, rows: Sequence[Row], others: Sequence[tuple[int, Row]]) -> None:
        """`rows` are samples, from number `first`. Each of the `others` holds no EEG and precedes a row."""
        for column in self._columns:
            for n, row in enumerate(rows, first):
                if row[column]:
                    self._note(row, column, n, n + 1)
            for n, row in others if column not in self._labels else ():
                self._note(row, column, first + n, first + n)
        check_markers(self._runs)

    def finish(self, samples: int, rate: float) -> tuple[Marker, ...]:
        def marker(run: _Run) -> Marker:
            span = (run.stop - run.start) / rate if run.lasts or run.stop > run.start + 1 else 0.0
            text = self._renames.get(run.text, run.text)
            return Marker(
                min(run.start, samples - 1) / rate, text, span if run.duration is None else run.duration
            )

        return tuple(map(marker, self._runs))
