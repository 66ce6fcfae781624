"""A servo arm, whatever its controller.

bcid steps each joint itself and never names a distant target, so the arm freezes on a stop or if bcid dies.
"""

import time
from abc import abstractmethod
from collections import deque
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from bcid.plugin import Command, Json, Routine, Settings, suggest
from bcid_plugins.serial_device import SerialDevice, SerialSettings

STEP_S, IDLE_S = 0.02, 1.0
LONGEST_STEP_S = 0.06  # a late step is not made up for with a leap

Pulse = Annotated[int, Field(ge=544, le=2600)]  # µs


class Joint(Settings):
    channel: int = Field(ge=0, le=127)
    min: Pulse = 1000
    max: Pulse = 2000
    rest: Pulse = 1500  # where it is taken to be while its servo gets no pulses
    speed: float = Field(400, ge=25, le=5000)  # µs of pulse a second

    @model_validator(mode="after")
    def _rests_within_its_limits(self) -> Self:
        if not self.min <= self.rest <= self.max:
            raise ValueError(f"rest is {self.rest}. Put it between min and max, {self.min} to {self.max}.")
        return self


class ArmSettings(SerialSettings):
    joints: dict[str, Joint] = Field(min_length=1)
    poses: dict[str, dict[str, Pulse]] = Field(min_length=1)
    routines: dict[str, Annotated[list[str], Field(min_length=1)]] = Field(default_factory=dict)
    pause_s: float = Field(0.3, ge=0, le=10)

    @model_validator(mode="after")
    def _poses_are_in_reach(self) -> Self:
        if len({joint.channel for joint in self.joints.values()}) < len(self.joints):
            raise ValueError("two joints share a channel. Give each its own.")
        for name, pose in self.poses.items():
            for joint_name, pulse in pose.items():
                if (joint := self.joints.get(joint_name)) is None:
                    raise ValueError(
                        f"pose {name} has no joint '{joint_name}'. {suggest(joint_name, self.joints)}"
                    )
                if not joint.min <= pulse <= joint.max:
                    raise ValueError(
                        f"pose {name} puts {joint_name} at {pulse}. Use {joint.min} to {joint.max}."
                    )
        for name, steps in self.routines.items():
            for step in steps:
                if step not in self.poses:
                    raise ValueError(f"routine {name} has no pose '{step}'. {suggest(step, self.poses)}")
        return self


class ServoArm(SerialDevice[ArmSettings]):
    """Opening, stopping and closing start no pulses and end none, so the arm neither jumps nor lets go."""

    accepts = (Routine,)
    stops_by_itself = True
    refresh_s = IDLE_S

    def __init__(self, settings: ArmSettings) -> None:
        super().__init__(settings)
        self._routines = {pose: [pose] for pose in settings.poses} | settings.routines
        self._pulses = {name: float(joint.rest) for name, joint in settings.joints.items()}
        self._routine: str | None = None
        self._poses_left: deque[str] = deque()
        self._progress = self._pause_s = self._stepped_at = 0.0

    @abstractmethod
    async def connect(self) -> Mapping[str, float]:
        """Open the line, and return the pulse of each joint that is getting one."""

    @abstractmethod
    async def set_pulses(self, pulses: Mapping[str, float]) -> None: ...

    @abstractmethod
    async def check(self) -> None:
        """Raise DeviceError unless the controller answers, and has kept its pulses."""

    def refusal(self, command: Command) -> str | None:
        if isinstance(command, Routine) and command.name not in self._routines:
            return f"it has no routine or pose '{command.name}'. {suggest(command.name, self._routines)}"
        return super().refusal(command)

    async def open(self) -> None:
        self._pulses |= await self.connect()
        self._checked_at = time.monotonic()

    async def apply(self, command: Command) -> None:
        assert isinstance(command, Routine)
        if not self._poses_left:  # changing course halfway would take a path that nobody has planned
            self._routine, self._poses_left = command.name, deque(self._routines[command.name])
            self._progress, self._pause_s, self._stepped_at = 0.0, 0.0, time.monotonic()
            self.refresh_s = STEP_S

    async def refresh(self) -> None:
        now = time.monotonic()
        if self._poses_left:
            seconds, self._stepped_at = min(now - self._stepped_at, LONGEST_STEP_S), now
            await self._step(seconds)
        if now - self._checked_at > IDLE_S / 2:
            self._checked_at = now
            await self.check()

    async def stop(self) -> None:
        self._poses_left.clear()
        self.refresh_s = IDLE_S

    def status(self) -> Json:
        return {
            "routine": self._routine,
            "progress": round(self._progress, 3),
            "arm_moving": bool(self._poses_left),
            "joints": {name: round(pulse) for name, pulse in self._pulses.items()},
        }

    async def _step(self, seconds: float) -> None:
        if self._pause_s > 0:
            self._pause_s -= seconds
            return
        pose, joints = self.settings.poses[self._poses_left[0]], self.settings.joints
        # The joint with the longest way to go sets the pace, so that all arrive together.
        needed_s = max((abs(pose[n] - self._pulses[n]) / joints[n].speed for n in pose), default=0.0)
        share = seconds / needed_s if needed_s > seconds else 1.0
        goals = self._pulses | pose
        pulses = {name: now + (goals[name] - now) * share for name, now in self._pulses.items()}
        await self.set_pulses(pulses)
        self._pulses = pulses
        if share == 1:
            self._poses_left.popleft()
            self._pause_s = self.settings.pause_s
            self._progress = 1 - len(self._poses_left) / len(self._routines[str(self._routine)])
            if not self._poses_left:
                await self.stop()
