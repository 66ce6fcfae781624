"""Named switches with pulses, time limits and interlocks, on pins, a board or a broker."""

import math
import time
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Literal, Self, TypeVar

from pydantic import Field, model_validator

from bcid.plugin import Actuator, Command, Json, Settings, Switch, suggest

INTERLOCK_S = 0.2  # for one relay's contacts to part before the other's close
TIMER_S = 0.02


class SwitchSettings(Settings):
    on_fault: Literal["stay", "off"]
    moves: bool | None = None
    pulse_s: float = Field(0.5, ge=0.05, le=3600)
    max_on_s: float | None = Field(None, ge=0.05)
    interlock: str | None = None

    @model_validator(mode="after")
    def _motion_ends_on_a_fault(self) -> Self:
        if self.moves and self.on_fault == "stay":
            raise ValueError('a switch that moves something cannot stay on. Set on_fault = "off".')
        return self

    @property
    def is_motion(self) -> bool:
        """What must go off on a fault is taken to move something, unless it says otherwise."""
        return self.on_fault == "off" if self.moves is None else self.moves


def check_switches(switches: Mapping[str, SwitchSettings], address: str) -> None:
    """For a settings validator. `address` is the key that says where a switch is."""
    places = [getattr(switch, address) for switch in switches.values()]
    if len(set(places)) < len(places):
        raise ValueError(f"two switches share a {address}. Give each its own.")
    for name, switch in switches.items():
        others = switches.keys() - {name}
        if switch.interlock is not None and switch.interlock not in others:
            raise ValueError(
                f"{name} cannot interlock with '{switch.interlock}'. {suggest(switch.interlock, others)}"
            )


S = TypeVar("S", bound=Settings)


class Switchboard(Actuator[S]):
    accepts: ClassVar[tuple[type[Command], ...]] = (Switch,)
    idle_s: float | None = None  # how often to `refresh` while no timer runs

    def __init__(self, settings: S, switches: Mapping[str, SwitchSettings]) -> None:
        super().__init__(settings)
        self._switches = switches
        self.moves = any(switch.is_motion for switch in switches.values())
        self.needs_halt = any(switch.on_fault == "off" or switch.max_on_s for switch in switches.values())
        self.is_open = False
        self.states: dict[str, bool] = {}  # those that are known
        self.reported: set[str] = set()  # those whose state comes from the device, and not from our writes
        self._off_since: dict[str, float] = {}  # those that we have turned off, and not on since
        self._off_at: dict[str, float] = {}
        self._on_at: dict[str, tuple[float, float]] = {}  # when its interlock has cleared, and for how long

    @abstractmethod
    async def connect(self) -> None:
        """Reach the device without changing any switch, and put what it tells into `states`."""

    @abstractmethod
    async def write(self, name: str, on: bool) -> None: ...

    @abstractmethod
    async def disconnect(self) -> None: ...

    def refusal(self, command: Command) -> str | None:
        if isinstance(command, Switch) and command.name not in self._switches:
            return f"it has no switch '{command.name}'. {suggest(command.name, self._switches)}"
        return super().refusal(command)

    def is_motion(self, command: Command) -> bool:
        if not isinstance(command, Switch) or command.state == "off":
            return False
        return command.name not in self._switches or self._switches[command.name].is_motion

    async def open(self) -> None:
        self._off_since.clear()
        await self.connect()
        self.is_open = True
        await self.stop()
        for name in self._switches:
            if self.is_timed(name) and not self._is_surely_off(name):
                await self._set(name, False)  # nobody knows how long it has been on

    async def apply(self, command: Command) -> None:
        assert isinstance(command, Switch)
        name, switch = command.name, self._switches[command.name]
        is_on = self.states.get(name) or name in self._on_at
        if command.state == "off" or (command.state == "toggle" and is_on):
            await self._set(name, False)
            return
        seconds = min(switch.pulse_s if command.state == "pulse" else math.inf, switch.max_on_s or math.inf)
        clear_at = 0.0
        for rival in self._rivals(name):
            self._on_at.pop(rival, None)
            if not self._is_surely_off(rival):
                await self._set(rival, False)
            clear_at = max(clear_at, self._off_since[rival] + INTERLOCK_S)
        self._on_at[name] = clear_at, seconds
        await self._run_timers()

    async def refresh(self) -> None:
        await self._run_timers()

    async def stop(self) -> None:
        self._on_at.clear()
        if self.is_open:
            failing_off = [name for name, switch in self._switches.items() if switch.on_fault == "off"]
            for name in sorted(failing_off, key=lambda name: not self.states.get(name)):
                if not self._is_surely_off(name):
                    await self._set(name, False)
        self._set_pace()

    async def close(self) -> None:
        was_open, self.is_open = self.is_open, False
        try:
            for name in list(self._off_at) if was_open else ():
                await self._set(name, False)  # nobody is left to time it
        finally:
            await self.disconnect()

    def status(self) -> Json:
        return {"switches": {name: bool(self.states.get(name)) for name in self._switches}}

    def is_timed(self, name: str) -> bool:
        return bool(self._switches[name].max_on_s) or name in self._off_at

    def _rivals(self, name: str) -> list[str]:
        named = self._switches[name].interlock
        return [
            other for other, switch in self._switches.items() if other == named or switch.interlock == name
        ]

    def _is_surely_off(self, name: str) -> bool:
        return name in self._off_since and not self.states.get(name)

    async def _set(self, name: str, on: bool) -> None:
        self._on_at.pop(name, None)
        self._off_since.pop(name, None)
        await self.write(name, on)
        if name not in self.reported:
            self.states[name] = on
        if not on:
            self._off_since[name] = time.monotonic()
            self._off_at.pop(name, None)

    async def _run_timers(self) -> None:
        now = time.monotonic()
        for name in [name for name, at in self._off_at.items() if at <= now]:
            await self._set(name, False)
        for name, (at, seconds) in list(self._on_at.items()):
            if at <= now:
                if seconds < math.inf:  # asking again does not put off the end
                    self._off_at[name] = min(self._off_at.get(name, math.inf), now + seconds)
                else:
                    self._off_at.pop(name, None)
                await self._set(name, True)
        self._set_pace()

    def _set_pace(self) -> None:
        """Look often only in the last second before a timer is due."""
        times = [*self._off_at.values(), *(at for at, _ in self._on_at.values())]
        wait = min(times, default=math.inf) - time.monotonic()
        self.refresh_s = TIMER_S if wait < 1 else 0.5 if times else self.idle_s
