"""Small parts with which to test the engine, and a rig that feeds it."""

import numpy as np

from bcid.commands import Drive, Order, Routine, Stop, Switch
from bcid.controls.base import Control
from bcid.controls.command_drive import CommandDrive
from bcid.decoders.base import Decoder
from bcid.engine import Engine, Parts
from bcid.events import Chunk, Decision, Event, Gesture, StreamInfo, Tick
from bcid.safety import SafetySettings
from bcid.settings import Settings

INFO = StreamInfo(("C3",), 64.0)


class Puppet(Decoder):
    """Votes once a second for whatever `label` is, and passes on what it is told to `say`."""

    offers = frozenset({"decision", "gesture"})

    def __init__(self):
        super().__init__(self.Settings(), None)
        self.label, self.gated, self.broken, self.gestures = "neutral", False, False, []

    def start(self, info, timing):
        return [0]

    def step(self, block):
        if self.broken:
            raise ZeroDivisionError("on purpose")
        events = [Gesture(block.t, name, block.t - seconds) for name, seconds in self.gestures]
        self.gestures = []
        return events + [Decision(block.t, self.label, self.gated)] * (block.tick % 8 == 0)


class Latch(Control):
    """A double blink drives forward until it is reset, and also toggles a lamp and starts a routine."""

    needs = frozenset({"gesture"})
    suspends = frozenset()

    def __init__(self, actuator="base"):
        super().__init__(Settings())
        self.actuator, self.broken, self.heard = actuator, False, []
        self.reset()

    def examples(self):
        return [Order(self.actuator, Drive("forward")), Order("house", Switch("lamp")), Order("arm", Stop())]

    def reset(self):
        self.on = False

    def handle(self, event):
        self.heard.append(event)
        if self.broken:
            raise KeyError("on purpose")
        if isinstance(event, Gesture) and event.name == "double_blink":
            self.on = True
            yield Order("house", Switch("lamp"))
            yield Order("arm", Routine("wave"))
        if isinstance(event, Tick) and self.on:
            yield Order(self.actuator, Drive("forward"))


def steering():
    return CommandDrive(CommandDrive.Settings(actuator="base", commands={"left": "left", "right": "right"}))


class Rig:
    def __init__(self, controls=None, feedback=None, **safety):
        self.decoder = Puppet()
        is_motion = {"base": lambda _: True, "arm": lambda _: True, "house": lambda _: False}
        controls = {"steer": steering()} if controls is None else controls
        parts = Parts(
            {"puppet": self.decoder}, controls, is_motion, feedback or {}, safety=SafetySettings(**safety)
        )
        self.engine = Engine(parts)
        self.engine.start(INFO)
        self.gate = self.engine.gate
        self._noise = np.random.default_rng(0)

    def run(self, seconds, label=None, value=None, **flags):
        """Feed noise, or a constant `value`, and return what came out."""
        self.decoder.label = label or self.decoder.label
        for _ in range(round(seconds * 8)):
            data = self._noise.normal(0, 10, (8, 1)) if value is None else np.full((8, 1), value)
            self.engine.feed(Chunk(data, **flags))
        return self.engine.take()

    def armed(self):
        self.gate.arm()
        self.run(3, "neutral")
        assert self.gate.state == "armed"
        return self

    def blink(self, name="double_blink", began_s_ago=0.0):
        self.decoder.gestures.append((name, began_s_ago))
        return self.run(1 / 8)


def sent(outputs, actuator="base"):
    return [o.command for o in outputs if isinstance(o, Order) and o.actuator == actuator]


def drives(outputs):
    return [command for command in sent(outputs) if isinstance(command, Drive)]


def named(outputs):
    return [o.name for o in outputs if isinstance(o, Event) and o.kind == "notice"]
