import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.wire.timeline import Timeline

RATE = 250
EVEN = 100 + np.arange(1000) / RATE


def gaps(stamps, size=25):
    timeline = Timeline(RATE, shared_clock=True)
    pieces = range(0, len(stamps), size)
    return {
        at + n: round(s * RATE) for at in pieces for n, s in timeline.gaps(stamps[at : at + size]).items()
    }


def lateness(stamps, arrivals, shared_clock=True):
    timeline, late = Timeline(RATE, shared_clock=shared_clock), []
    for stamp, now in zip(stamps, arrivals, strict=True):
        timeline.gaps(piece := stamp + np.arange(-24, 1) / RATE)
        late.append(timeline.is_late(piece, now))
    return np.array(late)


@pytest.mark.parametrize("size", [1, 25, 1000])
def test_exact_stamps_show_one_lost_sample(size):
    assert gaps(np.delete(EVEN, 700), size) == {700: 1}


def test_jitter_is_no_gap_but_a_real_loss_among_it_is():
    jittery = EVEN + np.repeat(np.random.default_rng(0).uniform(0, 0.1, 100), 10)
    assert gaps(jittery) == {}
    assert gaps(np.delete(jittery, slice(500, 600))) == {500: pytest.approx(100, abs=25)}


def test_stamps_in_milliseconds_are_no_string_of_gaps():
    assert gaps(EVEN * 1000) == {}


@pytest.mark.parametrize("error", [-0.004, 0.004])
def test_a_clock_that_is_off_builds_no_lag_in_an_hour(error):
    stamps = np.arange(36000) / 10
    assert not lateness(stamps, stamps * (1 + error)).any()


@pytest.mark.parametrize("offset", [0, 5e4, -1.7e9])
def test_a_stall_is_late_on_any_clock_until_it_is_caught_up(offset):
    stamps = np.arange(100) / 10
    late = lateness(stamps, offset + np.where((stamps > 3) & (stamps < 6), 6, stamps))
    assert late[31:55].all() and not late[:31].any() and not late[58:].any()


def test_a_steady_delay_stays_late_only_on_a_shared_clock():
    stamps = np.arange(3000) / 10
    assert lateness(stamps, stamps + 2).all()
    assert not lateness(stamps, stamps + 2, shared_clock=False).any()


def test_a_clock_that_is_set_back_is_followed():
    now = 5000 + np.arange(100) / 10
    assert not lateness(np.where(now < 5005, now, now - 3600), now).any()


@given(st.lists(st.lists(st.floats(), min_size=1)), st.floats())
def test_fuzz_stamps(pieces, now):
    timeline = Timeline(RATE, shared_clock=True)
    for stamps in map(np.array, pieces):
        assert all(0 < gap < np.inf for gap in timeline.gaps(stamps).values())
        timeline.is_late(stamps, now)
