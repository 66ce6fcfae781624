import math

import numpy as np
import pytest

from bcid.commands import Drive, Key, Order, Routine, Stop, Switch, Text
from bcid.errors import InputError
from bcid.events import Button, Chunk, Failure, Request, Tick
from bcid.safety import Gate, SafetySettings
from bcid.settings import parse
from tests.support.parts import Latch, Puppet, Rig, drives, named, sent, steering


def moving(**safety):
    rig = Rig(**safety).armed()
    assert drives(rig.run(2, "left"))
    return rig


def test_nothing_moves_until_an_operator_arms():
    rig = Rig()
    assert not drives(rig.run(4, "neutral") + rig.run(4, "left"))
    assert rig.gate.state == "disarmed"


def test_arming_with_no_good_signal_is_a_hold_that_takes_two_seconds():
    rig = Rig()
    rig.gate.arm()
    rig.run(1.875)
    assert (rig.gate.state, rig.gate.reason) == ("held", "no samples yet")
    rig.run(0.125)
    assert rig.gate.state == "armed"


def test_a_command_that_was_under_way_before_arming_is_not_obeyed():
    rig = Rig()
    rig.run(4, "neutral")
    rig.run(2, "left")
    rig.gate.arm()
    assert rig.gate.state == "armed"
    assert not drives(rig.run(5))


def test_speed_is_ramped_and_capped_and_a_turn_starts_from_rest():
    rig = Rig(max_speed=0.4).armed()
    assert [d.speed for d in drives(rig.run(1.5, "left"))] == [0.125, 0.25, 0.375, 0.4, 0.4]
    assert drives(rig.run(0.5, "right"))[-2:] == [Drive("left", 0.4), Drive("right", 0.125)]


def test_a_neutral_decision_stops_at_once():
    assert sent(moving().run(1, "neutral"))[-2:] == [Drive("left", 0.5), Stop()]


def test_a_decision_lapses_when_the_next_does_not_come():
    rig = moving()
    rig.decoder.step = lambda block: []
    commands = sent(rig.run(3))
    assert commands[-1] == Stop()
    assert len(commands) == 8


