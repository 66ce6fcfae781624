"""What flows from a source through the decoders to the controls. Times are seconds of signal."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from bcid.errors import InputError

Array = NDArray[np.float64]
Json = dict[str, Any]
SafetyState = Literal["disarmed", "armed", "held"]

# What a source or a decoder can offer, and a decoder or a control can need.
Capability = Literal[
    "eeg", "gyro", "esense", "decision", "gesture", "blink", "attention", "meditation", "letter", "button"
]

NEUTRAL = "neutral"
MAX_CHANNELS = 256
MIN_RATE, MAX_RATE = 32.0, 16384.0


@dataclass(frozen=True, slots=True)
class Event:
    kind: ClassVar[str]
    t: float

    def to_json(self) -> Json:
        return {"event": self.kind, **{field.name: getattr(self, field.name) for field in fields(self)}}


@dataclass(frozen=True, slots=True)
class Tick(Event):
    """Ends each block's events. Controls keep time by adding `dt`, which runs on when the signal stops."""

    kind = "tick"
    dt: float


@dataclass(frozen=True, slots=True)
class Prediction(Event):
    kind = "prediction"
    probabilities: Mapping[str, float]


@dataclass(frozen=True, slots=True)
class Decision(Event):
    """A vote. `gated` marks a neutral that comes from having no evidence, not from seeing rest."""

    kind = "decision"
    label: str
    gated: bool = False


@dataclass(frozen=True, slots=True)
class Blink(Event):
    """One forced blink, as soon as it is seen; `count` is its place in the gesture under way, from 1."""

    kind = "blink"
    count: int


@dataclass(frozen=True, slots=True)
class Gesture(Event):
    """A finished gesture, such as `double_blink`, that began at `start`."""

    kind = "gesture"
    name: str
    start: float


@dataclass(frozen=True, slots=True)
class Level(Event):
    """Attention or meditation from 0 to 100, once a tick. None is unknown, never low."""

    kind = "level"
    name: Literal["attention", "meditation"]
    value: float | None


@dataclass(frozen=True, slots=True)
class Letter(Event):
    """The speller's cell, counted from 1."""

    kind = "letter"
    row: int
    column: int


@dataclass(frozen=True, slots=True)
class HeadMotion(Event):
    """The gyro's mean over one tick, in degrees a second about x, y and z."""

    kind = "head_motion"
    rates: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Marker(Event):
    """An annotation: a class name with a duration, `trial`, `row 3`, or any text."""

    kind = "marker"
    text: str
    duration: float = 0.0


@dataclass(frozen=True, slots=True)
class Reading(Event):
    """A number that the headset itself reports, such as `attention`, `poor_signal` or `battery` (%)."""

    kind = "reading"
    name: str
    value: float


@dataclass(frozen=True, slots=True)
class Button(Event):
    kind = "button"
    name: str
    pressed: bool


@dataclass(frozen=True, slots=True)
class Request(Event):
    """What a page asks of one control, such as starting the speller. Its `data` is not to be trusted."""

    kind = "request"
    control: str
    action: str
    data: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Notice(Event):
    """Something to tell the user. `[feedback]` binds its `name` to a sound or a light."""

    kind = "notice"
    name: str
    text: str


@dataclass(frozen=True, slots=True)
class SafetyChanged(Event):
    kind = "safety"
    state: SafetyState
    reason: str


@dataclass(frozen=True, slots=True)
class Failure(Event):
    """A decoder or a control raised an exception."""

    kind = "failure"
    part: str
    error: str


# What `bcid decode` prints and `bcid run --events` writes.
DECODED = (Prediction, Decision, Gesture, Letter)


@dataclass(frozen=True, slots=True)
class StreamInfo:
    """A stream's EEG channels. One with no raw EEG has none, and its empty samples still keep time."""

    channels: tuple[str, ...]
    rate: float
    rails: tuple[float, float] | None = None  # µV at which the amplifier clips
    offers: frozenset[Capability] = frozenset({"eeg"})

    def __post_init__(self) -> None:
        if len(self.channels) > MAX_CHANNELS:
            raise InputError(
                f"There are {len(self.channels)} channels and the limit is {MAX_CHANNELS}. Use fewer."
            )
        if not MIN_RATE <= self.rate <= MAX_RATE:
            raise InputError(
                f"The sampling rate is {self.rate:g} Hz, outside the limits of {MIN_RATE:g} to "
                f"{MAX_RATE:g} Hz. Use raw EEG at a rate within them."
            )


@dataclass(frozen=True, slots=True, eq=False)
class Chunk:
    """Any number of samples, as a source delivers them."""

    data: Array  # (samples, channels), µV
    gap: float = 0.0  # seconds lost just before the first sample; they do not count as signal time
    gyro: Array | None = None  # (samples, 3), degrees a second, held to the EEG's rate; NaN in a dropout
    contact: Array | None = None  # (channels,), by the headset: 0 none, under 0.5 poor, 1 good, NaN unknown
    events: tuple[Event, ...] = ()  # `t` counts from the first sample, and is negative for a late one
    late: bool = False  # the source's own timestamps show these samples to be old
