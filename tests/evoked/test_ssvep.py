import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bcid import decode, open_decoder
from bcid.blocks import Timing
from bcid.decoders.loading import make_decoder
from bcid.decoders.ssvep import SsvepDecoder
from bcid.decoders.ssvep.rates import clashes, rate_of
from bcid.errors import InputError
from bcid.events import NEUTRAL, Chunk, Decision, Prediction
from bcid.recordings.reader import open_recording
from bcid.recordings.recording import Recording
from bcid.sources.simulation import simulate
from bcid.training.scoring import Tally
from bcid.training.ssvep.fit import summary
from bcid.training.trials import class_cues
from tests.support.evoked import ENOBIO, looking, remarked, trained

RATES = (12.8, 15.6)


def ssvep(model=None, **settings):
    return make_decoder("ssvep", SsvepDecoder.Settings(**settings), model)


def figures(recording, decoder, timing=Timing()):  # noqa: B008
    tally = Tally()
    tally.add(class_cues([recording]), decode(recording, [decoder], timing), decoder.labels, timing.tick_rate)
    return tally.figures()


def decisions(recording, decoder):
    return [event for event in decode(recording, [decoder]) if isinstance(event, Decision)]


def assert_faultless(found):
    assert (found["hit"], found["wrong"], found["false_per_min"]) == (1, 0, 0)


@pytest.fixture(scope="module")
def model():
    return trained("ssvep", [looking()])


@pytest.mark.parametrize(
    ("rate", "timing"), [(128, Timing()), (250, Timing(tick_rate=16, vote_rate=2)), (1000, Timing())]
)
def test_it_works_with_no_calibration_at_any_rate(rate, timing):
    assert_faultless(figures(looking(repeats=1, rate=rate), ssvep(rates=RATES), timing))


def test_a_calibration_is_usable_and_knows_the_persons_alpha(model):
    assert model.usable
    assert model.settings["alpha"] == pytest.approx(9.6, abs=0.4)
    assert "Fz" not in model.channels
    assert "100% gave the right command" in " ".join(summary(model))
    assert_faultless(figures(looking(repeats=1, seed=1), ssvep(model)))


def test_every_prediction_names_every_class_whatever_the_chunks(model):
    whole = looking(repeats=1, seed=1)
    pieces = replace(whole, read=lambda: map(Chunk, np.array_split(whole.load(), 211)))
    first, second = (
        [e for e in decode(r, [ssvep(model)]) if isinstance(e, Prediction)] for r in (whole, pieces)
    )
    assert first == second
    assert len(first) >= 8 * (whole.duration - 2)
    assert {tuple(event.probabilities) for event in first} == {("12.8 Hz", "15.6 Hz", NEUTRAL)}


def test_a_long_look_lasts_and_ends_within_two_seconds_of_looking_away(model):
    found = decisions(
        simulate([("neutral", 4), ("15.6 Hz", 60), ("neutral", 6)], ENOBIO, seed=2), ssvep(model)
    )
    assert {event.label for event in found if 7 <= event.t <= 64} == {"15.6 Hz"}
    assert {event.label for event in found if event.t >= 66} == {NEUTRAL}


@pytest.mark.parametrize("calibrated", [False, True])
def test_a_surge_of_alpha_with_its_harmonic_is_neutral(model, calibrated):
    rest = simulate([("neutral", 60)], ENOBIO, seed=3)
    t = np.arange(rest.samples) / 128
    phase = 2 * np.pi * 11.3 * t + np.cumsum(np.random.default_rng(0).normal(0, 0.15, len(t)))
    alpha = (t % 20 > 10) * 40 * (np.sin(phase) + 0.2 * np.sin(2 * phase))
    closing = Recording.from_array(
        "eyes", rest.info, rest.load() + np.outer(alpha, [0.8, 0.6, 0.1, 0.3, 0.7, 0.6, 0.8, 1])
    )
    assert {
        event.label for event in decisions(closing, ssvep(model if calibrated else None, rates=RATES))
    } == {NEUTRAL}


