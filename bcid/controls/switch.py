"""The one switch: a mental command, attention over a threshold, a gesture or a real button."""

import math
from typing import Self

from pydantic import Field, model_validator

from bcid.blocks import Timing
from bcid.events import NEUTRAL, Button, Capability, Decision, Event, Gesture, Level, Tick
from bcid.settings import Settings

EPSILON = 1e-9  # sums of tick lengths are not exact


class Intent:
    """The mental command in force. After a reset there is none until the user has been seen at rest."""

    def __init__(self) -> None:
        self.label: str | None = None
        self._run: str | None = None  # None until that rest
        self._left = 0.0

    def take(self, event: Event, timing: Timing) -> str | None:
        """Return the label that begins a run of equal decisions. A lack of evidence ends no run."""
        if isinstance(event, Tick):
            if self._left < EPSILON:
                self.label = None
            self._left -= event.dt
        elif isinstance(event, Decision):
            self.label = None
            if event.gated:
                return None
            if self._run is None:
                self._run = NEUTRAL if event.label == NEUTRAL else None
                return None
            if event.label != NEUTRAL:
                self.label, self._left = event.label, 1 / timing.vote_rate
            before, self._run = self._run, event.label
            return event.label if event.label != before else None
        return None


class Gestures:
    """Passes only the gestures that began after a reset."""

    def __init__(self) -> None:
        self._since = math.inf

    def take(self, event: Event) -> Gesture | None:
        if isinstance(event, Tick):
            self._since = min(self._since, event.t - event.dt)  # signal time restarts with each stream
        return event if isinstance(event, Gesture) and event.start >= self._since else None


class SignSettings(Settings):
    """What the user does. Where several are given, any of them counts."""

    decision: str | None = Field(None, min_length=1)
    attention: float | None = Field(None, gt=0, lt=100)
    gesture: str | None = Field(None, min_length=1)
    button: str | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _names_a_sign(self) -> Self:
        if not self.needs:
            raise ValueError('give a decision, attention, gesture or button, as in { decision = "push" }.')
        if self.decision == NEUTRAL:
            raise ValueError("neutral is rest, and cannot be a switch. Name a command, such as push.")
        return self

    @property
    def needs(self) -> frozenset[Capability]:
        kinds: tuple[Capability, ...] = ("decision", "attention", "gesture", "button")
        return frozenset(kind for kind in kinds if getattr(self, kind))


class SwitchSettings(SignSettings):
    at_once: bool = False  # select on the first sign, as a gesture does, and leave the bar out
    lag_s: float | None = Field(None, ge=0, le=5, description="From what the user saw to the sign's arrival")

    @property
    def lag(self) -> float:
        if self.lag_s is not None:
            return self.lag_s
        return 0.5 if self.decision or self.attention else 0.0  # a vote needs half of its second


def needs_of(*signs: SignSettings | None) -> frozenset[Capability]:
    return frozenset(need for sign in signs if sign for need in sign.needs)


def names_in(*signs: SignSettings | None) -> dict[Capability, list[str]]:
    """What `Control.listens_for` returns."""
    kinds = needs_of(*signs) - {"attention"}
    return {kind: [name for sign in signs if (name := getattr(sign, kind, None))] for kind in kinds}


class Switch:
    """Follows one sign. A new one is off, and a sign that is already under way does not turn it on."""

    def __init__(self, settings: SignSettings) -> None:
        self._settings = settings
        self._intent, self._gestures = Intent(), Gestures()
        self._pressed = False
        self._attention: float | None = None  # of the tick under way
        self._attending = False
        self._was_over: bool | None = None  # None until attention has been seen low

    @property
    def on(self) -> bool:
        thinking = self._intent.label is not None and self._intent.label == self._settings.decision
        return thinking or self._attending or self._pressed

    def take(self, event: Event, timing: Timing) -> float | None:
        """When a new sign is given, return how many seconds ago it began."""
        settings = self._settings
        if (gesture := self._gestures.take(event)) and gesture.name == settings.gesture:
            return gesture.t - gesture.start
        began = settings.decision is not None and self._intent.take(event, timing) == settings.decision
        if isinstance(event, Button) and event.name == settings.button:
            began, self._pressed = event.pressed and not self._pressed, event.pressed
        elif isinstance(event, Level) and event.name == "attention":
            self._attention = event.value
        elif isinstance(event, Tick) and settings.attention is not None:
            began = self._attend(settings.attention)
        return 0.0 if began else None

    def _attend(self, threshold: float) -> bool:
        value, self._attention = self._attention, None
        self._attending = False
        if value is None or (value > threshold and self._was_over is None):
            return False
        was_over = self._was_over
        self._attending = self._was_over = value > threshold
        return self._attending and not was_over
