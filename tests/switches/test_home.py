"""The shared switch, bar and scanner, seen through the home control."""

import pytest

from bcid.blocks import Timing
from bcid.commands import Switch, Text
from bcid.errors import InputError
from bcid.events import Button, Decision, Gesture
from tests.support.bench_control import Bench

DEVICES = {name: {"actuator": "house", "switch": name} for name in ("lamp", "fan", "radio", "heater")}
PUSH = {"decision": "push"}


def home(switch, **table):
    return Bench("home", switch=switch, devices=DEVICES, **table)


def test_each_device_is_lit_for_five_seconds():
    bench = home(PUSH).wait(2.5)
    assert [bench.wait(5).view["index"] for _ in range(5)] == [1, 2, 3, 0, 1]


def test_the_bar_selects_above_90_and_holds_the_scan_until_below_10():
    bench = home(PUSH).rest(9).think("push", 20)
    assert (bench.sent, bench.times) == ([Switch("fan")], [9 + 4.625])
    assert bench.rest(4.5).view["bar"]["level"] == 10
    assert bench.rest(4.875).view["index"] == 1
    assert bench.rest(0.125).view["index"] == 2


def test_a_lapse_neither_selects_again_nor_loses_the_place():
    bench = home(PUSH).rest(4).think("push", 3).rest(1).think("push", 4).rest(2).think("push", 6)
    assert bench.sent == [Switch("lamp")]


def test_a_thought_seen_just_after_the_step_means_the_device_before():
    assert home(PUSH).rest(5.25).think("push", 5).sent == [Switch("lamp")]
    assert home(PUSH | {"lag_s": 0}).rest(5.25).think("push", 5).sent == [Switch("fan")]


@pytest.mark.parametrize("vote_rate", [0.5, 1, 2])
def test_a_decision_lasts_until_the_next_is_due(vote_rate):
    bench = home(PUSH, bar={"fall": 1e-9})
    bench.control.timing = Timing(vote_rate=vote_rate)
    assert bench.rest(1).give(Decision(1, "push")).wait(30).view["bar"]["level"] == 20 / vote_rate


def test_no_evidence_is_never_on():
    assert not home(PUSH).rest(1).think("push", 9, gated=True).sent
    assert not home({"attention": 60}).attend(30, 1).attend(None, 9).sent
    assert not home({"attention": 60}).attend(30, 1).attend(80, 1).wait(9).sent
    assert home({"attention": 60}).attend(30, 1).attend(80, 5).sent == [Switch("lamp")]


def test_after_a_reset_a_thought_needs_true_rest_first():
    bench = home(PUSH).rest(1).think("push", 4)
    bench.control.reset()
    assert not bench.think("push", 9).think("neutral", 2, gated=True).think("push", 9).sent
    assert len(bench.rest(1).think("push", 5).sent) == 1


def test_after_a_reset_attention_must_be_seen_low_first():
    bench = home({"attention": 60})
    assert not bench.attend(80, 9).attend(None, 1).attend(80, 9).sent
    assert len(bench.attend(40, 1).attend(80, 5).sent) == 1


def test_a_gesture_selects_at_once_the_device_on_which_it_began():
    bench = home({"gesture": "double_blink"}).wait(4.5).gesture(seconds=1.5).gesture("triple_blink")
    assert (bench.sent, bench.times) == ([Switch("lamp")], [6])


def test_a_gesture_that_began_before_a_reset_is_not_obeyed():
    bench = home({"gesture": "double_blink"}).wait(2)
    bench.control.reset()
    assert not bench.wait(1).give(Gesture(3, "double_blink", 1.5)).sent


def test_a_button_fills_the_bar_or_selects_at_once():
    assert home({"button": "big"}).press(1).wait(2).press(5).sent == [Switch("lamp")]
    bench = home({"button": "big", "at_once": True}).wait(6).give(Button(6, "big", True))
    assert bench.press(9).press(name="other").sent == [Switch("fan")]


def test_it_can_say_each_name():
    assert home(PUSH, speech="voice").wait(10).sent == [Text("fan."), Text("radio.")]


@pytest.mark.parametrize(
    ("table", "cure"),
    [
        ({"switch": {}}, "give a decision"),
        ({"switch": {"decision": "neutral"}}, "rest"),
        ({"switch": {"gestur": "x"}}, "Did you mean 'gesture'"),
        ({"bar": {"release_below": 95}}, "less than select_above"),
        ({"devices": {"go": {"actuator": "base", "drive": "left"}}}, "Use map"),
    ],
)
def test_a_mistake_is_refused_with_its_cure(table, cure):
    with pytest.raises(InputError, match=cure):
        Bench("home", **{"switch": PUSH, "devices": DEVICES} | table)