def test_a_gap_voids_the_window(model):
    looks = simulate([("neutral", 2), ("12.8 Hz", 10)], ENOBIO)
    data = looks.load()
    broken = replace(looks, read=lambda: iter([Chunk(data[: 8 * 128]), Chunk(data[8 * 128 :], gap=0.5)]))
    assert decisions(broken, ssvep(model))[7:10] == [
        Decision(8, "12.8 Hz"), Decision(9, NEUTRAL, gated=True), Decision(10, "12.8 Hz")
    ]  # fmt: skip


def test_flat_and_enormous_signals_are_neutral():
    rest = simulate([("neutral", 12)], ENOBIO)
    data = rest.load()
    data[:512], data[900:903] = 0, 1e9
    events = list(decode(Recording.from_array("odd", rest.info, data), [ssvep(rates=RATES)]))
    assert {event.label for event in events if isinstance(event, Decision)} == {NEUTRAL}
    assert np.isfinite([[*e.probabilities.values()] for e in events if isinstance(e, Prediction)]).all()


@pytest.mark.parametrize(
    ("rates", "alpha", "words"),
    [
        ((25, 14), None, "2 × 25 Hz falls on 50 Hz mains"),
        ((7, 14.1), None, "2 × 7 Hz and 14.1 Hz are too close"),
        ((14, 14.2), None, "14 Hz and 14.2 Hz are too close"),
        ((10, 14), None, "10 Hz is near most people's alpha"),
        (RATES, 12.25, "12.8 Hz is near this person's alpha"),
    ],
)
def test_clashing_rates_are_named(rates, alpha, words):
    [warning] = clashes(rates, alpha)
    assert words in warning


def test_only_clashing_rates_warn():
    assert "warning" not in ssvep(rates=RATES).status()
    assert "alpha" in ssvep(rates=(10, 14)).status()["warning"]


def test_rest_that_looks_like_a_light_raises_the_threshold():
    muddled = remarked(looking(), lambda marker: replace(marker, text=NEUTRAL) if marker.t == 6 else marker)
    strict, lax = (trained("ssvep", [muddled], false_per_min=most).settings["threshold"] for most in (0, 60))
    assert strict > lax


def test_no_response_or_no_rest_is_not_usable():
    blind = replace(simulate([("neutral", 102)], ENOBIO), markers=looking().markers)
    assert not trained("ssvep", [blind]).usable
    restless = trained("ssvep", [remarked(looking(), lambda marker: marker.text != NEUTRAL and marker)])
    assert not restless.usable
    assert "too little rest" in restless.verdict


def test_what_cannot_work_is_refused_in_plain_words(model):
    for words, attempt in {
        "needs the lights' rates": ssvep,
        "not the rates that are set": lambda: ssvep(model, rates=(13, 17)),
        "back of the head": lambda: decisions(simulate([("neutral", 1)], ["Fp1"]), ssvep(rates=RATES)),
        "slower lights": lambda: decisions(simulate([("neutral", 1)], rate=64), ssvep(rates=(40,))),
        "no cue that names a rate": lambda: trained("ssvep", [simulate([("left", 4)])]),
        "fewer than 2 cues": lambda: trained("ssvep", [looking(repeats=1)]),
        "one rate throughout": lambda: trained("ssvep", [looking(repeats=1), looking(repeats=1, rate=250)]),
        "damaged": lambda: decisions(looking(repeats=1), ssvep(replace(model, channels=("Oz",)))),
    }.items():
        with pytest.raises(InputError, match=words):
            attempt()


def test_fuzz_rate_labels():
    chance = random.Random(0)
    texts = ["".join(chance.choices([*"0159.-e ²", "Hz", "hz"], k=chance.randint(0, 6))) for _ in range(3000)]
    rates = [rate for text in texts if (rate := rate_of(text)) is not None]
    assert rates
    assert all(0 <= rate < 1000 for rate in rates)


def test_the_first_model_format_still_decodes():
    assert_faultless(
        figures(
            looking(repeats=1, seed=1), open_decoder(Path(__file__).parents[1] / "samples" / "ssvep-1.bcid")
        )
    )


def test_a_real_person_does_better_with_a_calibration(recordings):
    first, second = (open_recording(recordings / "ssvep" / f"exo-05-run{n}.edf") for n in (1, 2))
    blind, fitted = (
        figures(first, ssvep(rates=(13, 17, 21))),
        figures(first, ssvep(trained("ssvep", [second]))),
    )
    assert 0.7 < blind["accuracy"] < fitted["accuracy"]
