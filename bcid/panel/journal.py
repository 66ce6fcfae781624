"""The last things that happened, kept while no page is open so that a carer can catch up."""

import time
from collections import deque
from typing import get_args

from bcid.commands import Direction, Drive, Key, Order, Routine, Switch, Value
from bcid.events import NEUTRAL, Decision, Event, Gesture, Json, Letter, Notice, SafetyChanged, SafetyState

KEPT = 30
_TOLD_OTHERWISE = {*get_args(SafetyState), *get_args(Direction)}  # by the change of state, or the order


def _words(item: Event | Order) -> str:
    match item:
        case SafetyChanged(state=state, reason=reason):
            told = reason if reason.startswith(state) else f"{state}: {reason}"
            return told[0].upper() + told[1:]
        case Notice(text=text):
            return text
        case Gesture(name=name):
            return name.replace("_", " ").capitalize()
        case Decision(label=label):
            return f"Decided: {label}"
        case Letter(row=row, column=column):
            return f"Spelled row {row}, column {column}"
        case Order(actuator, Drive(direction)):
            return f"{actuator}: drive {direction}"
        case Order(actuator, Switch(name, state)):
            return f"{actuator}: {name} {state}"
        case Order(actuator, Value(name, value)):
            return f"{actuator}: {name} = {value:.4g}"
        case Order(actuator, Routine(name) | Key(name)):
            return f"{actuator}: {name}"
    return ""


class Journal:
    def __init__(self) -> None:
        self.count = 0
        self.call: str | None = None  # for help; it stands until someone answers it
        self._entries: deque[tuple[int, float, Event | Order]] = deque(maxlen=KEPT)
        self._decision = NEUTRAL
        self._driving: dict[str, str | None] = {}

    def note(self, item: Event | Order) -> None:
        if isinstance(item, Notice) and item.name == "help":
            self.call = item.text
        if self._is_news(item):
            self.count += 1
            self._entries.append((self.count, time.monotonic(), item))

    def entries(self) -> list[Json]:
        """Newest first."""
        return [
            {"number": number, "at": at, "kind": getattr(item, "kind", "order"), "text": _words(item)}
            for number, at, item in reversed(self._entries)
        ]

    def _is_news(self, item: Event | Order) -> bool:
        if isinstance(item, Decision):
            before, self._decision = self._decision, item.label
            return item.label not in (before, NEUTRAL)
        if isinstance(item, Order):
            direction = item.command.direction if isinstance(item.command, Drive) else None
            turned = direction not in (self._driving.get(item.actuator), None)
            self._driving[item.actuator] = direction
            return turned or isinstance(item.command, Switch | Value | Routine | Key)
        if isinstance(item, Notice):
            return item.name not in _TOLD_OTHERWISE
        return isinstance(item, SafetyChanged | Gesture | Letter)
