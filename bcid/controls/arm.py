"""Opens a window for each side in turn. Holding that side's thought within it runs its routine."""

from typing import Self

from pydantic import Field, model_validator

from bcid.commands import Order
from bcid.controls.bar import FULL
from bcid.controls.base import Control, Output
from bcid.controls.choice import OneOff
from bcid.controls.scanner import Scanner
from bcid.controls.switch import EPSILON, SignSettings, Switch, SwitchSettings, names_in, needs_of
from bcid.events import NEUTRAL, Capability, Event, Gesture, Json, Notice, Tick
from bcid.settings import Settings


class ArmSettings(Settings):
    sides: dict[str, OneOff] = Field(min_length=1)  # by mental class
    switch: SwitchSettings | None = None  # one switch for every side, in place of their classes
    window_s: float = Field(8, ge=1)
    hold_s: float = Field(4, gt=0)
    rest_s: float = Field(10, ge=0, description="For the arm to finish, before the next window")

    @model_validator(mode="after")
    def _can_be_selected(self) -> Self:
        if self.hold_s > self.window_s:
            raise ValueError("hold_s must fit within window_s.")
        if {NEUTRAL, ""} & self.sides.keys():
            raise ValueError("name each side after a mental command, such as left. Neutral is rest.")
        return self


class ArmControl(Control[ArmSettings]):
    Settings = ArmSettings
    notices = ("selected",)

    def __init__(self, settings: ArmSettings) -> None:
        super().__init__(settings)
        self._signs = {side: settings.switch or SignSettings(decision=side) for side in settings.sides}
        self._last: str | None = None
        self._rest_s = 0.0
        self.reset()

    @property
    def needs(self) -> frozenset[Capability]:
        return needs_of(*self._signs.values())

    @property
    def listens_for(self) -> dict[Capability, list[str]]:
        return names_in(*self._signs.values())

    def examples(self) -> list[Order]:
        return [action.order for action in self.settings.sides.values()]

    def reset(self) -> None:
        self._switches = {side: Switch(sign) for side, sign in self._signs.items()}
        self._scanner = Scanner(list(self._signs), self.settings.window_s)
        self._held_s = 0.0

    def handle(self, event: Event) -> list[Output]:
        if self._rest_s > EPSILON:
            self._rest_s -= event.dt if isinstance(event, Tick) else 0.0
            return []
        signs = {side: switch.take(event, self.timing) for side, switch in self._switches.items()}
        side, shared = self._scanner.item, self.settings.switch
        if (ago := signs[side]) is not None and shared and (shared.at_once or isinstance(event, Gesture)):
            return self._pick(self._scanner.lit(ago), event.t)
        if isinstance(event, Tick):
            self._held_s = self._held_s + event.dt if self._switches[side].on else 0.0
            if self._held_s >= self.settings.hold_s - EPSILON:
                return self._pick(side, event.t)
            # One switch cannot say which side it meant, so it keeps open the window that it began in.
            if self._scanner.advance(event.dt, held=shared is not None and self._held_s > 0):
                self._held_s = 0.0
        return []

    def view(self) -> Json:
        level = round(FULL * self._held_s / self.settings.hold_s, 1)
        resting = self._rest_s > EPSILON
        return {
            "bar": {"level": level, "on": level > 0, "select_above": FULL, "release_below": 0},
            "button": self.settings.switch and self.settings.switch.button,
            "items": list(self._signs),
            "index": self._scanner.index,
            "left_s": round(self._rest_s if resting else self._scanner.left_s, 1),
            "resting": resting,
            "last": self._last,
        }

    def _pick(self, side: str, t: float) -> list[Output]:
        self.reset()
        self._last, self._rest_s = side, self.settings.rest_s
        return [self.settings.sides[side].order, Notice(t, "selected", side)]
