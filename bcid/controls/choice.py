"""What the controls that choose among named things have in common."""

from collections.abc import Sequence
from typing import Annotated, TypeVar

from pydantic import AfterValidator, Field

from bcid.commands import Order, Text
from bcid.controls.action import Action
from bcid.controls.base import Output
from bcid.controls.scanner import Scanner, ScanningControl, ScanSettings
from bcid.events import Json, Notice


def _is_not_a_drive(action: Action) -> Action:
    if action.drive:
        raise ValueError("a selection cannot drive, since driving lasts only while it is asked for. Use map.")
    return action


OneOff = Annotated[Action, AfterValidator(_is_not_a_drive)]


class ChoiceSettings(ScanSettings):
    dwell_s: float = Field(5, ge=0.25)
    speech: str | None = None  # an actuator that says each name, for a user who has no screen


C = TypeVar("C", bound=ChoiceSettings)


class ChoiceControl(ScanningControl[C, str]):
    notices: tuple[str, ...] = ("selected",)

    def __init__(self, settings: C, names: Sequence[str]) -> None:
        super().__init__(settings, Scanner(names, settings.dwell_s))
        self._last: str | None = None

    def examples(self) -> list[Order]:
        return self._say_item()

    def view(self) -> Json:
        scan = {"items": list(self._scanner.items), "index": self._scanner.index, "last": self._last}
        return super().view() | scan

    def _select(self, item: str) -> list[Output]:
        names = self._scanner.items
        self._scanner.start(names, self.settings.dwell_s, names.index(item))
        self._last = item
        return [Notice(self._now, "selected", item)]

    def _stepped(self) -> list[Output]:
        return list(self._say_item())

    def _say_item(self) -> list[Order]:
        speech = self.settings.speech
        return [Order(speech, Text(f"{self._scanner.item}."))] if speech else []
