"""The wake sequence: signs in a set order and in good time, which chance does not produce."""

from collections.abc import Sequence

from pydantic import Field

from bcid.blocks import Timing
from bcid.controls.switch import EPSILON, SignSettings, Switch
from bcid.events import NEUTRAL, Decision, Event, Gesture, Tick


class WakeStep(SignSettings):
    hold_s: float | None = Field(None, ge=0, description="Default: 3 for a thought, 0 for a button")

    @property
    def seconds(self) -> float:
        if self.hold_s is not None:
            return self.hold_s
        return 3.0 if self.decision or self.attention else 0.0

    @property
    def words(self) -> str:
        attention = f"attention over {self.attention:g}" if self.attention else None
        held = " or ".join(filter(None, [self.decision, attention, self.button]))
        if held and self.seconds:
            held += f" for {self.seconds:g} s"
        return " or ".join(filter(None, [(self.gesture or "").replace("_", " "), held]))


class WakeSequence:
    def __init__(self, steps: Sequence[WakeStep], gap_s: float) -> None:
        self._steps, self._gap_s = steps, gap_s
        self._held_s: float | None = None  # None until the step's sign begins anew
        self.reset()

    def reset(self) -> None:
        self._switches = [Switch(step) for step in self._steps]
        self._go_to(0)

    def take(self, event: Event, timing: Timing) -> bool:
        """Return True when the last step is done."""
        began = [switch.take(event, timing) is not None for switch in self._switches]
        if self._is_out_of_turn(event):
            self._go_to(0)
        step = self._steps[self.done]
        if began[self.done]:
            if isinstance(event, Gesture) or not step.seconds:
                return self._step_on()
            self._held_s = 0.0
        if not isinstance(event, Tick):
            return False
        if self._held_s is not None and self._switches[self.done].on:
            self._held_s += event.dt
            return self._held_s >= step.seconds - EPSILON and self._step_on()
        self._held_s = None
        self._waited_s += event.dt
        if self._waited_s > self._gap_s:
            self._go_to(0)
        return False

    def _is_out_of_turn(self, event: Event) -> bool:
        """Another sign of the kind that is awaited. The thought of the step before may linger."""
        step, before = self._steps[self.done], self._steps[max(0, self.done - 1)]
        if isinstance(event, Gesture):
            return step.gesture is not None and event.name != step.gesture
        if isinstance(event, Decision):
            return step.decision is not None and event.label not in (NEUTRAL, step.decision, before.decision)
        return False

    def _step_on(self) -> bool:
        self._go_to((self.done + 1) % len(self._steps))
        return self.done == 0

    def _go_to(self, step: int) -> None:
        self.done = step
        self._held_s = None
        self._waited_s = 0.0
