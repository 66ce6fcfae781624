import numpy as np
import pytest

from bcid.decoders.attention import AttentionDecoder, AttentionSettings
from bcid.errors import InputError
from bcid.events import Chunk, Reading, StreamInfo
from bcid.recordings.reader import open_recording
from tests.support.blinks import MINDWAVE, RATE, background, during, rhythm, run, with_blinks


def levels(use, signal, readings=(), name="attention", info=MINDWAVE):
    """A function from a span of seconds to its levels, with NaN for unknown."""
    events = [Reading(t + 0.01, name, value) for t, value in enumerate(readings)]
    found = run(AttentionDecoder(AttentionSettings(use=use), None), signal, info, events)
    assert [level.name for level in found] == ["attention", "meditation"] * (len(found) // 2)
    values = np.array([level.value for level in found if level.name == name], float)
    return lambda start, end: values[round(8 * start) : round(8 * end)]


@pytest.mark.parametrize("name", ["attention", "meditation"])
def test_the_headsets_value_is_unknown_when_zero_absurd_or_stale(name):
    level = levels("esense", background(8), [70, 0, 30, 255, 90], name)
    assert [set(level(t, t + 1)) for t in (0, 2, 4)] == [{70}, {30}, {90}]
    assert np.isnan([*level(1, 2), *level(3, 4), *level(5.5, 8)]).all()


def test_the_headsets_value_needs_no_raw_wave_and_does_not_outlive_a_gap():
    chunks = [
        Chunk(np.empty((64, 0)), events=(Reading(0, "attention", 70),)),
        Chunk(np.empty((64, 0)), gap=5),
    ]
    level = levels("esense", chunks, info=StreamInfo((), 128, offers=frozenset({"esense"})))
    assert set(level(0, 0.5)) == {70} and np.isnan(level(0.5, 1)).all()


def test_blinks_may_lower_the_headsets_value_but_not_raise_it():
    signal = with_blinks(background(10), [4.3, 4.8])
    assert np.max(levels("esense", signal, [40] * 5 + [95, 95, 40, 95])(0, 8)) == 40
    assert set(levels("esense", signal, [40] * 5 + [95, 95, 40, 95])(8, 9)) == {95}
    assert set(levels("esense", signal, [80] * 5 + [20] * 5)(5, 6)) == {20}


def test_a_clench_of_any_length_hides_the_headsets_value():
    signal = background(80) + during(rhythm(80, 20, 95, 15), 5, 70)
    level = levels("esense", signal, [40] * 6 + [95] * 74)
    assert np.isnan(level(5.25, 70)).all()
    assert np.nanmax(level(0, 72)) == 40 and set(level(75, 80)) == {95}


def test_beta_raises_attention_and_alpha_meditation_above_a_normal_of_40_to_60():
    signal = background(80) + during(rhythm(80, 15, 24, 5), 60, 70) + during(rhythm(80, 9, 11, 12), 70, 80)
    attention, meditation = levels("beta", signal), levels("beta", signal, name="meditation")
    assert np.isnan(attention(0, 15)).all()
    for level in (attention, meditation):
        assert np.mean(abs(level(17, 60) - 50) <= 10) > 0.65
    assert np.median(attention(61, 70)) > 75 and np.median(meditation(71, 80)) > 75


def test_natural_blinks_neither_raise_beta_nor_make_it_unknown():
    quiet = background(60)
    plain, blinking = (levels("beta", s)(20, 60) for s in (quiet, with_blinks(quiet, range(20, 60, 3), 90)))
    assert not np.isnan(blinking).any()
    assert blinking.mean() < plain.mean() + 1


def assert_muscle_does_not_raise(quiet, muscle):
    seconds = len(quiet) / RATE
    plain = levels("beta", quiet)(20, seconds)
    for strength in (0.05, 0.1, 0.2, 0.4, 1):
        tense = levels("beta", quiet + strength * during(muscle, 19, seconds))(20, seconds)
        assert np.mean(tense > 60) < np.mean(plain > 60) + 0.02, strength
    assert np.isnan(tense).all()


def test_muscle_does_not_raise_beta_however_slight():
    assert_muscle_does_not_raise(background(50), rhythm(50, 20, 95, 25))


def test_real_muscle_does_not_raise_beta(recordings):
    wave = open_recording(recordings / "blinks/no-commands.bin").load()[:, 0]
    other = open_recording(recordings / "vendor/thinkgear.bin").load()[:, 0]
    for muscle in (wave[93 * RATE : 99 * RATE], other[57 * RATE : 63 * RATE]):
        assert_muscle_does_not_raise(wave[: 60 * RATE], np.resize(muscle - muscle.mean(), 60 * RATE))


def test_a_long_unknown_is_explained():
    decoder = AttentionDecoder(AttentionSettings(), None)
    run(decoder, background(4))
    assert "warning" not in decoder.status()
    run(decoder, background(6))
    assert "the headset reports none" in decoder.status()["warning"]


def test_what_the_source_cannot_give_is_refused_with_the_cure():
    with pytest.raises(InputError, match='use = "beta"'):
        levels("esense", background(1), info=StreamInfo(("Fp1",), RATE))
    with pytest.raises(InputError, match="100 Hz or more"):
        levels("beta", background(1), info=StreamInfo(("Fp1",), 64))
