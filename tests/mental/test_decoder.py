from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bcid.blocks import Timing
from bcid.decoders.base import DecoderSettings
from bcid.decoders.loading import make_decoder
from bcid.decoders.model import load_model
from bcid.errors import InputError
from bcid.events import DECODED, Chunk, Decision, Prediction
from tests.mental.people import CHANNELS, ROUND, changed, commands, person, run, train

HOLDING = person([("neutral", 4), ("left", 10)], seed=1)
TIMES = np.arange(HOLDING.samples) / 128
DURING = (TIMES >= 6) & (TIMES < 12)


def decoded(model, recording, timing=None):
    return [event for event in run(model, recording, timing)[0] if isinstance(event, DECODED)]


def test_a_command_is_given_while_it_is_held_and_ends_when_it_is_let_go(model):
    recording = person([("neutral", 5), ("left", 15), ("right", 6), ("neutral", 20)], seed=1)
    said = {e.t: e.label for e in decoded(model, recording) if isinstance(e, Decision) and not e.gated}
    assert {said.get(t, "left") for t in range(8, 21)} == {"left"}
    assert {said.get(t, "right") for t in range(24, 27)} == {"right"}
    assert {said.get(t, "neutral") for t in range(28, 47)} == {"neutral"}
    assert len(said) > 33


def test_a_long_rest_does_not_creep_towards_a_command(model):
    assert commands(model, person([("neutral", 150)], seed=2)) == []


@pytest.mark.parametrize(("rate", "tick_rate", "vote_rate"), [(125, 8, 1), (250, 16, 2), (100, 8, 1)])
def test_predictions_and_votes_keep_time_at_any_rate(rate, tick_rate, vote_rate):
    timing = Timing(tick_rate=tick_rate, vote_rate=vote_rate)
    model = train([person(ROUND * 2, rate=rate)], timing)
    events = decoded(model, person([("neutral", 6)], rate=rate), timing)
    predictions = [event for event in events if isinstance(event, Prediction)]
    assert [p.t for p in predictions] == [n / tick_rate for n in range(tick_rate, 6 * tick_rate + 1)]
    assert [sum(p.probabilities.values()) for p in predictions] == pytest.approx([1] * len(predictions))
    assert sum(isinstance(event, Decision) for event in events) == 6 * vote_rate


@settings(max_examples=10)
@given(st.lists(st.integers(0, HOLDING.samples), max_size=40))
def test_chunk_sizes_never_change_the_events(model, cuts):
    data = HOLDING.load()
    pieces = [Chunk(data[start:end]) for start, end in pairwise([0, *sorted(cuts), len(data)])]
    assert decoded(model, replace(HOLDING, read=lambda: iter(pieces))) == decoded(model, HOLDING)


def test_channels_are_found_in_any_order_and_spelling(model):
    info = replace(HOLDING.info, channels=tuple(f"EEG {name.lower()}." for name in CHANNELS[::-1]))
    assert decoded(model, changed(replace(HOLDING, info=info), HOLDING.load()[:, ::-1])) == decoded(
        model, HOLDING
    )


@pytest.mark.parametrize(
    ("other", "words"),
    [({"channels": ("C3", "C4")}, "lacks the channels"), ({"rate": 256}, "trained at 128")],
)
def test_another_headset_is_refused(model, other, words):
    with pytest.raises(InputError, match=words):
        run(model, person([("neutral", 2)], **other))


def spoilt(channel, wave):
    data = HOLDING.load()
    data[DURING, CHANNELS.index(channel)] += wave[DURING]
    return changed(HOLDING, data)


def railed(level):
    data = HOLDING.load()
    data[DURING, 1] = level
    return changed(HOLDING, data)


def turning(rates):
    return changed(HOLDING, gyro=np.outer(rates, [1, 1, 1]))


