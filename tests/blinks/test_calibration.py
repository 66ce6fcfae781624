import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bcid.blocks import Timing
from bcid.decoders.attention import AttentionDecoder, AttentionSettings
from bcid.decoders.blink import BlinkDecoder, BlinkSettings
from bcid.decoders.model import load_model
from bcid.errors import InputError
from bcid.events import Chunk, Marker, Reading
from bcid.recordings.recording import Recording
from bcid.training.paradigms import options_of, quiet, trainer_of
from tests.support.blinks import MINDWAVE, background, during, gestures, rhythm, run, with_blinks

SAMPLES = Path(__file__).parents[1] / "samples"


def train(paradigm, recording, **options):
    trainer = trainer_of(paradigm)
    model = trainer.train([recording], options_of(paradigm)(**options), Timing(), quiet)
    assert all(trainer.summary(model))
    return model


def blink_session(height=170, gap=0.5, natural=(), triple=3, rest_s=6):
    cues = [("double_blink", 5, 2), ("triple_blink", 5, triple), ("neutral", rest_s, 0)] * 4
    signal, markers, t = background(sum(cue[1] for cue in cues) + 1), [], 0
    for name, seconds, count in cues:
        markers.append(Marker(t, name, seconds))
        times = t + 1 + gap * np.arange(count) if count else t + 2 + np.array(natural)
        signal, t = with_blinks(signal, times, height), t + seconds
    return Recording.from_array("blinks", MINDWAVE, signal[:, None], tuple(markers))


def attention_session(extra=0, esense=None, pairs=4):
    """`extra` is added while concentrating; `esense` is the headset's value then, and at rest."""
    t = np.arange(pairs * 24 * 512) / 512
    signal = background(pairs * 24) + extra * (t % 24 < 12)
    markers = tuple(Marker(12 * n, "relax" if n % 2 else "concentrate", 12) for n in range(2 * pairs))
    readings = tuple(
        Reading(s, "attention", esense[s // 12 % 2] + s % 7) for s in range(24 * pairs) if esense
    )
    return Recording(
        "attention", MINDWAVE, len(t), markers, lambda: iter([Chunk(signal[:, None], events=readings)])
    )


@pytest.mark.parametrize(
    ("height", "gap"), [(55, 0.5), (170, 1.2), (-170, 0.4)], ids=["faint", "slow", "inverted"]
)
def test_calibration_fits_a_person_whom_the_defaults_fail(height, gap):
    model = train("blink", blink_session(height, gap))
    later = with_blinks(background(12, seed=5), [2, 2 + gap, 7, 7 + gap, 7 + 2 * gap], height)
    expected = ["double_blink", "triple_blink"]
    assert model.usable, model.verdict
    assert gestures(run(BlinkDecoder(BlinkSettings(), model), later)) == expected
    assert gestures(run(BlinkDecoder(BlinkSettings(), None), later)) != expected


@pytest.mark.parametrize(
    ("person", "why"),
    [
        ({"height": 0}, "too few"),
        ({"triple": 2}, "read as a double"),
        ({"natural": (0, 0.5)}, "none was asked for"),
        ({"rest_s": 2}, "little rest"),
    ],
)
def test_blinks_that_do_not_work_are_not_usable(person, why):
    model = train("blink", blink_session(**person))
    assert not model.usable and why in model.verdict


@pytest.mark.parametrize("paradigm", ["blink", "attention"])
def test_a_recording_without_cues_is_refused(paradigm):
    with pytest.raises(InputError, match="bcid calibrate"):
        train(paradigm, replace(blink_session(), markers=()))


def test_attention_is_usable_only_where_it_follows_the_cues():
    assert train("attention", attention_session(rhythm(96, 15, 24, 4)), use="beta").usable
    assert train("attention", attention_session(esense=(70, 35))).usable
    for model in (
        train("attention", attention_session(), use="beta"),
        train("attention", attention_session(esense=(55, 55))),
        train("attention", attention_session(esense=(35, 70))),
        train("attention", attention_session()),
    ):
        assert not model.usable and model.verdict.startswith("Not usable")


@pytest.mark.parametrize(("low", "high", "rms"), [(20, 95, 3), (20, 95, 25), (3, 7, 8), (9, 11, 10)])
def test_frowning_or_moving_or_closing_the_eyes_is_not_learned_as_attention(low, high, rms):
    assert not train("attention", attention_session(rhythm(96, low, high, rms, seed=3)), use="beta").usable


def test_a_ratio_is_chosen_where_beta_does_not_change():
    session = attention_session()
    alpha = rhythm(96, 8.5, 10, 10) * (np.arange(session.samples) / 512 % 24 >= 12)
    signal = session.load() + alpha[:, None] + rhythm(96, 16, 26, 5)[:, None]
    model = train("attention", replace(session, read=lambda: iter([Chunk(signal)])), use="beta")
    assert model.usable and "alpha" in model.settings["attention"]["measure"]


def test_a_model_of_another_use_is_refused():
    with pytest.raises(InputError, match='calibrated with use = "beta"'):
        AttentionDecoder(AttentionSettings(use="esense"), load_model(SAMPLES / "attention-1.bcid"))


def test_stored_models_still_decode():
    blink = BlinkDecoder(BlinkSettings(), load_model(SAMPLES / "blink-1.bcid"))
    assert gestures(run(blink, with_blinks(background(6), [2, 3.2]))) == ["double_blink"]
    attention = AttentionDecoder(AttentionSettings(), load_model(SAMPLES / "attention-1.bcid"))
    signal = background(20, seed=9) + during(rhythm(20, 15, 24, 4), 10, 20)
    values = [level.value for level in run(attention, signal) if level.name == "attention"]
    assert 40 < np.median(values[8:80]) < 60 < np.median(values[88:])


def test_a_calibrated_decoder_needs_no_scipy():
    code = f"""
import sys, pathlib
from bcid.blocks import Timing
from bcid.decoders.attention import *
from bcid.decoders.model import load_model
from bcid.wire.thinkgear import INFO
model = load_model(pathlib.Path({str(SAMPLES / "attention-1.bcid")!r}))
AttentionDecoder(AttentionSettings(), model).start(INFO, Timing())
sys.exit("scipy" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_real_attention_is_honestly_called_weak(recordings, bcid, tmp_path):
    files = [
        f"{name}={recordings}/attention/a-{state}-{take}.csv"
        for name, state in (("concentrate", "concentrating"), ("relax", "relaxed"))
        for take in (1, 2)
    ]
    result = json.loads(
        bcid("train", *files, "--paradigm", "attention", "-o", tmp_path / "m", "--json").stdout
    )
    assert not result["usable"] and 0.45 < result["scores"]["auc"] < 0.75
