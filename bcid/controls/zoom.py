"""Sets a number: a pointer sweeps a scale, and each selection zooms in around it."""

import math
from typing import Self

from pydantic import Field, model_validator

from bcid.commands import Order, Value
from bcid.controls.base import Output
from bcid.controls.scanner import Scanner, ScanningControl, ScanSettings
from bcid.events import Json, Notice

GRAVITY = 9.80665
STEPS = 100  # across the scale
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}


class ValueSettings(ScanSettings):
    actuator: str | None = None
    name: str = "value"
    unit: str = ""
    low: float = Field(0, ge=-1e12)
    high: float = Field(100, le=1e12)
    sweep_s: float = Field(10, ge=1, description="From one end to the other")
    zooms: int = Field(3, ge=0, le=6)
    zoom: float = Field(4, gt=1, le=20, description="How much each one magnifies")
    rounds: int = Field(3, ge=1, description="Sweeps there and back with no selection that undo a zoom")
    pendulum: bool = False
    swing_deg: float = Field(10, gt=0, le=20)  # the period's formula holds for small swings

    @model_validator(mode="after")
    def _is_a_scale(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low must be less than high.")
        if self.pendulum and (self.low <= 0 or self.unit not in METRES):
            raise ValueError('a pendulum needs a low above 0, and unit = "m", "cm" or "mm".')
        return self


def _sweep(low: float, high: float) -> list[float]:
    """There and back, rounded to a tenth of a step or finer."""
    digits = 1 - math.floor(math.log10((high - low) / STEPS or 1))
    there = [min(high, max(low, round(low + (high - low) * n / STEPS, digits))) for n in range(STEPS + 1)]
    return there + there[-2:0:-1]


class ValueControl(ScanningControl[ValueSettings, float]):
    Settings = ValueSettings
    notices = ("selected",)

    def __init__(self, settings: ValueSettings) -> None:
        self._step_s = settings.sweep_s / STEPS
        self._ranges = [(settings.low, settings.high)]
        super().__init__(settings, Scanner(_sweep(*self._ranges[0]), self._step_s))
        self._value: float | None = None
        self._swings = 0.0

    def examples(self) -> list[Order]:
        return self._send(self.settings.low) + self._send(self.settings.high)

    def reset(self) -> None:
        super().reset()
        self._zoom_to(self._ranges[:1])

    def view(self) -> Json:
        low, high = self._ranges[-1]
        return super().view() | {
            **self.settings.model_dump(include={"name", "unit", "zooms"}),
            "scale": list(self._ranges[0]),
            "low": low,
            "high": high,
            "pointer": self._scanner.item,
            "zoom": len(self._ranges) - 1,
            "value": self._value,
            "pendulum": self._pendulum() if self.settings.pendulum else None,
        }

    def _select(self, item: float) -> list[Output]:
        settings = self.settings
        if len(self._ranges) > settings.zooms:
            self._value, self._swings = item, 0.0
            self._zoom_to(self._ranges[:1])
            text = f"{settings.name} {item:g} {settings.unit}".strip()
            return [*self._send(item), Notice(self._now, "selected", text)]
        low, high = self._ranges[-1]
        width = (high - low) / settings.zoom
        low = max(settings.low, min(item - width / 2, settings.high - width))
        self._zoom_to([*self._ranges, (low, min(low + width, settings.high))])
        return []

    def _scan(self, dt: float) -> list[Output]:
        if self.settings.pendulum:
            self._swings = (self._swings + dt / self._period_s) % 1
        if len(self._ranges) > 1 and self._scanner.rounds >= self.settings.rounds:
            self._zoom_to(self._ranges[:-1])
        return super()._scan(dt)

    def _zoom_to(self, ranges: list[tuple[float, float]]) -> None:
        self._ranges = ranges
        self._scanner.start(_sweep(*ranges[-1]), self._step_s)

    def _send(self, value: float) -> list[Order]:
        actuator = self.settings.actuator
        return [Order(actuator, Value(self.settings.name, value))] if actuator else []

    @property
    def _length(self) -> float:
        return (self.settings.low + self.settings.high) / 2 if self._value is None else self._value

    @property
    def _period_s(self) -> float:
        return math.tau * math.sqrt(self._length * METRES[self.settings.unit] / GRAVITY)

    def _pendulum(self) -> Json:
        swing = self.settings.swing_deg
        angle = round(swing * math.cos(math.tau * self._swings), 2)
        return {"length": self._length, "period_s": self._period_s, "swing_deg": swing, "angle_deg": angle}
