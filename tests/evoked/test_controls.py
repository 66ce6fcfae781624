import random
from itertools import pairwise

import pytest
from hypothesis import given, strategies

from bcid.commands import Drive, Key, Order, Stop, Switch, Text, Value
from bcid.controls.flashing import flash_order
from bcid.controls.flicker import FlickerControl
from bcid.controls.speller import SpellerControl
from bcid.errors import InputError
from bcid.events import Letter, Marker, Request, Tick
from bcid.settings import parse

DEVICES = {
    "grid": [["lamp", "forward"], ["yes", ""]],
    "actions": {
        "lamp": {"actuator": "house", "switch": "lamp"},
        "forward": {"actuator": "base", "drive": "forward"},
    },
}
LEDS = {"lights": {"lamp": 12.8, "fan": 15.6}, "actuator": "leds"}
LIT = [Order("leds", Value("lamp", 12.8)), Order("leds", Value("fan", 15.6))]


def make(kind, **table):
    return kind(parse(kind.Settings, table))


def orders(control, *events):
    return [output for event in events for output in control.handle(event) if isinstance(output, Order)]


def wait(control, seconds):
    return orders(control, *[Tick(0, 0.125)] * round(8 * seconds))


def ask(control, action, **data):
    return orders(control, Request(0, "it", action, data))


def choose(speller, *cells):
    places = {cell: (r, c) for r, row in enumerate(speller.settings.grid, 1) for c, cell in enumerate(row, 1)}
    return orders(
        speller, *(event for cell in cells for event in (Marker(0, "trial"), Letter(0, *places[cell])))
    )


@given(strategies.integers(2, 12), strategies.integers(2, 12), strategies.integers())
def test_each_line_flashes_once_a_round_and_no_cell_twice_running(rows, columns, seed):
    order, size = flash_order(rows, columns, 4, random.Random(seed)), rows + columns + 2
    for start in range(0, 4 * size, size):
        assert sorted(filter(None, order[start : start + size])) == [*range(-columns, 0), *range(1, rows + 1)]
    assert all(first * second >= 0 and first != second for first, second in pairwise(order))


def test_the_usual_grid_is_a_to_z_and_0_to_9():
    view = make(SpellerControl).view()
    assert ["".join(row) for row in view["grid"]] == [
        "ABCDEF",
        "GHIJKL",
        "MNOPQR",
        "STUVWX",
        "YZ0123",
        "456789",
    ]
    assert (view["on_s"], view["off_s"]) == (0.15, 0.1)


def test_letters_become_text_keys_and_speech_and_survive_a_restart():
    speller = make(SpellerControl, grid="text", keyboard="desk", speech="voice")
    sent = choose(speller, "H", "X", "backspace", "I", ".", "space")
    assert [order.command for order in sent] == [
        Text("H"), Text("X"), Key("backspace"), Text("I"), Text("."), Text("hi."), Text(" ")
    ]  # fmt: skip
    again = make(SpellerControl)
    again.recall(speller.memory())
    assert again.view()["text"] == "HI. "
    ask(again, "clear")
    assert again.view()["text"] == ""


def test_a_cell_switches_once_or_drives_for_a_set_time():
    speller = make(SpellerControl, **DEVICES)
    assert choose(speller, "lamp", "") == [Order("house", Switch("lamp"))]
    assert choose(speller, "forward") + wait(speller, 5) == [Order("base", Drive("forward"))] * 8
    choose(speller, "forward")
    speller.reset()
    assert wait(speller, 1) == []
    assert orders(speller, Marker(0, "trial"), Letter(0, 6, 6)) == []
    assert speller.view()["text"] == ""


def test_a_letter_begun_before_a_reset_is_void_whoever_flashes():
    speller = make(SpellerControl, **DEVICES)
    orders(speller, Marker(0, "3"))
    speller.reset()
    assert orders(speller, Marker(0, "4"), Letter(0, 1, 1)) == []
    speller.reset()
    wait(speller, 2.5)
    assert orders(speller, Marker(0, "4"), Letter(0, 1, 1)) == [Order("house", Switch("lamp"))]


