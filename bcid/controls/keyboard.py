"""Typing on a grid: choose a column, and then a row of it while the bar falls."""

import re
from itertools import product
from string import ascii_lowercase
from typing import Literal, Self

from pydantic import Field, model_validator

from bcid.commands import Key, Order, Text
from bcid.controls.bar import BarSettings
from bcid.controls.base import Output
from bcid.controls.scanner import Scanner, ScanningControl, ScanSettings
from bcid.controls.words import Completer, unfinished
from bcid.events import Event, Json, Request

COLUMNS, ROWS = 6, 5
SPACE, BACKSPACE = "space", "backspace"
Cell = tuple[int, int | None]  # a column, and a row once that column is chosen


def _by_reach(keys: list[str]) -> list[list[str]]:
    """The first keys go where the scan comes soonest."""
    columns = range(len(keys) // ROWS)
    cells = sorted(product(columns, range(ROWS)), key=sum)
    places = dict(zip(cells, keys, strict=True))
    return [[places[column, row] for row in range(ROWS)] for column in columns]


_ALPHABET = [*ascii_lowercase, SPACE, ".", BACKSPACE, "?"]
LAYOUTS = {
    "alphabet": [_ALPHABET[column::COLUMNS] for column in range(COLUMNS)],
    # By how often each is typed beside completion, which finishes words and spaces them.
    "frequency": _by_reach([*"aioetsrhnw", BACKSPACE, *"lpc.mubfd", SPACE, *"gyvk?jxqz"]),
}


class TypingBar(BarSettings):
    fall: float = Field(10, gt=0)


class TypingSettings(ScanSettings):
    bar: TypingBar = TypingBar()
    dwell_s: float = Field(2, ge=0.25, description="On each column; the rows share the bar's fall")
    layout: Literal["alphabet", "frequency"] = "alphabet"
    word_columns: int = Field(2, ge=0, le=3, description="Of completions, in the frequency layout")
    keyboard: str | None = None  # an actuator that gets each key
    speech: str | None = None  # an actuator that gets each sentence
    max_characters: int = Field(4000, ge=100, le=20_000, description="The oldest text is dropped")

    @property
    def row_s(self) -> float:
        return ((self.bar.select_above - self.bar.release_below) / self.bar.fall - self.switch.lag) / ROWS

    @model_validator(mode="after")
    def _rows_can_be_reached(self) -> Self:
        if self.row_s < 0.25:
            raise ValueError("the bar falls too fast for the rows to be scanned. Lower bar.fall.")
        return self


class TypingControl(ScanningControl[TypingSettings, Cell]):
    Settings = TypingSettings

    def __init__(self, settings: TypingSettings) -> None:
        super().__init__(settings, Scanner([(0, None)], settings.dwell_s))
        self._word_columns = settings.word_columns if settings.layout == "frequency" else 0
        self._completer = Completer(self._word_columns * ROWS) if self._word_columns else None
        self._set_text("")

    def examples(self) -> list[Order]:
        return self._keys(1, "a") + self._speak("a.")

    def handle(self, event: Event) -> list[Output]:
        if isinstance(event, Request) and event.action == "clear":
            self._set_text("")
        return super().handle(event)

    def reset(self) -> None:
        super().reset()
        self._scanner.start(self._column_cells(), self.settings.dwell_s)

    def view(self) -> Json:
        column, row = self._scanner.item
        grid = {"columns": self._columns, "word_columns": self._word_columns, "column": column, "row": row}
        return super().view() | grid | {"text": self._text}

    def memory(self) -> Json:
        return {"text": self._text}

    def recall(self, memory: Json) -> None:
        if isinstance(text := memory.get("text"), str):
            self._set_text(text)

    def _scan(self, dt: float) -> list[Output]:
        if self._scanner.item[1] is None:
            return super()._scan(dt)
        self._scanner.advance(dt, held=self._bar.filling or self._bar.high)
        if self._bar.low:
            self._scanner.turn_to(self._column_cells(), self.settings.dwell_s)
        return []

    def _select(self, item: Cell) -> list[Output]:
        column, row = item
        if row is None:
            self._scanner.start([(column, row) for row in range(ROWS)], self.settings.row_s)
            self._bar.prime()
            return []
        key, is_word = self._columns[column][row], column < self._word_columns
        erased, added = self._edit(key, is_word)
        text = self._text[: len(self._text) - erased] + added
        self._set_text(text, completed=len(added) if is_word else 0)
        sentence = re.split("[.?]", text.rstrip()[:-1])[-1].strip() if key in (".", "?") else ""
        return [*self._keys(erased, added), *(self._speak(sentence + key) if sentence else [])]

    def _edit(self, key: str, is_word: bool) -> tuple[int, str]:
        """How many characters the key takes away, and what it adds."""
        if is_word:
            return 0, key and key.removeprefix(unfinished(self._text)) + " "
        if key == BACKSPACE:
            return min(self._completed or 1, len(self._text)), ""
        if key in (".", "?") and self._completer:
            return int(self._text.endswith(" ")), key + " "
        return 0, " " if key == SPACE else key

    def _set_text(self, text: str, completed: int = 0) -> None:
        self._text = text[-self.settings.max_characters :]
        self._completed = completed  # one backspace takes back a whole completion
        words = self._completer.suggest(self._text) if self._completer else []
        words += [""] * (self._word_columns * ROWS - len(words))
        self._columns = _by_reach(words) + LAYOUTS[self.settings.layout]
        self._scanner.start(self._column_cells(), self.settings.dwell_s)

    def _column_cells(self) -> list[Cell]:
        return [(column, None) for column, keys in enumerate(self._columns) if any(keys)]

    def _keys(self, erased: int, added: str) -> list[Order]:
        keyboard = self.settings.keyboard
        commands = [Key(BACKSPACE)] * erased + ([Text(added)] if added else [])
        return [Order(keyboard, command) for command in commands] if keyboard else []

    def _speak(self, sentence: str) -> list[Order]:
        return [Order(self.settings.speech, Text(sentence))] if self.settings.speech else []
