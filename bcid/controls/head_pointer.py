"""The headset's gyro moves the mouse. A switch clicks, or dwelling does."""

import math
from collections import deque
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from bcid.commands import Click, Order, Pointer
from bcid.controls.bar import Bar, BarSettings
from bcid.controls.base import Control, Output
from bcid.controls.switch import EPSILON, SwitchSettings, names_in, needs_of
from bcid.events import Array, Capability, Event, HeadMotion, Json, Request, Tick
from bcid.settings import Settings

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
Gain = Annotated[float, Field(ge=-1000, le=1000)]
Matrix = tuple[tuple[Gain, Gain], tuple[Gain, Gain]]
MAX_RATE = 2000.0  # degrees a second; no gyro reads more


class Fit(Settings):
    """What calibration finds: degrees about two axes, to shares of the screen's width and height."""

    axes: tuple[Axis, Axis]
    transform: Matrix


class HeadPointerSettings(Settings):
    actuator: str
    axes: tuple[Axis, Axis] = ("-z", "y")  # the turns that move right and down
    pixels_per_degree: float = Field(30, gt=0, le=1000)
    transform: Matrix | None = None  # default: the calibrated one, if there is one
    screen: tuple[Annotated[int, Field(gt=0)], Annotated[int, Field(gt=0)]] = (1920, 1080)
    dead_zone: float = Field(1.5, gt=0, description="Degrees a second that count as keeping still")
    settle_s: float = Field(1, ge=0.5, le=10, description="Stillness from which the gyro's offset is taken")
    steady_s: float = Field(
        5, ge=0.5, le=60, description="A turn so long and even is the gyro's, not the head's"
    )
    click: SwitchSettings | None = None
    bar: BarSettings = BarSettings()
    dwell_s: float | None = Field(None, ge=0.25)
    dwell_pixels: float = Field(30, gt=0)
    mouse_button: Click = "left"

    @model_validator(mode="after")
    def _axes_differ(self) -> Self:
        if self.axes[0][-1] == self.axes[1][-1]:
            raise ValueError('name two different axes, such as ["-z", "y"].')
        return self


class Turning:
    """The head's turn in each tick. A gyro's offset would be drift, so it is measured in stillness."""

    def __init__(self, settings: HeadPointerSettings) -> None:
        self._settings = settings
        self._recent: deque[Array] = deque()
        self.offset: Array | None = None

    def step(self, rates: Array | None, dt: float) -> Array | None:
        """Degrees about x, y and z; None while that is not known."""
        if rates is None:
            self._recent.clear()
            return None
        settings = self._settings
        self._recent.append(rates)
        while (len(self._recent) - 1) * dt >= max(settings.steady_s, settings.settle_s):
            self._recent.popleft()
        if self.offset is None:
            self.offset = self._steady_mean(settings.settle_s, dt)
            return None
        mean = self._steady_mean(settings.settle_s, dt)
        if mean is not None and np.linalg.norm(mean - self.offset) < settings.dead_zone / 2:
            self.offset += (mean - self.offset) * min(1.0, dt / settings.steady_s)
        elif (mean := self._steady_mean(settings.steady_s, dt)) is not None:
            self.offset = mean
        turn: Array = rates - self.offset
        return turn * dt * bool(np.linalg.norm(turn) > settings.dead_zone)

    def _steady_mean(self, seconds: float, dt: float) -> Array | None:
        count = math.ceil(seconds / dt - EPSILON)
        if len(self._recent) < count:
            return None
        window = np.array(self._recent)[-count:]
        mean: Array = window.mean(axis=0)
        return mean if np.linalg.norm(window - mean, axis=1).max() < self._settings.dead_zone else None


class HeadPointer(Control[HeadPointerSettings]):
    Settings = HeadPointerSettings

    def __init__(self, settings: HeadPointerSettings) -> None:
        super().__init__(settings)
        self._fit: Fit | None = None
        self._to_pixels = self._matrix()
        self._clicks = 0
        self.reset()

    @property
    def needs(self) -> frozenset[Capability]:
        return needs_of(self.settings.click) | {"gyro"}

    @property
    def listens_for(self) -> dict[Capability, list[str]]:
        return names_in(self.settings.click)

    def examples(self) -> list[Order]:
        return [Order(self.settings.actuator, Pointer(1, 1, self.settings.mouse_button))]

    def reset(self) -> None:
        self._turning = Turning(self.settings)
        self._bar = Bar(self.settings.click, self.settings.bar) if self.settings.click else None
        self._rates: Array | None = None
        self._owed = np.zeros(2)  # fractions of a pixel
        self._moved = (0, 0)
        self._strayed = np.zeros(2)  # from where the dwell began
        self._dwelt_s: float | None = None  # None until the pointer has gone somewhere new

    def handle(self, event: Event) -> list[Output]:
        click = self._bar is not None and self._bar.take(event, self.timing) is not None
        moved = (0, 0)
        if isinstance(event, HeadMotion) and len(event.rates) == 3:
            self._rates = np.array(event.rates) if all(abs(r) <= MAX_RATE for r in event.rates) else None
        elif isinstance(event, Request) and event.action == "transform":
            self.recall(dict(event.data))
        elif isinstance(event, Tick) and event.dt > 0:
            turn, self._rates = self._turning.step(self._rates, event.dt), None
            moved = self._moved = (0, 0) if turn is None else self._move(turn)
            if turn is None:
                self._dwelt_s = None
            click |= self._dwell(event.dt)
        if click:
            self._clicks += 1
            self._strayed, self._dwelt_s = np.zeros(2), None
        if not (click or any(moved)):
            return []
        return [Order(self.settings.actuator, Pointer(*moved, self.settings.mouse_button if click else None))]

    def view(self) -> Json:
        return {
            "mode": "transform" if self.settings.transform or self._fit else "rate",
            "ready": self._turning.offset is not None,
            "dx": self._moved[0],
            "dy": self._moved[1],
            "dwell": round((self._dwelt_s or 0) / (self.settings.dwell_s or math.inf), 2),
            "clicks": self._clicks,
        }

    def memory(self) -> Json | None:
        return self._fit.model_dump(mode="json") if self._fit else None

    def recall(self, memory: Json) -> None:
        try:
            self._fit = Fit.model_validate(memory)
        except ValidationError:
            return
        self._to_pixels = self._matrix()

    def _matrix(self) -> Array:
        """(2, 3): degrees about x, y and z, to pixels right and down."""
        settings = self.settings
        fit = Fit(axes=settings.axes, transform=settings.transform) if settings.transform else self._fit
        gains = np.diag(settings.screen) @ fit.transform if fit else np.eye(2) * settings.pixels_per_degree
        axes = (fit or settings).axes
        picks = [np.eye(3)["xyz".index(axis[-1])] * (-1 if "-" in axis else 1) for axis in axes]
        return np.asarray(gains @ picks, dtype=np.float64)

    def _move(self, turn: Array) -> tuple[int, int]:
        self._owed += self._to_pixels @ turn
        whole = np.trunc(self._owed)
        self._owed -= whole
        self._strayed += whole
        return int(whole[0]), int(whole[1])

    def _dwell(self, dt: float) -> bool:
        if math.hypot(*self._strayed) > self.settings.dwell_pixels:
            self._strayed, self._dwelt_s = np.zeros(2), 0.0
        elif self._dwelt_s is not None and self.settings.dwell_s:
            self._dwelt_s += dt
            return self._dwelt_s >= self.settings.dwell_s - EPSILON
        return False
