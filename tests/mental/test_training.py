from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from bcid import open_recording
from bcid.blocks import Timing
from bcid.decoders.classifiers import ClassifierName
from bcid.decoders.mental.method import FeatureName
from bcid.decoders.model import load_model
from bcid.errors import InputError
from bcid.events import Marker
from bcid.training.mental import held_out
from bcid.training.mental.calibration import Calibration
from bcid.training.mental.channels import choose
from bcid.training.mental.learn import learn
from bcid.training.mental.options import Options
from bcid.training.mental.table import feature_table
from bcid.training.paradigms import quiet
from tests.mental.people import ROUND, changed, commands, person, run, train

SHORT = person(ROUND * 4, channels=("C3", "Cz", "C4"))
LATER = person(ROUND, 1, ("C3", "Cz", "C4"))
FAINT = ("mean", "rhythm", "entropy")  # a weaker rhythm hardly changes these
EPOC = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]


def relabelled(recording, seed):
    names = np.random.default_rng(seed).permutation([marker.text for marker in recording.markers]).tolist()
    markers = tuple(replace(marker, text=name) for marker, name in zip(recording.markers, names, strict=True))
    return replace(recording, markers=markers)


def test_a_clear_signal_is_usable(model):
    assert model.usable
    assert model.verdict.startswith("Usable")
    assert model.scores["wrong"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_made_up_labels_are_not_usable(seed):
    model = train([relabelled(person(ROUND * 8, channels=("C3", "C4")), seed)])
    assert not model.usable
    assert "does not clearly beat chance" in model.verdict


@pytest.mark.parametrize(
    "options",
    [
        *({"features": [name]} for name in get_args(FeatureName) if name not in ("tangent", *FAINT)),
        *({"classifier": name} for name in get_args(ClassifierName) if name != "logistic"),
        *({"spatial": name} for name in ("car", "csp", "laplacian", "smooth")),
        {"features": [*FAINT, "tangent", "bands"], "band": (1, 50)},
        {"features": ["spectra"], "window": 0.25, "resolution": 0.25},
        {"features": ["spectra"], "window": 0.5, "resolution": 2},
        {"window": 0.3},
        {"grid_search": True, "classifier": "lda"},
    ],
    ids=str,
)
def test_every_method_learns_is_stored_and_runs(options, tmp_path):
    train([SHORT], **options).save(tmp_path / "model")
    model = load_model(tmp_path / "model")
    beliefs = {event.t: event.probabilities for event in run(model, LATER)[0] if event.kind == "prediction"}
    leads = {t: belief["left"] - belief["right"] for t, belief in beliefs.items()}
    assert np.mean([leads[t / 8] for t in range(56, 72)]) > np.mean([leads[t / 8] for t in range(88, 104)])
    assert model.scores["accuracy"] > 0.6


def test_training_sees_the_very_beliefs_that_the_decoder_gives():
    data = SHORT.load()
    data[2000, 0], data[3000:3300, 1] = np.nan, 7.0
    recording = changed(SHORT, data)
    calibration = Calibration([recording], Options(), Timing())
    view = calibration.view(everything := np.ones(len(calibration.labels), dtype=bool))
    arrays = learn(calibration, view, everything)
    replay = held_out.replay(calibration, view, arrays, calibration.trials)
    live = [
        event.probabilities for event in run(train([recording]), recording)[0] if event.kind == "prediction"
    ]
    assert [belief.probabilities for belief in replay.beliefs if belief] == live


def test_no_training_window_shares_a_sample_with_a_scored_one(monkeypatch):
    calibration = Calibration([SHORT], Options(window=3), Timing())
    taught = []
    monkeypatch.setattr(held_out, "learn", lambda *given: taught.append(given[2]) or learn(*given))
    for replay, allowed in zip(held_out.replay_folds(calibration, quiet), taught, strict=True):
        ends = (np.flatnonzero(allowed) + 1) / 8
        for trial in replay.trials:
            assert ((ends <= trial.start + 2 - 3) | (ends - 3 >= trial.end)).all()


def test_fewer_false_commands_take_a_higher_threshold():
    noisy = person(ROUND * 8)
    noisy = changed(noisy, noisy.load() + np.random.default_rng(0).normal(0, 45, (noisy.samples, 5)))
    strict, lax = (train([noisy], false_per_min=rate) for rate in (0.5, 20))
    assert strict.arrays["threshold"] > lax.arrays["threshold"]
    assert strict.scores["false_per_min"] < lax.scores["false_per_min"] <= 20


def test_one_command_against_rest():
    model = train([person([("neutral", 5), ("push", 5)] * 6)])
    assert model.usable
    assert set(commands(model, person([("neutral", 5), ("push", 5)], 1))) == {"push"}


def test_three_commands():
    model = train([person([*ROUND, ("push", 4)] * 5)])
    assert model.usable
    assert set(commands(model, person([*ROUND, ("push", 7)], 1))) == {"left", "right", "push"}


def test_the_hand_prior_yields_to_a_person_who_is_the_other_way_round():
    mirrored = replace(person().info, channels=("C4", "Cz", "C3", "O1", "AF4"))
    assert train([replace(person(), info=mirrored)]).scores["accuracy"] > 0.9


def test_a_lone_channel_on_the_midline_trains_and_cannot_tell_the_hands_apart():
    assert not train([SHORT], channels=["Cz"]).usable


def test_with_no_rest_at_all_a_model_decodes_but_is_not_usable():
    model = train([person(ROUND[1:] * 5)])
    assert not model.usable
    assert "no rest" in model.verdict
    assert set(commands(model, person(ROUND[1:] * 2, 1))) == {"left", "right"}


def test_pauses_stand_in_for_rest_only_where_none_was_cued():
    def rest_s(markers):
        return train([replace(SHORT, markers=tuple(markers))]).scores["rest_s"]

    assert rest_s(marker for marker in SHORT.markers if marker.text != "neutral") == pytest.approx(9)
    assert rest_s(m for m in SHORT.markers if m.text != "neutral" or m.t < 20) == pytest.approx(6)


def test_markers_with_no_duration_last_until_the_next():
    instants = replace(SHORT, markers=tuple(replace(marker, duration=0) for marker in SHORT.markers))
    assert train([instants]).scores == train([SHORT]).scores


def test_one_file_for_each_class_decodes_but_proves_nothing():
    model = train([person([(name, 35)], seed) for seed, (name, _) in enumerate(ROUND)])
    assert not model.usable
    assert "cued 1 time" in model.verdict
    assert set(commands(model, person([("right", 10)], 5))) == {"right"}


def test_regions_take_the_nearest_that_the_headset_has():
    assert choose(["visual"], EPOC) == ("P7", "O1", "O2", "P8")
    assert choose(["auditory"], ["TP9", "AF7", "AF8", "TP10"]) == ("TP9", "TP10")
    assert {"FC5", "FC6"} <= set(choose(["motor"], EPOC))
    assert choose(["frontal", "o1"], EPOC) == ("AF3", "F7", "F3", "FC5", "O1", "FC6", "F8", "AF4")


def test_a_large_cap_is_cut_down_to_the_motor_strip_unless_all_is_asked_for():
    cap = person([("neutral", 1)], channels=64).info.channels
    assert len(choose([], cap)) == 24
    assert {"C3", "C4"} <= set(choose([], cap))
    assert choose(["all"], cap) == cap


def test_the_ranking_keeps_only_channels_that_tell():
    model = train([person(ROUND * 4, channels=("Fz", "C3", "O1", "C4", "O2"))], channels=["best"])
    assert model.channels == ("C3", "C4")


@pytest.mark.parametrize("spatial", ["none", "car", "csp"])
def test_duplicated_and_re_referenced_channels_still_train(spatial):
    data = SHORT.load()[:, [0, 2, 2]]
    model = train([changed(SHORT, data - data.mean(axis=1, keepdims=True))], spatial=spatial, gates=["none"])
    assert all(np.isfinite(array).all() for array in model.arrays.values())


def with_channel(value):
    data = SHORT.load()
    data[:, 1] = value
    return changed(SHORT, data)


@pytest.mark.parametrize(
    ("recordings", "options", "words"),
    [
        ([with_channel(5.0)], {}, "channel Cz is flat.*--channels C3,C4"),
        ([with_channel(np.nan)], {}, "100% of channel Cz is NaN"),
        ([person([("left", 4)] * 3)], {}, "only one class"),
        ([replace(SHORT, markers=())], {}, "no cues"),
        ([replace(SHORT, markers=(*SHORT.markers, Marker(50, "cough", 1)))], {}, "'cough' is cued only once"),
        ([person([(str(n), 1) for n in range(13)])], {}, "limit is 12 classes"),
        ([SHORT, person(rate=256)], {}, "one rate"),
        ([SHORT, person(channels=("C3", "C4"))], {}, "simulation 0: The signal lacks the channel Cz"),
        ([SHORT, SHORT], {}, "same signal"),
        ([replace(SHORT, samples=128 * 3600 * 5)], {}, "limit of 4 hours"),
        ([SHORT], {"classes": ["left", "up"]}, "No cue is called 'up'"),
        ([SHORT], {"channels": ["C3"], "spatial": "car"}, "at least 2 channels"),
        ([person(channels=("A", "B"))], {"spatial": "laplacian"}, "A has none"),
        ([person(channels=("A", "B"))], {"channels": ["motor"]}, "needs 10-20 names"),
        ([SHORT], {"band": (70, 90)}, "nothing above 64 Hz"),
        ([person(ROUND * 2, rate=50)], {"window": 0.25}, "longer --window"),
        ([person(ROUND * 2)], {"window": 8}, "too little of"),
    ],
)
def test_bad_input_is_refused_with_its_cause(recordings, options, words):
    with pytest.raises(InputError, match=words):
        train(recordings, **options)


def test_features_come_with_their_names_and_cues():
    names, rows = feature_table(LATER, Options(features=["bands", "tangent"], band=(1, 50)))
    rows = {t: (label, dict(zip(names, values, strict=True))) for t, label, values in rows}
    (rest, before), (left, after) = rows[4], rows[8]
    assert (rest, left) == ("neutral", "left")
    assert {"C3_delta", "C3_gamma", "C3_C4_9-14Hz"} <= set(names)
    assert before["C4_alpha"] - after["C4_alpha"] > 1 > abs(before["C3_alpha"] - after["C3_alpha"])


def test_the_measures_in_time_of_a_known_wave():
    wave = np.tile(20 * np.sin(2 * np.pi * 20 * np.arange(LATER.samples) / 128)[:, None], 3)
    names, rows = feature_table(changed(LATER, wave), Options(features=["mean", "std", "peak", "rhythm"]))
    got = dict(zip(names, list(rows)[-1][2], strict=True))
    assert (got["C3_mean"], got["C3_rhythm"]) == pytest.approx((0, 20), abs=1e-6)
    assert np.exp([got["C3_log_std"], got["C3_log_peak"]]) == pytest.approx([20 / 2**0.5, 20], rel=0.01)


def test_a_real_person_is_usable_and_one_with_no_skill_is_not(recordings):
    def runs(name, *numbers):
        return [open_recording(recordings / "mental" / f"{name}R{number:02}.edf") for number in numbers]

    model = train(runs("S002", 8, 12))
    assert model.usable
    assert set(commands(model, runs("S002", 4)[0])) == {"left", "right"}
    assert not train(runs("S020", 8, 12)).usable
