import pytest

from bcid.commands import Drive, Order, Stop, Switch
from bcid.engine import Engine, Parts
from bcid.errors import InputError
from bcid.events import Button, Chunk, Notice
from bcid.sources.simulation import simulate
from tests.support.bench_control import DT, Bench

BLINK = {"gesture": "double_blink"}
LAMP = {"actuator": "house", "switch": "lamp"}


def menu(**table):
    bench = Bench("menu", **{"switch": BLINK} | table)
    bench.control.meet({name: Bench("typing", switch=BLINK).control for name in ("home", "chair")})
    return bench


def wake(bench):
    return bench.gesture("triple_blink", 2).wait(1).gesture("triple_blink", 2).gesture("triple_blink", 2)


def choose(bench, item):
    return bench.until(lambda view: view["items"][view["index"]] == item).gesture()


def test_asleep_only_the_wake_sequence_does_anything():
    bench = menu()
    for interruption in (bench.gesture, lambda: bench.wait(7), bench.control.reset):
        bench.gesture("triple_blink").gesture("triple_blink")
        interruption()
    bench.gesture("triple_blink").wait(60)
    assert (bench.log, bench.control.suspends) == ([], {"home", "chair"})
    assert (wake(bench).view["mode"], bench.notices) == ("menu", ["awake"])


def test_the_user_changes_control_calls_for_help_and_sleeps():
    bench = choose(wake(menu()), "chair")
    assert (bench.view["active"], bench.control.suspends) == ("chair", {"home"})
    bench.control.reset()
    assert bench.gesture().wait(600).view["active"] == "chair"
    assert wake(bench).control.suspends == {"home", "chair"}
    choose(choose(bench, "help"), "sleep")
    assert (bench.notices[-2:], bench.view["mode"]) == (["help", "asleep"], "asleep")


def test_a_menu_left_open_goes_to_sleep_and_a_restart_does_not_wake_it():
    bench = menu(start="menu")
    assert [bench.wait(s).view["mode"] for s in (59, 1)] == ["menu", "asleep"]
    again = menu(start="home")
    again.control.recall(bench.control.memory())
    assert again.view["mode"] == "asleep"


def test_an_unlisted_control_runs_except_in_sleep():
    assert menu(controls=["home"], start="menu").control.suspends == {"home"}
    assert menu(controls=["home"]).control.suspends == {"home", "chair"}


def test_thoughts_wake_it_only_when_each_is_held_anew():
    table = {"switch": {"decision": "push"}, "wake": [{"decision": "push"}] * 2}
    assert not menu(**table).rest(1).think("push", 60).log
    assert not menu(**table).rest(1).think("push", 3).rest(1).think("push", 2).rest(9).think("push", 3).log
    assert not menu(**table).rest(1).think("push", 3).think("pull", 1).think("push", 3).log
    assert menu(**table).rest(1).think("push", 3).rest(2).think("push", 3).notices == ["awake"]


@pytest.mark.parametrize(
    ("table", "cure"),
    [
        ({"controls": ["hom"]}, "Did you mean 'home'"),
        ({"start": "chiar"}, "Did you mean 'chair'"),
        ({"wake": [BLINK]}, "two steps"),
    ],
)
def test_a_mistake_is_refused_with_its_cure(table, cure):
    with pytest.raises(InputError, match=cure):
        menu(**table)


def button_engine(start, other):
    button = {"button": "big", "at_once": True}
    control = Bench("menu", switch=button, wake=[{"button": "big", "hold_s": 2}], start=start).control
    control.meet({"other": other})
    is_motion = dict.fromkeys(("house", "base"), lambda _: False)
    return Engine(Parts(controls={"menu": control, "other": other}, is_motion=is_motion))


def test_a_real_button_works_with_no_signal_at_all():
    engine = button_engine(
        "asleep", Bench("home", switch={"button": "big", "at_once": True}, devices={"lamp": LAMP}).control
    )
    for down_s, up_s in [(2, 1), (DT, 1), (DT, 1)]:  # wake, choose home, switch the lamp
        for pressed, seconds in [(True, down_s), (False, up_s)]:
            engine.tell(Button(0, "big", pressed))
            for _ in range(round(seconds / DT)):
                engine.idle(DT)
    outputs = engine.take()
    assert [o.name for o in outputs if isinstance(o, Notice)] == ["awake", "selected", "selected"]
    assert outputs.count(Order("house", Switch("lamp"))) == 1


def test_leaving_a_drive_stops_it():
    engine = button_engine(
        "other", Bench("map", buttons={"go": {"actuator": "base", "drive": "left"}}).control
    )
    recording = simulate(script=[("neutral", 10)])
    engine.start(recording.info)
    engine.gate.arm()
    data, rate = recording.load(), round(recording.info.rate)
    for second in range(10):
        if second in (4, 5):
            engine.tell(Button(second, "go" if second == 4 else "big", True))
        engine.feed(Chunk(data[second * rate : (second + 1) * rate]))
    sent = [o.command for o in engine.take() if isinstance(o, Order) and o.actuator == "base"]
    drives = [n for n, command in enumerate(sent) if isinstance(command, Drive)]
    assert 23 <= len(drives) <= 24
    assert sent[drives[-1] + 1] == Stop()