FAULTS = {
    "silence": lambda rig: (rig.engine.fault("no samples"), rig.engine.take())[1],
    "idle": lambda rig: (rig.engine.idle(0.125), rig.engine.take())[1],
    "frozen": lambda rig: rig.run(0.375, value=3.0),
    "not a number": lambda rig: rig.run(0.125, value=math.nan),
    "poor contact": lambda rig: rig.run(0.125, contact=np.zeros(1)),
    "backlog": lambda rig: rig.run(0.125, late=True),
    "lost samples": lambda rig: rig.run(0.125, gap=1.0),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_stops_everything_and_motion_does_not_resume_by_itself(fault):
    rig = moving()
    outputs = FAULTS[fault](rig)
    assert rig.gate.state == "held"
    assert sent(outputs)[-1] == sent(outputs, "arm")[-1] == sent(outputs, "house")[-1] == Stop()
    assert not drives(rig.run(1.75, contact=np.ones(1)))
    assert rig.gate.state == "held"
    assert not drives(rig.run(8))
    assert rig.gate.state == "armed"
    assert drives(rig.run(1, "neutral") + rig.run(1, "left"))


def test_a_lost_packet_is_no_hold():
    rig = moving()
    rig.run(0.125, gap=0.05)
    assert rig.gate.state == "armed"


def test_many_small_losses_are_a_hold_and_rare_ones_are_not():
    rig = moving()
    for _ in range(10):
        rig.run(0.125, gap=0.2), rig.run(1)
    assert rig.gate.state == "armed"
    assert sent(rig.run(0.25, gap=0.2))[-1] == Stop()
    rig.run(2)
    assert rig.gate.state == "armed"


def test_a_gated_neutral_is_not_the_rest_that_ends_a_hold():
    rig = moving()
    rig.engine.fault("no samples")
    rig.decoder.gated = True
    rig.run(5, "neutral")
    rig.decoder.gated = False
    assert not drives(rig.run(3, "left"))


def test_a_long_backlog_does_not_count_as_good_signal():
    rig = moving()
    rig.engine.feed(Chunk(np.random.default_rng(1).normal(0, 10, (640, 1)), late=True))
    rig.run(1.875)
    assert rig.gate.state == "held"


def test_a_hold_gives_its_latest_cause():
    rig = moving()
    rig.engine.fault("no samples")
    rig.run(0.125, contact=np.zeros(1))
    assert rig.gate.reason == "poor contact on C3"


def test_a_gesture_that_began_during_a_hold_is_void():
    rig = Rig({"latch": Latch()}).armed()
    rig.engine.fault("no samples")
    rig.run(2.25)
    assert not drives(rig.blink(began_s_ago=1) + rig.run(1))
    assert drives(rig.blink(began_s_ago=1))


def test_a_gesture_that_began_before_arming_is_void():
    rig = Rig({"latch": Latch()})
    rig.run(5)
    rig.gate.arm()
    assert not drives(rig.blink(began_s_ago=1))


def test_a_lamp_needs_no_arming_but_takes_nothing_from_a_bad_signal():
    rig = Rig({"latch": Latch()})
    assert not sent(rig.blink(), "house")
    rig.run(2)
    assert not sent(rig.blink(began_s_ago=1), "house")
    outputs = rig.blink()
    assert sent(outputs, "house") == [Switch("lamp")]
    assert not sent(outputs, "arm")
    assert not sent(outputs, "base")
    assert sent(rig.run(0.125, late=True), "house") == [Stop()]


def test_buttons_and_time_reach_the_controls_with_no_signal():
    rig = Rig({"latch": (latch := Latch())})
    rig.engine.tell(press := Button(0, "big", True))
    rig.engine.idle(0.125)
    assert latch.heard == [press, Tick(0, 0.125)]


@pytest.mark.parametrize("part", ["decoder", "control"])
def test_a_part_that_raises_stops_the_motors_and_is_named(part):
    rig = Rig({"latch": (latch := Latch())}).armed()
    assert drives(rig.blink())
    culprit = rig.decoder if part == "decoder" else latch
    culprit.broken = True
    outputs = rig.run(0.125)
    assert sent(outputs) == [Stop()]
    assert part in rig.gate.reason
    assert any(isinstance(o, Failure) and "on purpose" in o.error for o in outputs)
    culprit.broken = False
    assert not drives(rig.run(5))
    assert drives(rig.blink())


def test_an_order_for_an_actuator_that_was_never_checked_is_a_failure():
    rig = Rig({"latch": (latch := Latch("arm"))}).armed()
    latch.actuator = "base"
    assert not drives(rig.blink())
    assert rig.gate.state == "held"


def test_a_run_has_a_longest_time_and_then_needs_a_new_command():
    rig = Rig(longest_run_s=5).armed()
    outputs = rig.run(20, "left")
    assert len(drives(outputs)) == 5 * 8
    assert sent(outputs)[-1] == Stop()
    assert drives(rig.run(1, "neutral") + rig.run(1, "left"))


def test_the_longest_run_holds_against_a_control_that_ignores_its_reset():
    rig = Rig({"latch": (latch := Latch())}, longest_run_s=2).armed()
    latch.reset = lambda: None
    outputs = rig.blink() + rig.run(10)
    assert len(drives(outputs)) == 2 * 8
    assert named(outputs) == ["stop"]


def test_motion_that_goes_on_by_itself_is_stopped_after_the_longest_run():
    rig = Rig({"latch": Latch()}, longest_run_s=2).armed()
    assert sent(rig.blink() + rig.run(1.5), "arm") == [Routine("wave")]
    assert sent(rig.run(3), "arm") == [Stop()]


def test_two_controls_that_disagree_drive_nowhere():
    rig = Rig({"latch": Latch(), "steer": steering()}).armed()
    rig.blink()
    assert sent(rig.run(3, "left"))[-1] == Stop()
    assert not drives(rig.run(2))


def test_one_controls_stop_is_not_undone_by_another():
    rig = Rig({"latch": Latch(), "steer": steering()}).armed()
    assert drives(rig.blink())
    assert not drives(rig.blink("triple_blink") + rig.run(3))


def test_a_stop_also_ends_an_intent_that_is_not_moving_just_then():
    rig = Rig({"latch": (latch := Latch()), "steer": steering()}).armed()
    handle, latch.on = latch.handle, True
    latch.handle = lambda event: []
    rig.blink("triple_blink")
    latch.handle = handle
    assert not drives(rig.run(1))


def open_gate(**safety):
    gate = Gate(
        SafetySettings(**safety), {"base": lambda c: getattr(c, "state", "") != "off"}, lambda _: None
    )
    gate.advance(5)
    gate.arm()
    return gate


def test_each_motor_relay_has_its_own_longest_run_which_ends_when_it_goes_off():
    gate = open_gate(longest_run_s=3)
    for name, state in (("a", "on"), ("a", "off"), ("b", "on"), ("c", "pulse"), ("c", "pulse")):
        assert Stop() not in sent(gate.outbox)
        gate.submit(Order("base", Switch(name, state)), deliberate=True)
        gate.end_tick(1)
    assert sent(gate.outbox)[-1] == Stop()


def test_commands_with_no_name_pass_too():
    gate = Gate(SafetySettings(), {"base": lambda command: command == Key("up")}, lambda _: None)
    gate.advance(5)
    gate.arm()
    for key in ("a", "up"):
        gate.submit(Order("base", Key(key)), deliberate=True)
    assert sent(gate.outbox) == [Key("a"), Key("up")]


def test_a_stop_needs_no_arming_and_cancels_a_drive_of_the_same_tick():
    gate = open_gate(ramp_s=0)
    for commands in ([Drive("left")], [Drive("left"), Stop()]):
        for command in commands:
            gate.submit(Order("base", command), deliberate=True)
        gate.end_tick(0.125)
    gate.disarm("asked")
    gate.submit(Order("base", Stop()), deliberate=False)
    assert sent(gate.outbox) == [Drive("left", 0.5), Stop(), Stop(), Stop()]


@pytest.mark.parametrize(
    ("other", "gated", "then", "moves"),
    [
        ("neutral", False, "neutral", True),
        ("neutral", False, "left", True),
        ("neutral", False, None, True),
        ("neutral", False, "right", False),
        ("neutral", True, "neutral", False),
        ("right", False, "neutral", False),
    ],
)
def test_two_decoders_move_it_only_after_both_saw_rest_and_where_neither_disagrees(other, gated, then, moves):
    rig = Rig()
    rig.engine.parts.decoders["second"] = second = Puppet()
    second.label, second.gated = other, gated
    rig.decoder.label = "left" if other == "right" else "neutral"
    rig.gate.arm()
    rig.run(4)
    second.label, second.gated = (then, False) if then else ("neutral", True)
    assert bool(drives(rig.run(2, "left"))) == moves


def test_a_control_that_the_menu_leaves_is_stopped_and_forgets():
    class Menu(Latch):
        def handle(self, event):
            return []

    rig = Rig({"menu": (menu := Menu()), "latch": Latch()}).armed()
    rig.blink()
    menu.suspends = frozenset({"latch"})
    assert sent(outputs := rig.run(1))[-1] == sent(outputs, "arm")[-1] == Stop()
    assert not drives(rig.blink())
    menu.suspends = frozenset()
    assert not drives(rig.run(1))


def test_a_pause_keeps_evidence_from_the_controls_and_their_orders_from_the_actuators():
    rig = Rig({"latch": (latch := Latch())}).armed()
    rig.engine.paused = latch.on = True
    assert not [o for o in rig.blink() if isinstance(o, Order)]
    rig.engine.tell(Button(0, "big", True))
    assert isinstance(latch.heard[-1], Tick)
    assert isinstance(latch.heard[-2], Tick)


def test_an_emergency_stop_is_told_to_each_control():
    rig = Rig({"latch": (latch := Latch()), "other": Latch()}).armed()
    rig.engine.emergency_stop("stopped", asked=True)
    assert [e.control for e in latch.heard if isinstance(e, Request)] == ["latch"]
    assert rig.gate.state == "disarmed"


@pytest.mark.parametrize("speed", [0, -1, math.nan])
def test_a_speed_that_is_not_above_zero_drives_nothing(speed):
    gate = open_gate()
    gate.submit(Order("base", Drive("left", speed)), deliberate=True)
    gate.end_tick(0.125)
    assert not sent(gate.outbox)


def test_a_drive_needs_arming_even_where_an_actuator_claims_not_to_move():
    rig = Rig({"latch": Latch("house")})
    rig.run(3)
    assert sent(rig.blink(), "house") == [Switch("lamp")]


def test_disarming_again_stops_again_and_gives_the_new_reason():
    rig = Rig()
    rig.gate.disarm("stopped by an operator")
    assert sent(rig.engine.take()) == [Stop()]
    assert rig.gate.reason == "stopped by an operator"


class TestCarryingAPerson:
    def rig(self):
        return Rig(carries_person=True, confirm_s=3, confirm_button="big").armed()

    def test_a_decision_alone_moves_nothing(self):
        assert not drives(self.rig().run(10, "left"))

    def test_a_gesture_opens_a_short_window(self):
        rig = self.rig()
        rig.blink()
        outputs = rig.run(10, "left")
        assert len(drives(outputs)) == 2 * 8 + 1
        assert sent(outputs)[-1] == Stop()

    def test_a_press_opens_it_and_a_release_does_not(self):
        rig = self.rig()
        rig.engine.tell(Button(0, "big", False))
        assert not drives(rig.run(2, "left"))
        rig.engine.tell(Button(0, "big", True))
        assert drives(rig.run(1))

    def test_any_other_button_closes_it(self):
        rig = self.rig()
        rig.blink()
        rig.engine.tell(Button(0, "lamp", True))
        assert not drives(rig.run(2, "left"))

    @pytest.mark.parametrize(("needs", "stopped"), [("decision", True), ("gesture", False)])
    def test_a_routine_that_needed_the_window_ends_with_it(self, needs, stopped):
        rig = Rig({"latch": (latch := Latch())}, carries_person=True, confirm_s=3).armed()
        latch.needs = frozenset({needs})
        assert sent(rig.blink() + rig.run(2.5), "arm") == [Routine("wave")]
        assert sent(rig.run(1), "arm") == [Stop()] * stopped

    def test_any_other_gesture_closes_it(self):
        rig = self.rig()
        rig.blink()
        assert not drives(rig.blink("wink") + rig.run(2, "left"))

    def test_a_void_gesture_opens_nothing(self):
        rig = self.rig()
        assert not drives(rig.blink(began_s_ago=2) + rig.run(2, "left"))

    def test_it_is_not_opened_before_arming_or_kept_through_a_disarm(self):
        rig = Rig(carries_person=True, confirm_s=20).armed()
        rig.blink()
        rig.gate.disarm("asked")
        rig.blink()
        assert not drives(rig.armed().run(3, "left"))

    def test_a_control_that_starts_on_gestures_needs_no_window(self):
        rig = Rig({"latch": Latch()}, carries_person=True, confirm_s=1).armed()
        assert len(drives(rig.blink() + rig.run(4))) == 33

    @pytest.mark.parametrize("more", [{"allow_unusable_model": True}, {"silence_s": 1}, {"backlog_s": 1}])
    def test_the_limits_cannot_be_loosened(self, more):
        with pytest.raises(InputError, match="carries_person"):
            parse(SafetySettings, {"carries_person": True, **more})
        assert parse(SafetySettings, more)


class TestNobodyIsStranded:
    def test_a_long_hold_raises_an_alert_again_and_again_until_it_ends(self):
        call = Order("house", Text("help"))
        rig = Rig(feedback={"alert": [call]}, alert_after_s=5).armed()
        assert "alert" not in named(rig.run(10) + rig.run(4, late=True))
        assert rig.run(7, late=True).count(call) == 2
        rig.run(3)
        assert rig.gate.alert is None
        assert "alert" not in named(rig.run(10))

    def test_a_disarm_that_nobody_asked_for_raises_one_until_an_operator_answers(self):
        rig = Rig(alert_after_s=5).armed()
        rig.gate.disarm("the actuator failed", asked=False)
        assert named(rig.run(6)).count("alert") == 2
        assert "alert" in named(rig.engine.present_state())
        rig.gate.disarm("seen")
        assert "alert" not in named(rig.run(10))

    def test_a_hold_that_keeps_returning_raises_one_and_a_rare_one_does_not(self):
        rig = Rig(alert_after_s=10).armed()
        assert "alert" not in named([o for _ in range(9) for o in rig.run(0.25, late=True) + rig.run(6)])
        assert "alert" in named([o for _ in range(9) for o in rig.run(0.25, late=True) + rig.run(2.25)])

    def test_it_keeps_its_cause_through_a_good_signal_and_ends_on_arming(self):
        rig = Rig(alert_after_s=2).armed()
        rig.gate.disarm("the actuator failed", asked=False)
        rig.gate.disarm("the actuator failed", asked=False)
        rig.run(1, late=True), rig.run(5)
        assert rig.gate.alert == "Disarmed: the actuator failed"
        assert rig.gate.reason == "the actuator failed"
        rig.gate.arm()
        assert (rig.gate.alert, rig.gate.reason) == (None, "armed by an operator")
        rig.run(3, late=True)
        assert rig.gate.alert.startswith("Held: samples came too late")

    def test_none_is_raised_for_what_was_not_armed(self):
        rig = Rig()
        rig.gate.disarm("the switch opened", asked=False)
        assert rig.gate.alert is None

    def test_feedback_comes_after_the_stops_that_would_cancel_it(self):
        rig = Rig(feedback={"held": [Order("house", Text("held"))]}).armed()
        assert sent(rig.run(0.125, late=True), "house") == [Stop(), Text("held")]

    def test_each_state_is_announced(self):
        rig = Rig()
        rig.gate.arm()
        outputs = rig.run(3) + rig.run(1, late=True)
        rig.gate.disarm("asked")
        assert named(outputs + rig.engine.take()) == [
            "held",
            "signal_good",
            "armed",
            "held",
            "signal_bad",
            "disarmed",
        ]
