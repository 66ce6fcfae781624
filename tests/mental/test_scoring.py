import pytest

from bcid.events import Decision, Prediction
from bcid.training.cued import Cue
from bcid.training.scoring import Tally, bits_per_choice, wilson


def figures(names, events, commands=("left", "right")):
    """Cues of 5 s, one after another."""
    tally = Tally()
    tally.add([Cue(name, 0, 5 * n, 5 * n + 5) for n, name in enumerate(names)], events, commands, 8)
    return tally.figures()


def believing(start, end, **probabilities):
    return [Prediction(tick / 8, probabilities) for tick in range(8 * start + 1, 8 * end + 1)]


def test_only_the_first_command_of_a_cue_counts_and_every_one_at_rest():
    said = {1: "right", 3: "left", 4: "right", 7: "left", 8: "right", 11: "left", 13: "left", 14: "left"}
    got = figures(["left", "right", "neutral", "left"], [Decision(t, label) for t, label in said.items()])
    assert (got["hit"], got["wrong"]) == (1 / 3, 1 / 3)
    assert got["false_per_min"] == pytest.approx(2 / 3 * 60)
    assert got["delay_s"] == 3
    assert got["bits_per_min"] == 0


def test_accuracy_is_balanced_ignores_neutral_and_counts_silence_as_a_guess():
    events = believing(0, 15, left=0.3, right=0.1, neutral=0.6)
    got = figures(["left", "left", "left", "right"], events)
    assert got["accuracy"] == pytest.approx(0.75)
    assert got["trials"] == pytest.approx(3)
    assert got["confusion"]["left"] == {"left": 0, "right": 0, "neutral": 75}


def test_a_lone_command_is_told_from_rest():
    events = believing(0, 10, push=0.9, neutral=0.1) + believing(10, 15, push=0.1, neutral=0.9)
    got = figures(["push", "neutral", "neutral"], events, ["push"])
    assert (got["accuracy"], got["chance"]) == (0.75, 0.5)
    assert got["sensitivity"] == {"push": 1, "neutral": 0.5}
    assert got["specificity"] == {"push": 0.5, "neutral": 1}


def test_the_interval_and_the_bit_rate_match_their_textbook_values():
    assert wilson(0.8, 10) == pytest.approx((0.490, 0.943), abs=1e-3)
    assert bits_per_choice(2, 0.9) == pytest.approx(0.531, abs=1e-3)
    assert bits_per_choice(4, 1.0) == 2
