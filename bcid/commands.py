"""What a control may ask of an actuator. Commands say nothing of the device."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Literal

Direction = Literal["forward", "left", "right", "back"]
SwitchState = Literal["on", "off", "toggle", "pulse"]
Click = Literal["left", "right", "double"]


@dataclass(frozen=True, slots=True)
class Command:
    kind: ClassVar[str]

    def to_json(self) -> dict[str, Any]:
        return {"command": self.kind, **asdict(self)}


@dataclass(frozen=True, slots=True)
class Stop(Command):
    """Always allowed. It reaches an actuator as a call of `stop`, ahead of anything queued."""

    kind = "stop"


@dataclass(frozen=True, slots=True)
class Drive(Command):
    """A lease of one tick: a control that does not send it again on the next tick has stopped."""

    kind = "drive"
    direction: Direction
    speed: float = 1.0  # 0 to 1


@dataclass(frozen=True, slots=True)
class Switch(Command):
    kind = "switch"
    name: str
    state: SwitchState = "toggle"


@dataclass(frozen=True, slots=True)
class Routine(Command):
    kind = "routine"
    name: str


@dataclass(frozen=True, slots=True)
class Value(Command):
    kind = "value"
    name: str
    value: float


@dataclass(frozen=True, slots=True)
class Key(Command):
    """One press and release: `a`, `right`, `backspace`, `ctrl+c`."""

    kind = "key"
    key: str


@dataclass(frozen=True, slots=True)
class Text(Command):
    kind = "text"
    text: str


@dataclass(frozen=True, slots=True)
class Pointer(Command):
    """Move by pixels, right and down, then click."""

    kind = "pointer"
    dx: int = 0
    dy: int = 0
    click: Click | None = None


@dataclass(frozen=True, slots=True)
class Order:
    """A command for the actuator of that name."""

    actuator: str
    command: Command
