"""The gate that everything that moves is behind. It has no I/O and no clock of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, model_validator

from bcid.commands import Command, Drive, Order, Stop, Switch
from bcid.events import Event, Notice, SafetyChanged, SafetyState
from bcid.settings import Settings

Trigger = Literal["arm", "arm_unready", "disarm", "fault", "recover"]
Output = Event | Order

# A trigger that is not listed for a state leaves it as it is.
TRANSITIONS: dict[tuple[SafetyState, Trigger], SafetyState] = {
    ("disarmed", "arm"): "armed",
    ("disarmed", "arm_unready"): "held",
    ("armed", "fault"): "held",
    ("armed", "disarm"): "disarmed",
    ("held", "recover"): "armed",
    ("held", "disarm"): "disarmed",
}
SPOKEN = {"disarmed": "Disarmed", "armed": "Ready", "held": "Holding still"}


class SafetySettings(Settings):
    max_speed: float = Field(0.5, gt=0, le=1)
    ramp_s: float = Field(1.0, ge=0, le=10)  # from rest to full speed
    longest_run_s: float = Field(30.0, gt=0, le=600)
    silence_s: float = Field(0.35, ge=0.05, le=5)
    backlog_s: float = Field(0.4, ge=0.1, le=5)
    recovery_s: float = Field(2.0, ge=1, le=60)
    alert_after_s: float = Field(30.0, ge=1)
    carries_person: bool = False
    confirm_gesture: str = "double_blink"
    confirm_button: str | None = None
    confirm_s: float = Field(6.0, gt=0, le=30)
    allow_unusable_model: bool = False

    @model_validator(mode="after")
    def _a_person_gets_no_exceptions(self) -> Self:
        if self.carries_person and self.allow_unusable_model:
            raise ValueError("allow_unusable_model cannot go with carries_person. Calibrate again instead.")
        if self.carries_person and max(self.silence_s, self.backlog_s) > 0.45:
            raise ValueError("with carries_person, keep silence_s and backlog_s at 0.45 or less.")
        return self


@dataclass(slots=True)
class _Run:
    drive: Drive
    seconds: float = 0.0


@dataclass(slots=True)
class _Errand:
    """Motion that goes on by itself once it is started: a routine, or a motor's relay."""

    seconds_left: float
    deliberate: bool


