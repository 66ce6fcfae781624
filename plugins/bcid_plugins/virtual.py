"""A robot, an arm and a home that exist only in `status`, for the demo, the panel and a first try."""

import math
import time
from collections import deque
from collections.abc import Callable

from pydantic import Field

from bcid.plugin import Actuator, Command, Drive, Json, Key, Pointer, Routine, Settings, Switch, Text, Value

METRES_PER_S, DEGREES_PER_S = 1.0, 90.0  # at full speed
ROUTINE_S, PULSE_S = 3.0, 0.5
PATH_POINTS, PATH_STEP_M = 300, 0.05
KEPT_CHARACTERS, KEPT_KEYS = 200, 20


class VirtualSettings(Settings):
    speedup: float = Field(1.0, gt=0, le=1000)


class Virtual(Actuator[VirtualSettings]):
    """Works out where it is when asked, so it needs no timer."""

    Settings = VirtualSettings
    accepts = (Drive, Routine, Switch, Value, Key, Text, Pointer)
    stops_by_itself = True

    def __init__(self, settings: VirtualSettings, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__(settings)
        self._clock = clock
        self._then = clock()
        self._drive: Drive | None = None
        self._x = self._y = 0.0
        self._heading = 90.0  # degrees anticlockwise from x: it starts facing up the page
        self._path = deque([(0.0, 0.0)], maxlen=PATH_POINTS)
        self._routine: str | None = None
        self._progress = 0.0
        self._arm_moving = False
        self._switches: dict[str, bool] = {}
        self._pulses: dict[str, float] = {}  # seconds left
        self._values: dict[str, float] = {}
        self._text = ""
        self._keys: deque[str] = deque(maxlen=KEPT_KEYS)
        self._pointer = {"x": 0, "y": 0, "clicks": 0}

    def is_motion(self, command: Command) -> bool:
        return isinstance(command, Drive | Routine)

    async def open(self) -> None:
        """There is nothing to connect to."""

    async def apply(self, command: Command) -> None:
        self._catch_up()
        match command:
            case Drive():
                self._drive = command
            case Routine(name):
                self._routine, self._progress, self._arm_moving = name, 0.0, True
            case Switch():
                self._switch(command)
            case Value(name, value):
                self._values[name] = value
            case Key(key):
                self._keys.append(key)
            case Text(text):
                self._text = (self._text + text)[-KEPT_CHARACTERS:]
            case Pointer(dx, dy, click):
                self._pointer["x"] += dx
                self._pointer["y"] += dy
                self._pointer["clicks"] += click is not None

    async def stop(self) -> None:
        self._catch_up()
        self._drive, self._arm_moving = None, False

    async def close(self) -> None:
        await self.stop()

    def status(self) -> Json:
        self._catch_up()
        return {
            "x": round(self._x, 3),
            "y": round(self._y, 3),
            "heading": round(self._heading, 1),
            "direction": self._drive.direction if self._drive else "stop",
            "speed": round(self._drive.speed, 3) if self._drive else 0.0,
            "path": [list(point) for point in self._path],
            "routine": self._routine,
            "progress": round(self._progress, 3),
            "arm_moving": self._arm_moving,
            "switches": dict(self._switches),
            "values": dict(self._values),
            "text": self._text,
            "keys": list(self._keys),
            "pointer": dict(self._pointer),
        }

    def _switch(self, command: Switch) -> None:
        name, state = command.name, command.state
        self._switches[name] = not self._switches.get(name) if state == "toggle" else state != "off"
        self._pulses.pop(name, None)
        if state == "pulse":
            self._pulses[name] = PULSE_S

    def _catch_up(self) -> None:
        now = self._clock()
        seconds, self._then = (now - self._then) * self.settings.speedup, now
        if self._drive:
            self._travel(self._drive, seconds)
        if self._arm_moving:
            self._progress = min(1.0, self._progress + seconds / ROUTINE_S)
            self._arm_moving = self._progress < 1
        self._switches |= {name: left > seconds for name, left in self._pulses.items()}
        self._pulses = {name: left - seconds for name, left in self._pulses.items() if left > seconds}

    def _travel(self, drive: Drive, seconds: float) -> None:
        """Left and right are arcs, so that a user with only those two still gets somewhere."""
        ahead, turn = {"forward": (1, 0), "back": (-1, 0), "left": (0.5, 1), "right": (0.5, -1)}[
            drive.direction
        ]
        metres = ahead * METRES_PER_S * drive.speed * seconds
        angle = math.radians(turn * DEGREES_PER_S * drive.speed * seconds)
        chord = metres * math.sin(angle / 2) / (angle / 2) if angle else metres
        bearing = math.radians(self._heading) + angle / 2
        self._x += chord * math.cos(bearing)
        self._y += chord * math.sin(bearing)
        self._heading = (self._heading + math.degrees(angle)) % 360
        if math.dist(self._path[-1], (self._x, self._y)) >= PATH_STEP_M:
            self._path.append((round(self._x, 3), round(self._y, 3)))
