"""Scans the devices of a home; selecting one toggles it."""

from pydantic import Field

from bcid.commands import Order
from bcid.controls.base import Output
from bcid.controls.choice import ChoiceControl, ChoiceSettings, OneOff
from bcid.events import Json


class HomeSettings(ChoiceSettings):
    devices: dict[str, OneOff] = Field(min_length=1)


class HomeControl(ChoiceControl[HomeSettings]):
    Settings = HomeSettings

    def __init__(self, settings: HomeSettings) -> None:
        super().__init__(settings, list(settings.devices))

    def examples(self) -> list[Order]:
        return super().examples() + [action.order for action in self.settings.devices.values()]

    def view(self) -> Json:
        actions = self.settings.devices.values()
        switches = [{"actuator": a.actuator, "name": a.switch} if a.switch else None for a in actions]
        return super().view() | {"switches": switches}

    def _select(self, item: str) -> list[Output]:
        return [self.settings.devices[item].order, *super()._select(item)]
