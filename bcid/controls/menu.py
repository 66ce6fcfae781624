"""Lets the user sleep, wake, change between controls and call for help, with no carer."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from bcid.controls.base import Control, Output
from bcid.controls.choice import ChoiceControl, ChoiceSettings
from bcid.controls.switch import names_in, needs_of
from bcid.controls.wake import WakeSequence, WakeStep
from bcid.errors import InputError
from bcid.events import Capability, Event, Json, Notice
from bcid.settings import suggest

ASLEEP, MENU, HELP, SLEEP = "asleep", "menu", "help", "sleep"


class MenuSettings(ChoiceSettings):
    controls: list[str] | None = None  # default: all. One that is left out runs whenever the user is awake
    start: str = ASLEEP
    wake: list[WakeStep] = Field(default_factory=lambda: [WakeStep(gesture="triple_blink")] * 3, min_length=1)
    wake_gap_s: float = Field(6, gt=0, description="Longest wait between its steps")
    rounds: int = Field(3, ge=1, description="Rounds with no selection, after which it sleeps")

    @model_validator(mode="after")
    def _is_not_woken_by_chance(self) -> Self:
        if len(self.wake) < 2 and self.wake[0].needs != {"button"}:
            raise ValueError("one sign from the headset can come by chance. Give wake two steps or more.")
        return self


class MenuControl(ChoiceControl[MenuSettings]):
    """Is asleep, shows the menu, or runs one control. The wake sequence always leads to the menu."""

    Settings = MenuSettings
    notices = ("selected", "awake", ASLEEP, HELP)

    def __init__(self, settings: MenuSettings) -> None:
        super().__init__(settings, [HELP, SLEEP])
        self._wake = WakeSequence(settings.wake, settings.wake_gap_s)
        self._place = settings.start
        self._slept = False  # not merely started asleep: a restart must not undo it
        self._listed: list[str] = []
        self._others: frozenset[str] = frozenset()

    @property
    def needs(self) -> frozenset[Capability]:
        return needs_of(self.settings.switch, *self.settings.wake)

    @property
    def listens_for(self) -> dict[Capability, list[str]]:
        return names_in(self.settings.switch, *self.settings.wake)

    @property
    def suspends(self) -> frozenset[str]:
        return self._others if self._place == ASLEEP else frozenset(self._listed) - {self._place}

    def meet(self, others: Mapping[str, Control[Any]]) -> None:
        names = [name for name, control in others.items() if control is not self]
        if any(isinstance(others[name], MenuControl) for name in names):
            raise InputError("There are two menus, and each would silence the other. Keep one.")
        self._others = frozenset(names)
        self._listed = list(
            dict.fromkeys(names if self.settings.controls is None else self.settings.controls)
        )
        for name in self._listed:
            if name not in names:
                raise InputError(
                    f"The menu lists '{name}', which is no other control. {suggest(name, names)}"
                )
            if name in (ASLEEP, MENU, HELP, SLEEP):
                raise InputError(f"The menu has its own use for the name '{name}'. Rename that control.")
        if self._place not in (places := [ASLEEP, MENU, *self._listed]):
            raise InputError(f"The menu cannot start at '{self._place}'. {suggest(self._place, places)}")
        self._go_to(self._place)

    def handle(self, event: Event) -> list[Output]:
        if self._place == MENU:
            return super().handle(event)
        if not self._wake.take(event, self.timing):
            return []
        self._go_to(MENU)
        return [Notice(event.t, "awake", "The menu is open."), *self._say_item()]

    def reset(self) -> None:
        super().reset()
        self._wake.reset()

    def view(self) -> Json:
        active = self._place if self._place in self._listed else None
        wake = {"done": self._wake.done, "steps": [step.words for step in self.settings.wake]}
        return super().view() | {"mode": "control" if active else self._place, "active": active, "wake": wake}

    def memory(self) -> Json:
        return {"asleep": self._slept}

    def recall(self, memory: Json) -> None:
        if memory.get("asleep") is True:
            self._place, self._slept = ASLEEP, True

    def _select(self, item: str) -> list[Output]:
        selected = super()._select(item)
        if item == HELP:
            return [Notice(self._now, "help", "The user is calling for help.")]
        if item == SLEEP:
            return self._sleep()
        self._go_to(item)
        return selected

    def _stepped(self) -> list[Output]:
        return self._sleep() if self._scanner.rounds >= self.settings.rounds else super()._stepped()

    def _sleep(self) -> list[Output]:
        self._go_to(ASLEEP)
        self._slept = True
        return [Notice(self._now, "asleep", "Asleep.")]

    def _go_to(self, place: str) -> None:
        self._place = place
        self._slept &= place == ASLEEP
        self._scanner.start([*self._listed, HELP, SLEEP], self.settings.dwell_s)
        self.reset()
