"""Binds any gesture, decision or button to any commands."""

from typing import Self

from pydantic import Field, model_validator

from bcid.commands import Drive, Order, Stop
from bcid.controls.action import Actions
from bcid.controls.base import Control, Output
from bcid.controls.switch import EPSILON, Gestures, Intent
from bcid.events import NEUTRAL, Button, Capability, Event, Json, Tick
from bcid.settings import Settings

Sign = tuple[Capability, str]


class MapSettings(Settings):
    gestures: dict[str, Actions] = Field(default_factory=dict)
    decisions: dict[str, Actions] = Field(default_factory=dict)
    buttons: dict[str, Actions] = Field(default_factory=dict)
    gesture_drive_s: float = Field(1, gt=0, le=10, description="How long a gesture drives")

    @model_validator(mode="after")
    def _binds_something(self) -> Self:
        if not (self.gestures or self.decisions or self.buttons):
            raise ValueError('bind something, as in gestures.double_blink = { actuator = "a", key = "x" }.')
        return self


class MapControl(Control[MapSettings]):
    """A drive lasts as long as its sign. Any other command is sent once, when the sign begins."""

    Settings = MapSettings

    def __init__(self, settings: MapSettings) -> None:
        super().__init__(settings)
        tables: dict[Capability, dict[str, Actions]] = {
            "gesture": settings.gestures,
            "decision": settings.decisions,
            "button": settings.buttons,
        }
        self._bindings: dict[Sign, list[Order]] = {
            (kind, name): [action.order for action in actions]
            for kind, table in tables.items()
            for name, actions in table.items()
        }
        self._last: str | None = None
        self.reset()

    @property
    def needs(self) -> frozenset[Capability]:
        return frozenset(kind for kind, _ in self._bindings)

    @property
    def listens_for(self) -> dict[Capability, list[str]]:
        signs = [sign for sign in self._bindings if sign != ("decision", NEUTRAL)]
        return {need: [name for kind, name in signs if kind == need] for need in self.needs}

    def examples(self) -> list[Order]:
        return [order for orders in self._bindings.values() for order in orders]

    def at_rest(self) -> list[Order]:
        return self._bindings.get(("decision", NEUTRAL), [])

    def reset(self) -> None:
        self._intent, self._gestures = Intent(), Gestures()
        self._pressed: set[str] = set()
        self._drives: dict[str, tuple[Sign, Order]] = {}  # the newest for each actuator
        self._gesture_s: dict[str, float] = {}

    def handle(self, event: Event) -> list[Output]:
        sign = self._new_sign(event)
        if isinstance(event, Tick):
            drives: list[Output] = [order for held, order in self._drives.values() if self._lasts(held)]
            self._gesture_s = {name: s - event.dt for name, s in self._gesture_s.items()}
            return drives
        if sign is None or sign not in self._bindings:
            return []
        self._last = sign[1]
        if sign[0] == "gesture":
            self._gesture_s[sign[1]] = self.settings.gesture_drive_s
        for order in self._bindings[sign]:
            if isinstance(order.command, Drive):
                self._drives[order.actuator] = sign, order
            elif isinstance(order.command, Stop):
                self._drives.pop(order.actuator, None)
        return [order for order in self._bindings[sign] if not isinstance(order.command, Drive)]

    def view(self) -> Json:
        bindings = [
            {"on": name, "to": [f"{order.actuator}: {order.command.kind}" for order in orders]}
            for (_, name), orders in self._bindings.items()
        ]
        return {"bindings": bindings, "last": self._last}

    def _new_sign(self, event: Event) -> Sign | None:
        if gesture := self._gestures.take(event):
            return "gesture", gesture.name
        if label := self._intent.take(event, self.timing):
            return "decision", label
        if isinstance(event, Button):
            if not event.pressed:
                self._pressed.discard(event.name)
            elif event.name not in self._pressed:
                self._pressed.add(event.name)
                return "button", event.name
        return None

    def _lasts(self, sign: Sign) -> bool:
        kind, name = sign
        if kind == "gesture":
            return self._gesture_s[name] > EPSILON
        return name == self._intent.label if kind == "decision" else name in self._pressed
