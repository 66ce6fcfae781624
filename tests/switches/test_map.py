import pytest

from bcid.commands import Drive, Key, Stop, Switch
from bcid.errors import InputError
from tests.support.bench_control import Bench

LAMP = {"actuator": "house", "switch": "lamp"}
GO = {"actuator": "base", "drive": "forward"}


def test_a_gesture_toggles_and_a_decision_presses_a_key():
    keys = [{"actuator": "desk", "key": key} for key in "ab"]
    bench = Bench("map", gestures={"double_blink": LAMP}, decisions={"left": keys})
    bench.rest(1).gesture().gesture("triple_blink").think("left", 1).think("right", 1)
    assert bench.sent == [Switch("lamp"), Key("a"), Key("b")]
    assert bench.control.listens_for == {"gesture": ["double_blink"], "decision": ["left"]}


def test_a_toggle_fires_once_for_a_run_even_across_missing_evidence():
    bench = Bench("map", decisions={"push": LAMP}).rest(1).think("push", 3)
    assert len(bench.think("neutral", 1, gated=True).think("push", 2).wait(3).think("push", 1).sent) == 1
    assert len(bench.rest(1).think("push", 1).sent) == 2


def test_a_drive_is_sent_on_each_tick_for_as_long_as_its_sign_lasts():
    assert (
        Bench("map", decisions={"push": GO}).rest(1).think("push", 2).wait(5).sent == [Drive("forward")] * 16
    )
    assert len(Bench("map", buttons={"big": GO}).press(3).wait(5).sent) == 24
    assert len(Bench("map", gestures={"double_blink": GO}).gesture().wait(5).sent) == 8


def test_a_stop_ends_a_drive_whose_thought_goes_on():
    bench = Bench("map", decisions={"push": GO}, buttons={"big": {"actuator": "base", "stop": True}})
    assert bench.rest(1).think("push", 1).press().think("push", 5).sent[8:] == [Stop()]


def test_after_a_reset_nothing_is_sent_until_the_user_asks_anew():
    bench = Bench("map", decisions={"push": [GO, LAMP], "neutral": LAMP}).rest(1).think("push", 1)
    bench.control.reset()
    bench.log.clear()
    assert not bench.think("push", 3).think("neutral", 1, gated=True).think("push", 3).rest(3).sent
    assert bench.think("push", 1).sent == [Switch("lamp"), *[Drive("forward")] * 8]


def test_a_map_that_binds_nothing_is_refused():
    with pytest.raises(InputError, match="bind something"):
        Bench("map")
