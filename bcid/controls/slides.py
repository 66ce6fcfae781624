"""Two commands turn the pages of a talk or a book."""

from typing import Self

from pydantic import Field, model_validator

from bcid.commands import Key, Order
from bcid.controls.bar import Bar, BarSettings
from bcid.controls.base import Control, Output
from bcid.controls.switch import SwitchSettings, names_in, needs_of
from bcid.events import Capability, Event, Json
from bcid.settings import Settings


class SlidesBar(BarSettings):
    """Quick, since a wrong page is easily undone: a command of one second selects."""

    rise: float = Field(100, gt=0)
    fall: float = Field(100, gt=0)


class SlidesSettings(Settings):
    actuator: str
    next: SwitchSettings
    previous: SwitchSettings | None = None
    next_key: str = "right"
    previous_key: str = "left"
    bar: SlidesBar = SlidesBar()

    @model_validator(mode="after")
    def _commands_differ(self) -> Self:
        both = self.next.needs & needs_of(self.previous)
        if any(
            kind == "attention" or getattr(self.next, kind) == getattr(self.previous, kind) for kind in both
        ):
            raise ValueError("next and previous share a switch. Give each its own.")
        return self


class SlidesControl(Control[SlidesSettings]):
    Settings = SlidesSettings

    def __init__(self, settings: SlidesSettings) -> None:
        super().__init__(settings)
        switches = {"next": settings.next, "previous": settings.previous}
        keys = {"next": settings.next_key, "previous": settings.previous_key}
        self._bars = {way: Bar(switch, settings.bar) for way, switch in switches.items() if switch}
        self._orders = {way: Order(settings.actuator, Key(keys[way])) for way in self._bars}
        self._last: str | None = None

    @property
    def needs(self) -> frozenset[Capability]:
        return needs_of(self.settings.next, self.settings.previous)

    @property
    def listens_for(self) -> dict[Capability, list[str]]:
        return names_in(self.settings.next, self.settings.previous)

    def examples(self) -> list[Order]:
        return list(self._orders.values())

    def handle(self, event: Event) -> list[Output]:
        ways = [way for way, bar in self._bars.items() if bar.take(event, self.timing) is not None]
        self._last = ways[-1] if ways else self._last
        return [self._orders[way] for way in ways]

    def reset(self) -> None:
        for bar in self._bars.values():
            bar.reset()

    def view(self) -> Json:
        return {"bars": {way: bar.view() for way, bar in self._bars.items()}, "last": self._last}