ARTIFACTS = {
    "muscle": spoilt("Cz", np.random.default_rng(0).normal(0, 25, len(TIMES))),
    "frontal": spoilt("AF4", 60 * np.sin(2 * np.pi * 2 * TIMES)),
    "eyes": spoilt("O1", 40 * np.sin(2 * np.pi * 10 * TIMES)),
    "motion": turning(1 + 40 * DURING * np.sin(2 * np.pi * TIMES)),
    "stuck": railed(3.0),
    "nan": railed(np.nan),
    "enormous": railed(1e300),
}


@pytest.mark.parametrize("name", ARTIFACTS)
def test_an_artifact_silences_a_command_that_is_being_held(model, name):
    assert commands(model, HOLDING, 8, 12).count("left") >= 4
    events = decoded(model, ARTIFACTS[name])
    decisions = [event for event in events if isinstance(event, Decision) and 7 < event.t <= 12]
    assert [(d.label, d.gated) for d in decisions] == [("neutral", True)] * 5
    assert all(np.isfinite(list(e.probabilities.values())).all() for e in events if isinstance(e, Prediction))


def test_a_channel_that_touches_its_rail_is_gated(model):
    clipped = replace(HOLDING, info=replace(HOLDING.info, rails=(-1000, 15)))
    assert commands(model, clipped) == []


def test_a_gate_can_be_turned_off():
    assert "left" in commands(train(gates=["none"]), ARTIFACTS["motion"], 8, 12)


@pytest.mark.parametrize("lost", [0, np.nan])
def test_a_gyro_that_drops_out_is_not_motion(model, lost):
    rates = np.where(np.arange(len(TIMES)) % 50 < 20, lost, 60.0)
    assert commands(model, turning(rates)) == commands(model, HOLDING)


def test_the_forehead_is_watched_even_when_it_is_not_decoded():
    model = train(channels=["C3", "C4"])
    assert model.channels == ("C3", "C4")
    assert commands(model, ARTIFACTS["frontal"], 8, 12) == []
    assert "left" in commands(model, person([("neutral", 4), ("left", 6)], 1, ("C4", "C3")))


def test_no_window_spans_a_gap(model):
    data = HOLDING.load()
    cut = replace(HOLDING, read=lambda: iter([Chunk(data[:1024]), Chunk(data[1024:], gap=0.1)]))
    assert not [event for event in decoded(model, cut) if isinstance(event, Prediction) and 8 < event.t < 9]


def test_another_days_gains_are_followed(model):
    today = person([("neutral", 60), *ROUND * 2], seed=3)
    today = changed(today, today.load() * [1.5, 1, 0.6, 1.3, 1])
    assert commands(model, today, 45, 60) == []
    assert set(commands(model, today, 60)) == {"left", "right"}
    assert commands(train(drift=0), today, 45, 60) != []


def test_the_carer_is_warned_of_a_strange_signal_and_not_of_a_normal_one(model):
    resting = person([("neutral", 40)], seed=4)
    assert "warning" not in run(model, resting)[1].status()
    weak = changed(resting, resting.load() * [0.1, 1, 1, 1, 1])
    assert "like the calibration. Check C3," in run(model, weak)[1].status()["warning"]
    tense = changed(resting, resting.load() + np.random.default_rng(0).normal(0, 50, (resting.samples, 5)))
    assert "muscle" in run(model, tense)[1].status()["warning"]


def test_a_model_of_the_first_format_still_decodes():
    stored = load_model(Path(__file__).parents[1] / "samples" / "mental-1.bcid")
    assert set(commands(stored, HOLDING, 6)) == {"left"}


def test_fuzz_a_damaged_model_is_refused_or_decodes(model):
    random, refused = np.random.default_rng(0), 0
    damages = [lambda a: a[..., :-1], lambda a: a[None], lambda a: a * np.inf, lambda a: a[:0], np.zeros_like]
    short = person([("neutral", 2)])
    for name in list(model.arrays) * 3:
        with np.errstate(all="ignore"):
            array = damages[random.integers(len(damages))](np.atleast_1d(model.arrays[name]))
        damaged = replace(model, arrays={**model.arrays, name: array})
        try:
            make_decoder("mental", DecoderSettings(), damaged)
        except InputError:
            refused += 1
        else:
            assert len(decoded(damaged, short)) == 11
    assert refused > 10
