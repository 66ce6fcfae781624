"""Drives for as long as the decisions say so."""

from collections.abc import Iterable, Mapping

from pydantic import Field

from bcid.commands import Direction, Drive, Order, Stop
from bcid.controls.base import Control, Output
from bcid.events import NEUTRAL, Capability, Decision, Event, Gesture, Notice, Tick
from bcid.settings import Settings


class CommandDriveSettings(Settings):
    actuator: str
    commands: dict[str, Direction] = Field(min_length=1)  # class = direction
    speed: float = Field(1.0, gt=0, le=1)
    lease_s: float = Field(1.25, gt=0, le=5)  # the longest that one decision lasts, should the next not come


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
        self._rested = False
        self._direction: Direction | None = None
        self._lease_s = 0.0

    def handle(self, event: Event) -> Iterable[Output]:
        if isinstance(event, Decision):
            self._rested |= event.label == NEUTRAL and not event.gated
            self._lease_s = self.settings.lease_s
            yield from self._steer(event.t, self.settings.commands.get(event.label) if self._rested else None)
        elif isinstance(event, Gesture) and event.name == "triple_blink":
            yield Order(self.settings.actuator, Stop())
            yield from self._steer(event.t, None)
            self.reset()
        elif isinstance(event, Tick) and self._direction:
            if self._lease_s > 0:
                self._lease_s -= event.dt
                yield self._order(self._direction)
            else:
                yield from self._steer(event.t, None)

    def view(self) -> dict[str, object]:
        return {"direction": self._direction, "waiting_for_rest": not self._rested}

    def _steer(self, t: float, direction: Direction | None) -> Iterable[Notice]:
        if direction != self._direction:
            self._direction = direction
            yield Notice(t, direction or "stop", (direction or "stop").capitalize())

    def _order(self, direction: Direction) -> Order:
        return Order(self.settings.actuator, Drive(direction, self.settings.speed))