def test_flashing_stops_at_a_letter_and_goes_on_after_none():
    speller = make(SpellerControl, rounds=3)
    assert wait(speller, 10) == []
    assert speller.view()["order"] is None
    ask(speller, "start", page="one")
    wait(speller, 3)
    assert (speller.view()["number"], len(speller.view()["order"])) == (1, 42)
    choose(speller, "Q")
    assert speller.view()["order"] is None
    wait(speller, 3 + 11 + 3)
    assert (speller.view()["number"], speller.view()["text"]) == (3, "Q")


@pytest.mark.parametrize("action", ["stop", "emergency_stop", "page_lost"])
def test_flashing_ends_for_good_and_its_last_letter_is_void(action):
    speller = make(SpellerControl)
    ask(speller, "start", page="one")
    wait(speller, 3)
    orders(speller, Marker(0, "trial"))
    ask(speller, "page_lost", page="another")
    assert speller.view()["order"]
    ask(speller, action, page="one")
    orders(speller, Letter(0, 1, 1))
    wait(speller, 10)
    assert (speller.view()["order"], speller.view()["text"]) == (None, "")


def test_copying_shows_each_target_and_sends_nothing():
    speller = make(SpellerControl, rounds=3, keyboard="desk", language=True)
    ask(speller, "start", page="one", copy="b-c9")
    assert (speller.view()["target"], speller.expectation) == ((1, 2), None)
    assert choose(speller, "A") == []
    wait(speller, 3 + 11 + 3)
    assert speller.view()["target"] == (6, 6)
    assert choose(speller, "9") == []
    view = speller.view()
    assert (view["to_copy"], view["copied"], view["text"], view["page"]) == (
        [*"BC9"],
        ["A", "", "9"],
        "",
        None,
    )


def test_the_language_prior_is_off_unless_asked_for_and_rules_nothing_out():
    assert make(SpellerControl).expectation is None
    speller = make(SpellerControl, language=True)
    choose(speller, *"XXQ")
    odds = [share for row in speller.expectation for share in row]
    assert odds.index(max(odds)) == ord("U") - ord("A")
    assert min(odds) > 0.005


def test_fuzz_requests_leave_the_speller_whole():
    chance, speller = random.Random(0), make(SpellerControl)
    values = [None, 1, "", "é" * 999, "AB", [], {}, True]
    for _ in range(500):
        action = chance.choice(["start", "start", "stop", "page_lost", "other"])
        assert ask(speller, action, page=chance.choice(values), copy=chance.choice(values)) == []
        assert wait(speller, chance.choice([0.125, 4])) == []
        assert len(speller.view()["page"] or "") <= 64


@pytest.mark.parametrize(
    ("kind", "table", "words"),
    [
        (SpellerControl, {"grid": "leters"}, "Did you mean 'letters'"),
        (SpellerControl, {"grid": [["a", "b"], ["c", "d", "e"]]}, "as many cells"),
        (SpellerControl, {**DEVICES, "grid": [["lamps", "forward"], ["a", "b"]]}, "no cell 'lamp'"),
        (FlickerControl, {"lights": {"a": 13, "b": 13}}, "rate of its own"),
        (FlickerControl, {"lights": {"a": 13}, "always_on": True}, "is for LEDs"),
    ],
)
def test_mistakes_are_named(kind, table, words):
    with pytest.raises(InputError, match=words):
        make(kind, **table)


def test_leds_stay_dark_until_started_and_outlast_a_bad_signal_but_not_a_stop():
    lights = make(FlickerControl, **LEDS)
    assert wait(lights, 5) == []
    ask(lights, "start")
    assert wait(lights, 2) == LIT * 2
    lights.reset()
    assert wait(lights, 0.125) == LIT
    assert ask(lights, "emergency_stop") == [Order("leds", Stop())]
    lights.reset()
    assert wait(lights, 5) == []


def test_leds_can_be_on_from_the_start():
    assert wait(make(FlickerControl, **LEDS, always_on=True), 0.125) == LIT
