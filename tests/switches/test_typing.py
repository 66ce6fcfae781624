import json
import subprocess
import sys

import pytest

from bcid.commands import Key, Order, Text
from bcid.errors import InputError
from bcid.events import Request
from benchmarks.typing_speed import EVERYDAY, seconds_to_type, typable
from tests.support.bench_control import Bench

BLINK = {"gesture": "double_blink"}


def type_keys(bench, *keys):
    for key in keys:
        columns = bench.view["columns"]
        c = max(n for n, column in enumerate(columns) if key in column)
        bench.until(lambda view, c=c: view["column"] == c).gesture()
        r = columns[c].index(key)
        bench.until(lambda view, r=r: view["row"] == r).gesture()
    return bench


def test_the_plain_grid():
    columns = Bench("typing", switch=BLINK).view["columns"]
    rows = [" ".join(row) for row in zip(*columns, strict=True)]
    assert rows == ["a b c d e f", "g h i j k l", "m n o p q r", "s t u v w x", "y z space . backspace ?"]


def test_a_thought_picks_a_column_and_then_a_row_as_the_bar_falls():
    bench = Bench("typing", switch={"decision": "push"}).rest(3).think("push", 5)
    assert (bench.view["column"], bench.view["row"]) == (1, 0)
    assert bench.rest(4).think("push", 2).view["text"] == "h"
    assert bench.think("push", 9).view["row"] is None


def test_below_10_a_chosen_column_is_let_go():
    bench = Bench("typing", switch={"decision": "push"}).rest(3).think("push", 5)
    assert bench.rest(9).view["row"] is not None
    assert (bench.rest(0.125).view["row"], bench.view["text"]) == (None, "")


def test_a_gesture_begun_on_the_last_row_outlives_the_column():
    bench = Bench("typing", switch=BLINK).gesture().wait(7.5).gesture(seconds=1.5)
    assert bench.view["text"] == "y"


def test_keys_go_to_the_keyboard_and_sentences_to_speech():
    bench = Bench("typing", switch=BLINK, keyboard="desk", speech="voice")
    type_keys(bench, "backspace", "h", "x", "backspace", "i", ".", "space", "u", "?")
    orders = [output for _, output in bench.log]
    assert [o.command for o in orders if o.actuator == "desk"][:4] == [
        Text("h"),
        Text("x"),
        Key("backspace"),
        Text("i"),
    ]
    assert [o for o in orders if o.actuator == "voice"] == [Order("voice", Text(s)) for s in ("hi.", "u?")]


def test_text_survives_a_reset_and_a_restart_until_it_is_cleared():
    bench = type_keys(Bench("typing", switch=BLINK), "o", "k")
    bench.control.reset()
    again = Bench("typing", switch=BLINK, keyboard="desk")
    again.control.recall(json.loads(json.dumps(bench.control.memory())))
    again.control.recall({"text": 7})
    assert (again.view["text"], again.wait(5).sent) == ("ok", [])
    assert again.give(Request(0, "typing", "clear", {})).view["text"] == ""


def test_a_word_is_completed_and_one_backspace_takes_it_back():
    bench = type_keys(Bench("typing", switch=BLINK, layout="frequency"), "w", "a", "water")
    assert bench.view["text"] == "water "
    assert type_keys(bench, "backspace").view["text"] == "wa"
    assert type_keys(bench, "water", "?").view["text"] == "water? "


def test_a_name_that_was_typed_once_is_offered_again():
    bench = Bench("typing", switch=BLINK, layout="frequency")
    bench.control.recall({"text": "call zofja now. z"})
    assert bench.view["columns"][0][0] == "zofja"


@pytest.mark.parametrize("switch", ["thought", "gesture"])
def test_completion_halves_a_simulated_users_time(switch):
    goal = typable(EVERYDAY)
    assert (
        seconds_to_type(goal, switch, "frequency, 10 words") <= seconds_to_type(goal, switch, "alphabet") / 2
    )


def test_completion_reads_the_table_that_wordfreq_reads_without_importing_it():
    script = (
        "import sys; from bcid.controls.words import Completer; ours = Completer(10).suggest('');"
        "assert 'wordfreq' not in sys.modules; import wordfreq;"
        "assert set(ours) == set(wordfreq.top_n_list('en', 10, 'small')), ours"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_rows_too_quick_to_see_are_refused():
    with pytest.raises(InputError, match="Lower bar"):
        Bench("typing", switch=BLINK, bar={"fall": 100})
