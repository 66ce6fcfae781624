"""The lights of SSVEP: which flickers at which rate, on the panel or as LEDs. Other controls act on them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from bcid.commands import Order, Stop, Value
from bcid.controls.base import Control, Output
from bcid.controls.switch import Intent
from bcid.events import Capability, Event, Json, Request, Tick
from bcid.settings import Settings

REPEAT_S = 1.0  # an actuator that has reconnected knows nothing of the rates


class FlickerSettings(Settings):
    lights: dict[str, Annotated[float, Field(ge=5, le=45)]] = Field(min_length=1, max_length=12)  # name = Hz
    actuator: str | None = None  # of the LEDs; without one, the panel flickers
    always_on: bool = False  # light the LEDs with no one to confirm the warning

    @model_validator(mode="after")
    def _lights_differ(self) -> Self:
        if len(set(self.lights.values())) < len(self.lights):
            raise ValueError("give each light a rate of its own.")
        if self.always_on and not self.actuator:
            raise ValueError("always_on is for LEDs. Name their actuator, or start the flicker on the panel.")
        return self


class FlickerControl(Control[FlickerSettings]):
    Settings = FlickerSettings
    works_while_paused = True

    def __init__(self, settings: FlickerSettings) -> None:
        super().__init__(settings)
        self._labels = {name: f"{rate:g} Hz" for name, rate in settings.lights.items()}
        self._on = settings.always_on
        self.reset()

    @property
    def needs(self) -> frozenset[Capability]:
        return frozenset({"decision"})

    @property
    def listens_for(self) -> dict[Capability, list[str]]:
        return {"decision": list(self._labels.values())}

    def examples(self) -> list[Order]:
        actuator, lights = self.settings.actuator, self.settings.lights
        return [Order(actuator, Value(name, rate)) for name, rate in lights.items()] if actuator else []

    def reset(self) -> None:
        """The lights stay on: they are the user's only way to ask for anything."""
        self._intent, self._until_repeat = Intent(), 0.0

    def handle(self, event: Event) -> list[Output]:
        self._intent.take(event, self.timing)
        if isinstance(event, Request) and (actuator := self.settings.actuator):
            if event.action == "start":
                self._on, self._until_repeat = True, 0.0
            elif event.action in ("stop", "emergency_stop"):
                self._on = False
                return [Order(actuator, Stop())]
        elif isinstance(event, Tick) and self._on:
            self._until_repeat -= event.dt
            if self._until_repeat <= 0:
                self._until_repeat = REPEAT_S
                return [*self.examples()]
        return []

    def view(self) -> Json:
        lights = [
            {"name": name, "rate": rate, "chosen": self._labels[name] == self._intent.label}
            for name, rate in self.settings.lights.items()
        ]
        return {"lights": lights, "leds": self.settings.actuator is not None, "on": self._on}
