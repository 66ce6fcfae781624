import pytest

from bcid.commands import Key, Routine
from bcid.errors import InputError
from tests.support.bench_control import Bench

BLINK = {"gesture": "double_blink"}
SIDES = {side: {"actuator": "arm", "routine": f"pick_{side}"} for side in ("left", "right")}


def pendulum():
    return Bench(
        "value", switch=BLINK, actuator="rig", name="length", unit="m", low=0.1, high=2, pendulum=True
    )


@pytest.mark.parametrize("goal", [0.1, 0.994, 2.0])
def test_three_zooms_and_a_fourth_selection_send_the_value(goal):
    bench = pendulum()
    for zoom in range(4):
        assert (bench.view["zoom"], bench.sent) == (zoom, [])
        assert bench.view["high"] - bench.view["low"] == pytest.approx(1.9 / 4**zoom)
        bench.until(lambda view: abs(view["pointer"] - goal) <= (view["high"] - view["low"]) / 50).gesture()
    [sent] = bench.sent
    assert (sent.name, sent.value) == ("length", pytest.approx(goal, abs=0.001))
    assert 0.1 <= sent.value <= 2
    assert (bench.view["zoom"], bench.view["value"]) == (0, sent.value)


def test_the_seconds_pendulum_swings_across_in_a_second():
    bench = Bench("value", switch=BLINK, unit="cm", low=99.4, high=200, zooms=0, pendulum=True).gesture()
    assert bench.view["pendulum"]["period_s"] == pytest.approx(2.0, abs=0.001)
    assert [round(bench.wait(0.5).view["pendulum"]["angle_deg"]) for _ in range(4)] == [0, -10, 0, 10]


def test_the_pointer_stands_while_the_bar_fills():
    bench = Bench("value", switch={"button": "big"}).wait(5).press(4)
    assert bench.view["pointer"] == 50
    assert (bench.press(1).view["low"], bench.view["high"]) == (37.5, 62.5)


def test_waiting_undoes_a_wrong_zoom():
    bench = pendulum().gesture().gesture()
    assert [bench.wait(s).view["zoom"] for s in (59, 2, 60)] == [2, 1, 0]


def test_the_arm_takes_four_seconds_on_end_within_that_sides_window():
    assert Bench("arm", sides=SIDES).rest(2).think("left", 4).sent == [Routine("pick_left")]
    bench = Bench("arm", sides=SIDES).rest(1).think("right", 11)
    assert (bench.sent, bench.times) == ([Routine("pick_right")], [12])
    assert not Bench("arm", sides=SIDES).rest(1).think("left", 3).rest(1).think("left", 9).sent


def test_the_arm_picks_once_however_long_the_thought():
    bench = Bench("arm", sides=SIDES).rest(1).think("left", 60)
    assert len(bench.sent) == 1
    assert len(bench.rest(1).think("left", 20).sent) == 2


def test_one_switch_picks_the_side_whose_window_it_began_in():
    assert Bench("arm", sides=SIDES, switch={"button": "big"}).wait(7).press(4).sent == [Routine("pick_left")]
    assert Bench("arm", sides=SIDES, switch=BLINK).wait(9).gesture().sent == [Routine("pick_right")]


def test_two_commands_turn_one_page_each():
    bench = Bench("slides", actuator="desk", next={"decision": "right"}, previous={"decision": "left"})
    bench.think("right", 2).rest(1).think("right", 5).rest(1).think("right", 1).think("left", 1)
    assert bench.sent == [Key("right"), Key("right"), Key("left")]


@pytest.mark.parametrize(
    ("kind", "table", "cure"),
    [
        ("value", {"switch": BLINK, "low": 5, "high": 5}, "less than high"),
        ("value", {"switch": BLINK, "pendulum": True}, "low above 0"),
        ("arm", {"sides": SIDES, "hold_s": 9}, "within window_s"),
        ("slides", {"actuator": "desk", "next": BLINK, "previous": BLINK}, "its own"),
    ],
)
def test_a_mistake_is_refused_with_its_cure(kind, table, cure):
    with pytest.raises(InputError, match=cure):
        Bench(kind, **table)
