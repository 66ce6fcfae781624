"""Drives for as long as the decisions say so."""

from collections.abc import Iterable, Mapping

from pydantic import Field, field_validator

from bcid.commands import Direction, Drive, Order, Stop
from bcid.controls.base import Control, Output
from bcid.controls.switch import Intent
from bcid.events import NEUTRAL, Capability, Event, Gesture, Json, Notice, Tick
from bcid.settings import Settings


class CommandDriveSettings(Settings):
    actuator: str
    commands: dict[str, Direction] = Field(min_length=1)  # class = direction
    speed: float = Field(1.0, gt=0, le=1)

    @field_validator("commands")
    @classmethod
    def _rest_is_no_command(cls, commands: dict[str, Direction]) -> dict[str, Direction]:
        if NEUTRAL in commands:
            raise ValueError("neutral is rest, and must move nothing. Remove it.")
        return commands


class CommandDrive(Control[CommandDriveSettings]):
    Settings = CommandDriveSettings

    def __init__(self, settings: CommandDriveSettings) -> None:
        super().__init__(settings)
        self.reset()

    @property
    def needs(self) -> frozenset[Capability]:
        return frozenset({"decision"})

    @property
    def listens_for(self) -> Mapping[Capability, Iterable[str]]:
        return {"decision": self.settings.commands}

    def examples(self) -> Iterable[Order]:
        return map(self._order, self.settings.commands.values())

    def reset(self) -> None:
        self._intent = Intent()
        self._direction: Direction | None = None

    def handle(self, event: Event) -> Iterable[Output]:
        self._intent.take(event, self.timing)
        if isinstance(event, Gesture) and event.name == "triple_blink":
            self._intent = Intent()
            yield Order(self.settings.actuator, Stop())
        elif isinstance(event, Tick):
            direction = self.settings.commands.get(self._intent.label or NEUTRAL)
            if direction:
                yield self._order(direction)
            if direction != self._direction:
                self._direction = direction
                yield Notice(event.t, direction or "stop", direction or "stop")

    def view(self) -> Json:
        return {"direction": self._direction}

    def _order(self, direction: Direction) -> Order:
        return Order(self.settings.actuator, Drive(direction, self.settings.speed))
