from dataclasses import dataclass

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.commands import Drive, Order, Stop
from bcid.controls.blink_drive import BlinkDrive, BlinkDriveSettings
from bcid.decoders.blink.counter import BlinkCounter
from bcid.decoders.blink.shape import Peak
from bcid.errors import InputError
from bcid.events import Level, Notice, Tick
from bcid.settings import parse

SILENT = object()


@dataclass
class Ride:
    drives: dict
    stops: list
    notices: list

    def between(self, start, end=1e9):
        return [drive for t, drive in self.drives.items() if start <= t < end]


def ride(blinks, seconds=20, attention=lambda t: 80, reset_at=None, gap_s=0.85):
    """Blinks at these times go through the real counter, which sees each 0.15 s after it."""
    control, counter = BlinkDrive(BlinkDriveSettings(actuator="base")), BlinkCounter(75, gap_s)
    result = Ride({}, [], [])
    for t in (tick / 8 for tick in range(1, 8 * seconds + 1)):
        peaks = [Peak(at, 150) for at in blinks if t - 0.125 < at + 0.15 <= t]
        rising = min((at for at in blinks if at <= t < at + 0.15), default=t)
        level = [] if attention(t) is SILENT else [Level(t, "attention", attention(t))]
        for event in [*counter.step(t, peaks, rising), *level, Level(t, "meditation", 99), Tick(t, 0.125)]:
            for output in control.handle(event):
                match output:
                    case Notice():
                        result.notices.append(output.name)
                    case Order(command=Drive()):
                        result.drives[t] = output.command
                    case Order(command=Stop()):
                        result.stops.append(t)
        if t == reset_at:
            control.reset()
    return result


def test_attention_alone_moves_nothing():
    assert ride([3, 9]) == Ride({}, [], [])


def test_doubles_cycle_and_each_is_followed_by_a_hold():
    chair = ride([1, 1.5, 6, 6.5, 11, 11.5, 16, 16.5])
    assert chair.notices == ["forward", "left", "right", "forward"]
    assert [chair.drives[t].direction for t in (5, 10, 15, 20)] == chair.notices
    assert min(chair.drives) == 2.375 + 1.5


def test_it_brakes_on_the_second_blink_and_a_third_stops_it():
    chair = ride([1, 1.5, 6, 6.5, 7])
    assert max(chair.drives) == 6.625 and chair.stops == [6.75]
    assert chair.notices == ["forward", "stop"]


def test_a_double_in_the_hold_turns_without_rolling_forward():
    chair = ride([1, 1.5, 3.5, 4])
    assert {drive.direction for drive in chair.drives.values()} == {"left"}


def test_a_lone_blink_stops_in_the_hold_and_not_while_rolling():
    assert ride([1, 1.5, 3.5]) == Ride({}, [], ["forward", "stop"])
    assert not ride([1, 1.5, 6, 9]).stops


def test_a_lone_blink_may_begin_a_stop_so_it_neither_starts_nor_speeds_up():
    assert not ride([1, 1.5, 6], attention=lambda t: 90 if t > 6.2 else 20).between(0, 7.9)
    chair = ride([1, 1.5, 6], attention=lambda t: 90 if t > 6.2 else 70)
    assert chair.drives[5] == chair.drives[7] != chair.drives[9]


@given(
    st.lists(st.floats(0.3, 1.4), min_size=2, max_size=2), st.floats(6, 7), st.booleans(), st.floats(0.7, 1.5)
)
def test_a_triple_at_any_pace_ends_in_a_stop(gaps, start, rolling, gap_s):
    blinks = [start, start + gaps[0], start + sum(gaps)]
    chair = ride([1, 1.5] * rolling + blinks, gap_s=gap_s)
    assert not chair.between(blinks[1] + 0.275)
    assert bool(chair.drives) == rolling


def test_after_a_stop_the_next_double_means_forward():
    assert ride([1, 1.5, 3.5, 4, 8, 8.4, 8.8, 11, 11.5]).notices == ["forward", "left", "stop", "forward"]


def test_speed_follows_attention_with_hysteresis():
    levels = dict(enumerate([0, 0, 0, 0, 58, 60, 64, 100, 58, 55, 58]))
    chair = ride([1, 1.5], 10, lambda t: levels[int(t)])
    speeds = [chair.drives[t].speed if t in chair.drives else 0 for t in range(4, 11)]
    assert speeds == pytest.approx([0, 0, 0.2, 1, 3 / 45, 0, 0])


@pytest.mark.parametrize("nothing", [None, SILENT, float("nan")])
def test_attention_that_is_unknown_or_not_renewed_is_none(nothing):
    chair = ride([1, 1.5], attention=lambda t: 80 if t < 6 else nothing)
    assert max(chair.drives) == 5.875 and chair.stops == [6]


def test_an_unused_direction_lapses_whatever_the_natural_blinks():
    blinks = [1, 1.5, *range(7, 40, 4)]
    assert ride(blinks, 40, lambda t: 80 if t > 33 else 20) == Ride({}, [], ["forward", "stop"])
    assert ride(blinks, 70, lambda t: 80 if t > 30 else 20).between(69)


@pytest.mark.parametrize("reset_at", [1.25, 2, 3, 6])
def test_a_reset_forgets_even_half_a_gesture(reset_at):
    assert not ride([1, 1.5], reset_at=reset_at).between(reset_at + 0.1)


@pytest.mark.parametrize("wrong", [{"hysteresis": 60}, {"hold_s": 0.5}, {"lapse_s": 1}, {"directions": []}])
def test_unsafe_settings_are_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        parse(BlinkDriveSettings, {"actuator": "base", **wrong})
