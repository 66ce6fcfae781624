"""The bar turns a switch that is held, however unsteadily, into one selection."""

from typing import Self

from pydantic import Field, model_validator

from bcid.blocks import Timing
from bcid.controls.switch import Switch, SwitchSettings
from bcid.events import Event, Gesture, Json, Tick
from bcid.settings import Settings

FULL = 100.0


class BarSettings(Settings):
    rise: float = Field(20, gt=0, description="A second, while the switch is on")
    fall: float = Field(20, gt=0, description="A second, while it is off")
    select_above: float = Field(90, gt=0, lt=FULL)
    release_below: float = Field(10, gt=0, lt=FULL)

    @model_validator(mode="after")
    def _releases_below_selecting(self) -> Self:
        if self.release_below >= self.select_above:
            raise ValueError("release_below must be less than select_above.")
        return self


class Bar:
    def __init__(self, switch: SwitchSettings, settings: BarSettings) -> None:
        self._sign, self._settings = switch, settings
        self.reset()

    def reset(self) -> None:
        self._switch = Switch(self._sign)
        self.level = 0.0
        self._spent = False

    @property
    def filling(self) -> bool:
        return self._switch.on and not self._sign.at_once

    @property
    def high(self) -> bool:
        return self.level > self._settings.select_above

    @property
    def low(self) -> bool:
        return self.level < self._settings.release_below

    def take(self, event: Event, timing: Timing) -> float | None:
        """On a selection, return how many seconds ago the user made it."""
        ago = self._switch.take(event, timing)
        if isinstance(event, Tick) and self._advance(event.dt):
            return 0.0
        if ago is not None and (self._sign.at_once or isinstance(event, Gesture)):
            self.level = 0.0
            return ago
        return None

    def prime(self) -> None:
        """Fall from the top, and select again on climbing back, with no need to empty first."""
        self.level = max(self.level, self._settings.select_above)
        self._spent = False

    def _advance(self, dt: float) -> bool:
        was_high = self.high
        slope = self._settings.rise if self.filling else -self._settings.fall
        self.level = min(FULL, max(0.0, self.level + slope * dt))
        if self.low:
            self._spent = False
        selects = self.high and not was_high and not self._spent
        self._spent |= selects
        return selects

    def view(self) -> Json:
        limits = {"select_above": self._settings.select_above, "release_below": self._settings.release_below}
        return {"level": round(self.level, 1), "on": self._switch.on, **limits}
