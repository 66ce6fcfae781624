import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bcid.blocks import Timing
from bcid.decoders.vote import Vote
from bcid.dsp import filters
from bcid.dsp.channels import pick
from bcid.dsp.window import MovingWindow
from bcid.errors import InputError
from bcid.events import Decision

NOISE = np.random.default_rng(0).normal(4200, 20, (700, 3))
CUTS = st.lists(st.integers(0, len(NOISE)), max_size=12).map(sorted)


@pytest.mark.parametrize("rate", [128, 160, 512, 1000])
def test_designs_respond_as_scipys_do(rate):
    pairs = [
        (filters.low_pass(30, rate), signal.butter(4, 30, fs=rate, output="sos")),
        (filters.high_pass(8, rate, 6), signal.butter(6, 8, "high", fs=rate, output="sos")),
        (filters.notch(50, rate), signal.tf2sos(*signal.iirnotch(50, 30, rate))),
        (filters.notch(60, rate), signal.tf2sos(*signal.iirnotch(60, 30, rate))),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(signal.sosfreqz(ours)[1], signal.sosfreqz(theirs)[1], atol=1e-9)


@given(CUTS, st.sampled_from([filters.band_pass(8, 30, 160), filters.low_pass(20, 160)]))
def test_filtering_in_pieces_equals_scipy_on_the_whole(cuts, sections):
    expected, _ = signal.sosfilt(
        sections, NOISE, axis=0, zi=signal.sosfilt_zi(sections)[..., None] * NOISE[0]
    )
    ours = filters.CausalFilter(sections)
    np.testing.assert_allclose(
        np.concatenate([ours(part) for part in np.split(NOISE, cuts)]), expected, atol=1e-6
    )


@given(CUTS)
def test_the_window_holds_the_newest_samples(cuts):
    window, seen = MovingWindow(100, 3), 0
    for part in np.split(NOISE, cuts):
        window.push(part)
        seen += len(part)
        np.testing.assert_array_equal(window.data, NOISE[max(0, seen - 100) : seen])
        assert window.full == (seen >= 100)


def test_channels_match_whatever_their_order_case_or_decoration():
    assert pick(["C3", "cz", "T7", "Fp1"], ["EEG FP1-Ref", "Cz..", "T3", "EEG C3"]) == [3, 1, 2, 0]
    with pytest.raises(InputError, match="lacks the channel C4; it has C3 Cz"):
        pick(["C4"], ["C3", "Cz"])
    with pytest.raises(InputError, match="More than one"):
        pick(["C3"], ["C3", "c3."])


@pytest.mark.parametrize(
    ("ballots", "label", "gated"),
    [
        ("LLLLLRRN", "L", False),
        ("LLLLRRRR", "neutral", False),
        ("LLLLRRNN", "neutral", False),
        ("LLLLL---", "L", False),
        ("LLLL----", "neutral", True),
        ("NNNNN---", "neutral", False),
        ("--------", "neutral", True),
    ],
)
def test_a_command_needs_a_majority_of_the_last_eight(ballots, label, gated):
    vote = Vote(Timing())
    cast = [vote.cast(n, {"N": "neutral", "-": None}.get(b, b)) for n, b in enumerate("R" * 8 + ballots, 1)]
    assert cast[8:] == [None] * 7 + [Decision(2.0, label, gated)]
