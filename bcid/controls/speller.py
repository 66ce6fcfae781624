"""The P300 speller: tells a page what to flash, and turns the chosen cells into text or commands."""

import math
import random
import re
from collections.abc import Sequence

from bcid.commands import Drive, Key, Order, Text
from bcid.controls.base import Control, Output
from bcid.controls.flashing import flash_order
from bcid.controls.grids import BACKSPACE, SPACE, SpellerSettings
from bcid.controls.language import next_keys
from bcid.controls.switch import EPSILON
from bcid.events import Capability, Event, Json, Letter, Marker, Notice, Request, Tick

MAX_CHARACTERS, LONGEST_COPY = 4000, 60
QUIET_S = 2.0  # with no marker; by then the decoder has closed the letter
SLACK_S = 0.5  # for the page to hear of a letter, and to finish it
LANGUAGE_SHARE = 0.7  # the rest is spread evenly, so that any word can be typed


class SpellerControl(Control[SpellerSettings]):
    """Letters count whoever flashes: the page that asked to, or another program."""

    Settings = SpellerSettings
    notices = ("letter",)

    def __init__(self, settings: SpellerSettings) -> None:
        super().__init__(settings)
        self._chance = random.Random()
        self._page: str | None = None  # the one that flashes
        self._order: list[int] | None = None  # while a letter flashes
        self._number = 0
        self._left_s = 0.0  # of the flashing, or of the pause
        self._to_copy: list[tuple[int, int]] = []
        self._copied: list[str] = []
        self._last: Json | None = None
        self._quiet_s = math.inf
        self._set_text("")
        self.reset()

    @property
    def needs(self) -> frozenset[Capability]:
        return frozenset({"letter"})

    @property
    def expectation(self) -> Sequence[Sequence[float]] | None:
        return None if self._target else self._odds

    def examples(self) -> list[Order]:
        actions = [action.order for actions in self.settings.actions.values() for action in actions]
        return [*actions, *self._keys(BACKSPACE), *self._keys("A"), *self._speak("a.")]

    def reset(self) -> None:
        """The letter under way is void. Flashing goes on, as the user may have no way to start it again."""
        self._void = True
        self._drives: list[Order] = []
        self._drive_s = 0.0
        self._pause()

    def handle(self, event: Event) -> list[Output]:
        if isinstance(event, Tick):
            return self._tick(event.dt)
        if isinstance(event, Marker):
            self._void &= self._quiet_s < QUIET_S and not event.text.startswith("trial")
            self._quiet_s = 0.0
        elif isinstance(event, Request):
            self._answer(event)
        elif isinstance(event, Letter):
            was_void, self._void = self._void, False
            return [] if was_void else self._choose(event)
        return []

    def view(self) -> Json:
        grid = self.settings.grid
        return {
            **self.settings.model_dump(include={"grid", "on_s", "off_s"}),
            "text": self._text,
            "page": self._page,
            "number": self._number,
            "order": self._order,
            "target": self._target,
            "last": self._last,
            "to_copy": [grid[row - 1][column - 1] for row, column in self._to_copy],
            "copied": list(self._copied),
        }

    def memory(self) -> Json:
        return {"text": self._text}

    def recall(self, memory: Json) -> None:
        if isinstance(text := memory.get("text"), str):
            self._set_text(text)

    @property
    def _target(self) -> tuple[int, int] | None:
        left = self._to_copy[len(self._copied) :]
        return left[0] if left and self._page else None

    def _answer(self, request: Request) -> None:
        page, copy = request.data.get("page"), request.data.get("copy", "")
        if request.action == "clear":
            self._set_text("")
        elif request.action == "start" and isinstance(page, str) and isinstance(copy, str):
            self._to_copy, self._copied = self._cells_of(copy[:LONGEST_COPY]), []
            self._page = page[:64] if self._to_copy or not copy else None
            self.reset()
        elif request.action in ("stop", "emergency_stop") or (
            request.action == "page_lost" and page == self._page
        ):
            self._page = None
            self.reset()

    def _cells_of(self, text: str) -> list[tuple[int, int]]:
        """Characters that the grid lacks are left out."""
        places = {
            _typed(cell).upper(): (row, column)
            for row, cells in enumerate(self.settings.grid, 1)
            for column, cell in enumerate(cells, 1)
        }
        return [places[character] for character in text.upper() if character in places]

    def _tick(self, dt: float) -> list[Output]:
        self._quiet_s += dt
        self._left_s -= dt
        if self._page and self._left_s < EPSILON:
            self._advance()
        drives: list[Output] = [*self._drives] if self._drive_s > EPSILON else []
        self._drive_s -= dt
        return drives

    def _advance(self) -> None:
        if self._order:
            self._pause(unanswered=True)
            return
        if self._unanswered and self._target:
            self._copy("")
            return
        settings = self.settings
        self._order = flash_order(len(settings.grid), len(settings.grid[0]), settings.rounds, self._chance)
        self._number += 1
        self._left_s = len(self._order) * (settings.on_s + settings.off_s) + SLACK_S

    def _pause(self, *, unanswered: bool = False) -> None:
        self._order, self._left_s, self._unanswered = None, self.settings.between_s, unanswered

    def _copy(self, cell: str) -> None:
        self._copied.append(cell)
        self._pause()
        if not self._target:
            self._page = None

    def _choose(self, letter: Letter) -> list[Output]:
        grid = self.settings.grid
        if not (1 <= letter.row <= len(grid) and 1 <= letter.column <= len(grid[0])):
            return []
        cell = grid[letter.row - 1][letter.column - 1]
        self._last = {"row": letter.row, "column": letter.column}
        if self._target:  # practice does nothing
            self._copy(cell)
            return []
        self._pause()
        if cell in self.settings.actions:
            orders = [action.order for action in self.settings.actions[cell]]
        else:
            orders = self._type(cell)
        self._drives = [order for order in orders if isinstance(order.command, Drive)]
        self._drive_s = self.settings.drive_s
        once = [order for order in orders if order not in self._drives]
        return [*once, Notice(letter.t, "letter", cell)] if cell else []

    def _type(self, cell: str) -> list[Order]:
        self._set_text(self._text[:-1] if cell == BACKSPACE else self._text + _typed(cell))
        sentence = re.split("[.?!]", self._text[:-1])[-1].strip() if cell in (".", "?", "!") else ""
        return [*self._keys(cell), *(self._speak(sentence.lower() + cell) if sentence else [])]

    def _set_text(self, text: str) -> None:
        self._text = text[-MAX_CHARACTERS:]
        self._odds = self._language_odds() if self.settings.language else None

    def _language_odds(self) -> list[list[float]]:
        keys, grid = next_keys(self._text), self.settings.grid
        even = (1 - LANGUAGE_SHARE) / (len(grid) * len(grid[0]))
        return [[even + LANGUAGE_SHARE * keys.get(_typed(cell).lower(), 0) for cell in row] for row in grid]

    def _keys(self, cell: str) -> list[Order]:
        command = Key(BACKSPACE) if cell == BACKSPACE else Text(_typed(cell))
        return [Order(self.settings.keyboard, command)] if self.settings.keyboard else []

    def _speak(self, sentence: str) -> list[Order]:
        return [Order(self.settings.speech, Text(sentence))] if self.settings.speech else []


def _typed(cell: str) -> str:
    return " " if cell == SPACE else cell
