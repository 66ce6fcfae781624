"""One control on a bench, fed as the engine feeds it: each tick's events, and then the tick."""

from bcid import registry
from bcid.commands import Order
from bcid.events import Button, Decision, Gesture, Level, Notice, Tick
from bcid.settings import parse

DT = 1 / 8


class Bench:
    def __init__(self, kind, **table):
        made = registry.find("control", kind)
        self.control = made(parse(made.Settings, table))
        self.t = 0.0
        self.log = []

    @property
    def view(self):
        return self.control.view()

    @property
    def sent(self):
        return [output.command for _, output in self.log if isinstance(output, Order)]

    @property
    def times(self):
        return [t for t, output in self.log if isinstance(output, Order)]

    @property
    def notices(self):
        return [output.name for _, output in self.log if isinstance(output, Notice)]

    def give(self, event):
        self.log += [(self.t, output) for output in self.control.handle(event)]
        return self

    def wait(self, seconds, events=lambda tick: ()):
        for tick in range(round(seconds / DT)):
            self.t += DT
            for event in (*events(tick), Tick(self.t, DT)):
                self.give(event)
        return self

    def until(self, condition, seconds=120):
        for _ in range(round(seconds / DT)):
            if condition(self.view):
                return self
            self.wait(DT)
        raise AssertionError(f"never so: {self.view}")

    def think(self, label, seconds, gated=False):
        return self.wait(seconds, lambda tick: [] if tick % 8 else [Decision(self.t, label, gated)])

    def rest(self, seconds):
        return self.think("neutral", seconds)

    def attend(self, value, seconds):
        return self.wait(seconds, lambda _: [Level(self.t, "attention", value)])

    def gesture(self, name="double_blink", seconds=DT):
        start = self.t
        return self.wait(seconds).give(Gesture(self.t, name, start))

    def press(self, seconds=DT, name="big"):
        return self.give(Button(self.t, name, True)).wait(seconds).give(Button(self.t, name, False))