class Gate:
    """Each method appends what must happen to `outbox`, for the caller to take."""

    def __init__(
        self,
        settings: SafetySettings,
        is_motion: Mapping[str, Callable[[Command], bool]],
        reset_controls: Callable[[str | None], None],
    ) -> None:
        """`reset_controls` takes the actuator whose controls must forget their intent, or None for all."""
        self.settings = settings
        self.outbox: list[Output] = []
        self.state: SafetyState = "disarmed"
        self.reason = "not armed since the start"
        self.signal_fault: str | None = "no samples yet"
        self.alert: str | None = None
        self._is_motion, self._reset_controls = is_motion, reset_controls
        self._t = self._faulted_at = 0.0
        self._until_alert = settings.alert_after_s
        self._confirmed_for = 0.0
        self._wanted: dict[str, Drive | None] = {}  # None where two controls disagree
        self._runs: dict[str, _Run] = {}
        self._errands: dict[tuple[str, str | None], _Errand] = {}  # by actuator and switch

    def restart_clock(self) -> None:
        self.fault("no samples yet")
        self._t = self._faulted_at = 0.0

    def arm(self) -> None:
        self._end_alert()
        if self.signal_fault:
            self._move("arm_unready", self.signal_fault)
        else:
            self._move("arm", "armed by an operator")

    def disarm(self, reason: str, *, asked: bool = True) -> None:
        """Where no operator `asked` for it, one is called."""
        if asked:
            self._end_alert()
        was_armed = self._move("disarm", reason)
        self.reason = reason
        self._stop_all()
        if was_armed and not asked:
            self.raise_alert(f"Disarmed: {reason}")

    def fault(self, reason: str, until: float = 0.0) -> None:
        """The signal up to now, or up to the signal time `until`, is not to be obeyed."""
        self._faulted_at = max(self._faulted_at, self._t, until)
        was_good, self.signal_fault = self.signal_fault is None, reason
        if self.state == "held":
            self.reason = reason
        if was_good:
            self._move("fault", reason)
            self._stop_all()
            self.outbox.append(self.signal_notice())

    def advance(self, t: float) -> None:
        """The signal has reached time `t`, and any fault in it has been reported."""
        self._t = t
        if self.signal_fault and t - self._faulted_at >= self.settings.recovery_s - 1e-9:
            self.signal_fault = None
            self.outbox.append(self.signal_notice())
            if self.state == "held":
                self.alert = None
            self._move("recover", "the signal is good")

    def confirm(self, opened: bool = True) -> None:
        """A deliberate act opens, or closes, the window in which a decision may move a person."""
        self._confirmed_for = self.settings.confirm_s if opened and self.state == "armed" else 0.0

    def raise_alert(self, text: str) -> None:
        self.alert, self._until_alert = text, self.settings.alert_after_s
        self.outbox.append(self._alert_notice())

    def signal_notice(self) -> Notice:
        if self.signal_fault:
            return Notice(self._t, "signal_bad", f"Bad signal: {self.signal_fault}")
        return Notice(self._t, "signal_good", "Good signal")

    def announcements(self) -> list[Output]:
        changed = SafetyChanged(self._t, self.state, self.reason)
        spoken = Notice(self._t, self.state, SPOKEN[self.state])
        return [changed, spoken, self._alert_notice()] if self.alert else [changed, spoken]

    def submit(self, order: Order, *, deliberate: bool) -> None:
        """`deliberate` says that it rests on gestures or buttons, and on no classifier's decision."""
        actuator, command = order.actuator, order.command
        if isinstance(command, Stop):
            self.stop(actuator)
        elif isinstance(command, Drive):
            if self._may_move(deliberate):
                agreed = self._wanted.get(actuator, command) == command
                self._wanted[actuator] = command if agreed and command.speed > 0 else None
        elif not self._is_motion[actuator](command):
            if isinstance(command, Switch):
                self._errands.pop((actuator, command.name), None)  # it is being switched off
            self.outbox.append(order)
        elif self._may_move(deliberate):
            switch = command.name if isinstance(command, Switch) else None
            self._errands[actuator, switch] = _Errand(self.settings.longest_run_s, deliberate)
            self.outbox.append(order)

    def stop(self, actuator: str) -> None:
        self._wanted.pop(actuator, None)
        self._runs.pop(actuator, None)
        self._errands = {key: errand for key, errand in self._errands.items() if key[0] != actuator}
        self.outbox.append(Order(actuator, Stop()))

    def end_tick(self, dt: float) -> None:
        """Renew the drives that were asked for in this tick, and end all others."""
        wanted, self._wanted = self._wanted, {}
        for actuator in dict.fromkeys([*self._runs, *wanted]):
            if drive := wanted.get(actuator):
                self._renew(actuator, drive, dt)
            elif actuator in self._runs:
                self.stop(actuator)
        for (actuator, _), errand in list(self._errands.items()):
            errand.seconds_left -= dt
            if errand.seconds_left <= 0 or not self._may_move(errand.deliberate):
                self.stop(actuator)
        self._confirmed_for -= dt
        # Time armed only pays back time held, so a hold that keeps returning raises an alert too.
        waiting = self.state == "held" or self.alert
        self._until_alert = min(self._until_alert + (-dt if waiting else dt), self.settings.alert_after_s)
        if self._until_alert <= 0:
            self.raise_alert(self.alert or f"Held: {self.reason}")

    def _end_alert(self) -> None:
        self.alert, self._until_alert = None, self.settings.alert_after_s

    def _alert_notice(self) -> Notice:
        return Notice(self._t, "alert", f"Help is needed. {self.alert}")

    def _may_move(self, deliberate: bool) -> bool:
        return self.state == "armed" and (
            deliberate or not self.settings.carries_person or self._confirmed_for > 0
        )

    def _renew(self, actuator: str, wanted: Drive, dt: float) -> None:
        run = self._runs.setdefault(actuator, _Run(Drive(wanted.direction, 0.0)))
        longest = self.settings.longest_run_s
        if run.seconds >= longest:
            # The run stays on the books until the asking stops, whatever the control makes of its reset.
            if run.drive.speed:
                run.drive = Drive(wanted.direction, 0.0)
                self.outbox += [Order(actuator, Stop()), Notice(self._t, "stop", f"Stop after {longest:g} s")]
                self._reset_controls(actuator)
            return
        present = run.drive.speed if run.drive.direction == wanted.direction else 0.0
        reachable = present + dt / self.settings.ramp_s if self.settings.ramp_s else 1.0
        run.drive = Drive(wanted.direction, min(wanted.speed, self.settings.max_speed, reachable))
        run.seconds += dt
        self.outbox.append(Order(actuator, run.drive))

    def _move(self, trigger: Trigger, reason: str) -> bool:
        state = TRANSITIONS.get((self.state, trigger))
        if state is None:
            return False
        self.state, self.reason = state, reason
        self._reset_controls(None)
        self.outbox += self.announcements()
        return True

    def _stop_all(self) -> None:
        self._confirmed_for = 0.0
        for actuator in self._is_motion:
            self.stop(actuator)
        self._reset_controls(None)
