"""Holds the controls: hands them events, resets them, and keeps one's failure from the rest."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bcid.commands import Order
from bcid.controls.base import Control, Output
from bcid.events import Event, Json, Request


class Board:
    def __init__(
        self, controls: Mapping[str, Control[Any]], failed: Callable[[str, Exception], None]
    ) -> None:
        self.controls = controls
        self.targets = {name: {order.actuator for order in c.examples()} for name, c in controls.items()}
        self.suspended = self._now_suspended()
        self._failed = failed
        self._stale: set[str] = set()

    def reset(self, actuator: str | None = None, but: str | None = None) -> None:
        """Reset the controls of one actuator, or all, before they next get an event."""
        self._stale.update(
            name for name, targets in self.targets.items() if name != but and actuator in {None, *targets}
        )

    def handle(self, name: str, event: Event) -> list[Output]:
        control = self.controls[name]
        try:
            if name in self._stale:
                control.reset()
                self._stale.remove(name)
            if name in self.suspended:
                if isinstance(event, Request):  # it may take a setting, but it may send nothing
                    list(control.handle(event))
                return []
            outputs = list(control.handle(event))
            for output in outputs:
                if isinstance(output, Order) and output.actuator not in self.targets[name]:
                    raise LookupError(f"it sent to '{output.actuator}', which its examples do not name")
        except Exception as error:
            self._stale.add(name)
            self._failed(f"the control '{name}'", error)
            return []
        return outputs

    def follow_menu(self) -> set[str]:
        """Take up any change in which controls are suspended, and return the actuators just let go."""
        before, self.suspended = self.suspended, self._now_suspended()
        self._stale |= before ^ self.suspended
        return {actuator for name in self.suspended - before for actuator in self.targets[name]}

    def expectation(self) -> Sequence[Sequence[float]] | None:
        active = (control for name, control in self.controls.items() if name not in self.suspended)
        return next(filter(None, (control.expectation for control in active)), None)

    def recall(self, memories: Json) -> None:
        for name, control in self.controls.items():
            try:
                if name in memories:
                    control.recall(memories[name])
            except Exception as error:
                self._failed(f"the control '{name}'", error)

    def memories(self) -> Json:
        return {name: kept for name, c in self.controls.items() if (kept := c.memory()) is not None}

    def _now_suspended(self) -> set[str]:
        return {name for control in self.controls.values() for name in control.suspends}
