import json

import numpy as np
import pytest

from bcid.decoders.blink import BlinkDecoder, BlinkSettings
from bcid.errors import InputError
from bcid.events import Blink, Chunk, Gesture, StreamInfo
from bcid.recordings.reader import open_recording
from tests.support.blinks import RATE, background, bump, during, gestures, rhythm, run, with_blinks

MUSE = StreamInfo(("TP9", "AF7", "AF8", "TP10"), 256)


def decoder(**settings):
    return BlinkDecoder(BlinkSettings(**settings), None)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([2], []),
        ([2, 2.3], ["double_blink"]),
        ([2, 2.8], ["double_blink"]),
        ([2, 3], []),
        ([2, 2.4, 3.1], ["triple_blink"]),
        (np.arange(1, 8, 0.4), ["triple_blink"]),
        ([2, 2.5, 4, 4.5], ["double_blink"] * 2),
    ],
)
def test_blinks_are_counted(times, expected):
    events = run(decoder(), with_blinks(background(10), times))
    assert gestures(events) == expected
    assert sum(isinstance(event, Blink) for event in events) == len(times)


@pytest.mark.parametrize(("rate", "tick_rate"), [(64, 8), (128, 16), (250, 8), (512, 32), (2048, 8)])
def test_each_blink_shows_at_once_and_the_gesture_within_a_second(rate, tick_rate):
    signal = with_blinks(background(5, rate), [2, 2.5], rate=rate)
    first, second, double = run(decoder(), signal, StreamInfo(("Fp1",), rate), tick_rate=tick_rate)
    assert (first.count, second.count) == (1, 2)
    assert 2.5 < second.t <= 2.75 and double.t <= 3.5
    assert double.start == pytest.approx(2, abs=0.06)


def test_natural_blinks_rebounds_and_muscle_make_no_gesture():
    quiet = background(6)
    hard = bump(quiet, 2, 300, 0.03) - bump(quiet, 2.13, 450, 0.05) + bump(quiet, 2.4, 250, 0.09)
    clench = during(rhythm(6, 20, 95, 70), 1.5, 3)
    for signal in (
        with_blinks(quiet, [2, 2.4], 60),
        quiet + hard,
        with_blinks(quiet, [2, 2.4], 120) + clench,
    ):
        assert not gestures(run(decoder(), signal))


@pytest.mark.parametrize("odd", [2, 2.5, 3])
def test_a_triple_with_one_poor_blink_is_no_double(odd):
    others = with_blinks(background(6), {2, 2.5, 3} - {odd}, 130)
    assert gestures(run(decoder(), with_blinks(others, [odd], 76))) == ["triple_blink"]
    assert gestures(run(decoder(), others - bump(others, odd + 0.15, 400, 0.05))) == ["triple_blink"]


@pytest.mark.parametrize("lost", [2, 2.5, 3])
def test_a_triple_with_one_blink_lost_on_the_link_is_no_double(lost):
    signal = with_blinks(background(6), [2, 2.5, 3])[:, None]
    chunks = [Chunk(signal[: int((lost - 0.1) * RATE)]), Chunk(signal[int((lost + 0.2) * RATE) :], gap=0.3)]
    assert "double_blink" not in gestures(run(decoder(), chunks))


@pytest.mark.parametrize(
    ("info", "heights", "found"),
    [
        (MUSE, [-350, 0, 0, -300], True),
        (MUSE, [-900, 0, 0, 0], False),
        (StreamInfo(("C3", "EEG FP1-REF", "fp2"), 256), [0, 350, 300], True),
        (StreamInfo(("AF3", "O1", "AF4"), 256), [400, 0, -400], False),
    ],
    ids=["muse", "one loose electrode", "cap", "a glance"],
)
def test_other_headsets_need_a_blink_at_both_eyes(info, heights, found):
    quiet = 4200 + background(6, 256)
    blinks = bump(quiet, 2, 1, 0.06, 256) + bump(quiet, 2.6, 1, 0.06, 256)
    assert (
        gestures(run(decoder(), quiet[:, None] + np.outer(blinks, heights), info)) == ["double_blink"] * found
    )


def test_a_source_with_nothing_near_the_eyes_is_refused_with_the_cure():
    info = StreamInfo(("Cz", "TP9", "X1"), RATE)
    signal = np.tile(with_blinks(background(5), [2, 2.5], 300)[:, None], 3)
    with pytest.raises(InputError, match=r"near the eyes.*Cz TP9 X1.*channels = "):
        run(decoder(), signal, info)
    assert gestures(run(decoder(channels=["x1"]), signal, info)) == ["double_blink"]


def test_settings_suit_a_faint_slow_blinker():
    signal = with_blinks(background(6), [2, 3.2], 60)
    assert gestures(run(decoder(threshold=40, gap_s=1.4), signal)) == ["double_blink"]


def test_real_captures(recordings):
    cases = [*json.loads((recordings / "blinks/cases.json").read_text()).values()]
    for case in [*cases, {"file": "../vendor/thinkgear.bin", "gestures": []}]:
        recording = open_recording(recordings / "blinks" / case["file"])
        found = [
            e for e in run(decoder(), list(recording.chunks()), recording.info) if isinstance(e, Gesture)
        ]
        assert gestures(found) == [truth["name"] for truth in case["gestures"]], case["file"]
        for gesture, truth in zip(found, case["gestures"], strict=True):
            assert truth["start"] < gesture.t < truth["end"] + 1
