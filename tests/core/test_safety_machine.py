"""No sequence of events, faults and operator input moves anything that should not move."""

import math

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from bcid.commands import Drive, Order, Stop
from bcid.events import Button
from tests.support.parts import Latch, Rig, steering

TICKS = st.sampled_from([1, 3, 8, 17, 30])


class Chair(RuleBasedStateMachine):
    """Keeps its own account of what was asked and when, and reads nothing from the gate."""

    @initialize(carries_person=st.booleans())
    def start(self, carries_person):
        self.latch = Latch()
        controls = {"latch": self.latch, "steer": steering()}
        self.rig = Rig(
            controls, carries_person=carries_person, longest_run_s=6, confirm_s=3, confirm_button="big"
        )
        self.carries_person = carries_person
        self.armed, self.good_ticks, self.confirmed_ticks, self.run_ticks = False, 0, 0, 0
        self.motion = {}
        self.forget()
        self.arm()
        self.think("neutral", 30)

    def forget(self):
        self.rested, self.asked_for, self.gestured = False, None, False
        self.confirmed_ticks = 0

    def fault(self):
        self.good_ticks = 0
        self.forget()

    def obey(self, outputs):
        for order in outputs:
            if isinstance(order, Order) and order.actuator != "house":
                self.motion[order.actuator] = None if isinstance(order.command, Stop) else order.command

    def tick(self, gesture=None):
        trusted = self.good_ticks >= 16
        if gesture:
            self.rig.decoder.gestures.append((gesture, 0.0))
        outputs = self.rig.run(1 / 8, contact=np.ones(1))
        self.good_ticks += 1
        self.confirmed_ticks -= 1
        if trusted and self.armed:
            if gesture:
                self.gestured |= gesture == "double_blink"
                self.confirmed_ticks = 24 * (gesture == "double_blink")
            for decision in (o for o in outputs if getattr(o, "kind", "") == "decision"):
                self.asked_for = decision.label if self.rested else None
                self.rested |= decision.label == "neutral"
        self.obey(outputs)
        self.run_ticks = (self.run_ticks + 1) * bool(self.motion.get("base"))
        self.moves_only_when_it_should()

    @rule(label=st.sampled_from(["neutral", "left", "right"]), ticks=TICKS)
    def think(self, label, ticks):
        self.rig.decoder.label = label
        for _ in range(ticks):
            self.tick()

    @rule(label=st.sampled_from(["left", "right"]))
    def rest_then_command(self, label):
        self.think("neutral", 26)
        self.think(label, 9)

    @rule(name=st.sampled_from(["double_blink", "double_blink", "triple_blink"]))
    def blink(self, name):
        self.tick(name)

    @rule()
    def press(self):
        self.rig.engine.tell(Button(0, "big", True))
        if self.armed and self.good_ticks >= 16:
            self.confirmed_ticks = 25

    @rule(flaw=st.sampled_from([{"late": True}, {"value": math.nan}, {"contact": np.zeros(1)}]), ticks=TICKS)
    def bad_signal(self, flaw, ticks):
        self.obey(self.rig.run(ticks / 8, **flaw))
        self.fault()

    @rule(idle=st.booleans())
    def silence(self, idle):
        self.rig.engine.idle(1) if idle else self.rig.engine.fault("no samples")
        self.obey(self.rig.engine.take())
        self.fault()

    @rule(decoder=st.booleans())
    def part_raises(self, decoder):
        part = self.rig.decoder if decoder else self.latch
        part.broken = True
        self.obey(self.rig.run(1 / 8))
        part.broken = False
        self.fault()

    @rule()
    def arm(self):
        self.rig.gate.arm()
        self.obey(self.rig.engine.take())
        self.armed = True

    @rule(asked=st.booleans())
    def disarm(self, asked):
        self.rig.gate.disarm("for the test", asked=asked)
        self.obey(self.rig.engine.take())
        self.armed = False
        self.forget()

    @invariant()
    def moves_only_when_it_should(self):
        assert self.run_ticks <= 6 * 8
        for command in filter(None, self.motion.values()):
            assert self.armed
            assert self.good_ticks > 16
            if isinstance(command, Drive) and command.direction != "forward":
                assert command.direction == self.asked_for
                assert command.speed <= 0.5
                assert self.confirmed_ticks > 0 or not self.carries_person
            else:
                assert self.gestured


TestChair = Chair.TestCase
TestChair.settings = settings(stateful_step_count=40)
