"""A command as it is written in the configuration: `{ actuator = "house", switch = "lamp" }`."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from bcid import commands
from bcid.settings import Settings

_KINDS = ("drive", "switch", "routine", "value", "key", "text", "click", "move", "stop")


class Action(Settings):
    actuator: str
    drive: commands.Direction | None = None
    speed: float = Field(1.0, gt=0, le=1)
    switch: str | None = None
    state: commands.SwitchState = "toggle"
    routine: str | None = None
    value: str | None = None
    to: float = 0.0
    key: str | None = None
    text: str | None = None
    click: commands.Click | None = None
    move: tuple[int, int] | None = None
    stop: bool = False

    @model_validator(mode="after")
    def _is_one_command(self) -> Self:
        if sum(bool(getattr(self, kind)) for kind in _KINDS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_KINDS)}.")
        return self

    @property
    def order(self) -> commands.Order:
        return commands.Order(self.actuator, self._command())

    def _command(self) -> commands.Command:
        if self.drive:
            return commands.Drive(self.drive, self.speed)
        if self.switch:
            return commands.Switch(self.switch, self.state)
        if self.routine:
            return commands.Routine(self.routine)
        if self.value:
            return commands.Value(self.value, self.to)
        if self.key:
            return commands.Key(self.key)
        if self.text:
            return commands.Text(self.text)
        if self.click or self.move:
            dx, dy = self.move or (0, 0)
            return commands.Pointer(dx, dy, self.click)
        return commands.Stop()


def _listed(actions: Any) -> Any:
    return actions if isinstance(actions, list) else [actions]


# One action, or a list of them.
Actions = Annotated[list[Action], BeforeValidator(_listed), Field(min_length=1)]
