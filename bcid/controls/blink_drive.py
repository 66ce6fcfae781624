"""Blinks choose a direction, and attention sets the speed."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from bcid.commands import Direction, Drive, Order, Stop
from bcid.controls.base import Control, Output
from bcid.events import Blink, Capability, Event, Gesture, Json, Level, Notice, Tick
from bcid.settings import Settings

State = Literal["idle", "idle_blink", "counting", "hold", "hold_blink", "ready", "ready_blink", "stopping"]
Cause = Literal["first_blink", "second_blink", "later_blink", "double_blink", "triple_blink", "timeout"]

# The slowest triples have gaps of 1.4 s, and a blink takes up to 0.3 s to be seen.
QUIET_S = 1.75

# Whatever is not here leads to `stopping`: three blinks at any pace, or a double whose start went unseen.
TRANSITIONS: Mapping[State, Mapping[Cause, State]] = {
    "idle": {"first_blink": "idle_blink", "timeout": "idle"},
    "idle_blink": {"second_blink": "counting", "timeout": "idle"},
    "counting": {"double_blink": "hold"},
    "hold": {"first_blink": "hold_blink", "timeout": "ready"},
    "hold_blink": {"second_blink": "counting", "timeout": "idle"},
    "ready": {"first_blink": "ready_blink", "timeout": "ready"},
    "ready_blink": {"second_blink": "counting", "timeout": "ready"},
    "stopping": {"timeout": "idle"},
}
_BLINKS: Mapping[int, Cause] = {1: "first_blink", 2: "second_blink"}
_GESTURES: Mapping[str, Cause] = {"double_blink": "double_blink", "triple_blink": "triple_blink"}


class BlinkDriveSettings(Settings):
    actuator: str
    attention_threshold: float = Field(60, gt=0, lt=100, description="Attention above which it starts")
    hysteresis: float = Field(5, ge=0, description="How far under the threshold it keeps going")
    directions: tuple[Direction, ...] = Field(("forward", "left", "right"), min_length=1)
    hold_s: float = Field(1.5, ge=1.5, le=10, description="Stillness after a change of direction")
    lapse_s: float = Field(30, gt=0, le=600, description="A direction unused for this long is dropped")

    @model_validator(mode="after")
    def _can_start_and_rest(self) -> Self:
        if self.hysteresis >= self.attention_threshold:
            raise ValueError("hysteresis must be less than attention_threshold, or it would never rest.")
        if self.lapse_s <= self.hold_s:
            raise ValueError("lapse_s must be longer than hold_s, or it would never move.")
        return self


class BlinkDrive(Control[BlinkDriveSettings]):
    Settings = BlinkDriveSettings

    def __init__(self, settings: BlinkDriveSettings) -> None:
        super().__init__(settings)
        self.reset()

    @property
    def needs(self) -> frozenset[Capability]:
        return frozenset({"blink", "gesture", "attention"})

    @property
    def deliberate(self) -> bool:
        return True  # attention sets only the speed, and each direction takes a gesture

    def examples(self) -> Iterable[Order]:
        return [Order(self.settings.actuator, Drive(direction)) for direction in self.settings.directions]

    def reset(self) -> None:
        self._state: State = "idle"
        self._place: int | None = None  # in `directions`
        self._in_state_s = self._unused_s = self._speed = 0.0
        self._attention: float | None = None
        self._said_stop = False

    def handle(self, event: Event) -> Iterable[Output]:
        match event:
            case Level(name="attention"):
                self._attention = event.value
            case Blink():
                return list(self._move(event.t, _BLINKS.get(event.count, "later_blink")))
            case Gesture() if event.name in _GESTURES:
                return list(self._move(event.t, _GESTURES[event.name]))
            case Tick():
                return list(self._tick(event))
        return ()

    def view(self) -> Json:
        return {
            "state": self._state,
            "direction": self._direction,
            "speed": self._speed,
            "threshold": self.settings.attention_threshold,
        }

    @property
    def _direction(self) -> Direction | None:
        return None if self._place is None else self.settings.directions[self._place]

    def _move(self, t: float, cause: Cause) -> Iterator[Output]:
        before, self._state = self._state, TRANSITIONS[self._state].get(cause, "stopping")
        if before != "stopping":
            self._said_stop = False
        if before != "stopping" or cause not in _GESTURES:  # the quiet counts from the last blink
            self._in_state_s = 0.0
        if self._state not in ("ready", "ready_blink"):
            yield from self._brake()
        if self._state == "hold":
            self._place = 0 if self._place is None else (self._place + 1) % len(self.settings.directions)
            self._unused_s = 0.0
            direction = self.settings.directions[self._place]
            yield Notice(t, direction, direction)
        elif self._state in ("stopping", "idle") and (self._direction or cause in _GESTURES):
            yield from self._drop_direction(t)

    def _tick(self, tick: Tick) -> Iterator[Output]:
        attention, self._attention = self._attention, None  # a level is good for its own tick alone
        if self._in_state_s >= (self.settings.hold_s if self._state == "hold" else QUIET_S) - 1e-9:
            yield from self._move(tick.t, "timeout")
        if self._state in ("ready", "ready_blink") and self._unused_s >= self.settings.lapse_s:
            self._state = "idle" if self._state == "ready" else "idle_blink"
            yield from self._drop_direction(tick.t)
        self._in_state_s += tick.dt
        self._unused_s += tick.dt
        if self._direction and (speed := self._speed_for(attention)):
            self._speed, self._unused_s = speed, 0.0
            yield Order(self.settings.actuator, Drive(self._direction, speed))
        else:
            yield from self._brake()

    def _speed_for(self, attention: float | None) -> float:
        start = self.settings.attention_threshold
        rest = start - self.settings.hysteresis
        if attention is None or not attention > (rest if self._speed else start):
            return 0.0
        speed = min(1.0, (attention - rest) / (100 - rest))
        # One blink may be a natural one, so it does not brake; but it may begin a stop.
        return {"ready": speed, "ready_blink": min(speed, self._speed)}.get(self._state, 0.0)

    def _brake(self) -> Iterator[Output]:
        if self._speed:
            self._speed = 0.0
            yield Order(self.settings.actuator, Stop())

    def _drop_direction(self, t: float) -> Iterator[Output]:
        self._place = None
        if not self._said_stop:
            self._said_stop = True
            yield Notice(t, "stop", "stop")
