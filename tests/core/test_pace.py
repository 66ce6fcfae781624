import math

import numpy as np
import pytest

from bcid.daemon.pace import Pace


def late_at(arrivals, seconds=0.125, speed=1.0):
    """The times at which chunks were late, or overdue."""
    pace, late = Pace(0.35, 0.4, speed), []
    for now in arrivals:
        if now > pace.deadline:
            late.append(pace.deadline)
            pace.stalled()
        if pace.is_late(now, seconds):
            late.append(now)
    return late


def steady(start, stop, speed=1.0):
    return np.arange(start, stop, 0.125 / speed).tolist()


@pytest.mark.parametrize("speed", [0.996, 1.0, 1.004])
def test_a_clock_that_is_a_little_off_builds_no_lag_in_hours(speed):
    assert late_at(steady(0, 3 * 3600, speed)) == []


def test_the_pauses_of_a_healthy_radio_link_are_no_fault():
    times = np.arange(0, 600, 0.047)
    arrivals = np.maximum.accumulate(times + np.random.default_rng(0).uniform(0, 0.18, len(times)))
    assert late_at(arrivals, 0.047) == []


def test_silence_is_overdue_within_the_limit():
    assert late_at([*steady(0, 5), 60]) == [pytest.approx(4.875 + 0.35)]


def test_samples_that_were_lost_leave_no_backlog():
    assert len(late_at(steady(0, 5) + steady(9, 30))) == 1


def test_a_burst_after_a_stall_is_late_to_its_end_and_no_longer():
    late = late_at(steady(0, 5) + [9.0] * 32 + steady(9, 30))
    assert len(late) >= 32 // 4
    assert late[-1] == 9


@pytest.mark.parametrize("speed", [1.1, 1.4, 3])
def test_a_backlog_that_drains_slowly_never_gives_two_good_seconds(speed):
    drained = 8 + 3 / (speed - 1)
    late = late_at(steady(0, 5) + steady(8, drained, speed) + steady(drained, drained + 20))
    assert np.diff([8, *late[1:], drained]).max() < 2
    assert late[-1] < drained + 2


def test_a_trickle_is_overdue_although_it_is_never_silent():
    pace = Pace(0.35, 0.4)
    for now in steady(0, 5):
        pace.is_late(now, 0.125)
    pace.is_late(5.15, 0.01)
    assert pace.deadline < 4.875 + 0.45


def test_one_long_chunk_is_old():
    assert Pace(0.35, 0.4).is_late(0, 1.0)


def test_a_gap_counts_as_time_gone_by():
    pace = Pace(0.35, 0.4)
    assert not any(pace.is_late(n / 4, 0.125, gap=0.125) for n in range(100))


def test_a_fast_replay_is_no_backlog_but_can_still_fall_silent():
    assert late_at([*steady(0, 5, 20), 6], speed=20) == [pytest.approx(5.35, abs=0.01)]


def test_a_moment_is_placed_on_the_signals_clock_despite_jitter():
    pace = Pace(0.35, 0.4)
    assert (pace.deadline, pace.ahead(100)) == (math.inf, 0)
    for n in range(1, 41):
        pace.is_late(100 + n / 8 + (0.05 if n % 2 == 0 else 0), 0.125)
    assert pace.ahead(105.1) == pytest.approx(0.1)
