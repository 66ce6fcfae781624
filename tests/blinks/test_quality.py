import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.blocks import cut_blocks
from bcid.decoders.quality import SignalLimits, SignalMonitor
from bcid.events import Chunk, StreamInfo
from bcid.recordings.reader import open_recording

RAILS = (-450.0, 450.0)


def stream(channels=1, rate=512):
    info = StreamInfo(tuple(f"E{n}" for n in range(channels)), rate, RAILS)
    return info, np.random.default_rng(1).normal(0, 10, (5 * rate, channels)).round(1)


def faults(info, chunks, used=None, **limits):
    monitor = SignalMonitor(SignalLimits(**limits), info, range(len(info.channels)) if used is None else used)
    chunks = [Chunk(chunks)] if isinstance(chunks, np.ndarray) else chunks
    return {block.t: fault for block in cut_blocks(info, chunks, 8) if (fault := monitor.step(block))}


SPOILERS = {
    "frozen": lambda n: np.full(n, 3.0),
    "railed": lambda n: np.full(n, 450.0),
    "railed signal": lambda n: np.random.default_rng(2).choice(RAILS, n),
    "noise": lambda n: np.random.default_rng(2).uniform(*RAILS, n),
    "missing": lambda n: np.full(n, np.nan),
    "missing values": lambda n: np.resize([np.inf, -np.inf], n),
}


@pytest.mark.parametrize("name", SPOILERS)
@pytest.mark.parametrize(("channels", "rate"), [(1, 512), (14, 128), (64, 1000)])
def test_a_fault_is_named_in_time_and_for_as_long_as_it_lasts(name, channels, rate):
    info, data = stream(channels, rate)
    data[2 * rate + 3 : 4 * rate, 0] = SPOILERS[name](2 * rate - 3)
    found = faults(info, data)
    assert 2 < min(found) <= 2.375
    assert set(np.arange(min(found), 4.1, 0.125)) <= set(found) and max(found) < 4.25
    assert name in found[3.0] and found[3.0].endswith("on E0")


@given(st.sampled_from([(1, 512), (4, 250), (14, 128)]), st.floats(0.002, 1), st.floats(1.5, 2.5))
def test_a_block_repeated_at_any_period_and_place_is_found_in_time(shape, period_s, start_s):
    info, data = stream(*shape)
    start, period = round(start_s * info.rate), max(1, round(period_s * info.rate))
    data[start:] = np.resize(data[start - period : start], data[start:].shape)
    found = faults(info, data)
    assert 0 < min(found) - start / info.rate <= 0.375
    assert list(found) == list(np.arange(min(found), 5.1, 0.125))


def test_hard_blinks_that_clip_are_no_fault():
    info, data = stream()
    for start in range(300, 2000, 211):
        data[start : start + 115] = -450
    assert not faults(info, data)


@pytest.mark.parametrize(("poor_signal", "held"), [(0, False), (26, False), (51, False), (200, True)])
def test_the_headsets_own_contact_is_believed(poor_signal, held):
    info, data = stream()
    found = faults(info, [Chunk(data, contact=np.array([1 - poor_signal / 200]))])
    assert set(found.values()) == ({"poor contact on E0"} if held else set())


def test_only_channels_in_use_count_and_some_may_be_spared():
    info, data = stream(3)
    data[:, 1] = 0
    assert not faults(info, data, used=[0, 2])
    assert not faults(info, data, used=[])
    assert faults(info, data)
    assert not faults(info, data, spare_channels=1)
    assert faults(info, data, used=[1], spare_channels=5), "the last channel is never spare"
    assert not faults(StreamInfo((), 128), np.empty((500, 0)))


def test_contact_covers_every_channel():
    info, data = stream(3)
    data[:, 1] = 0
    monitor = SignalMonitor(SignalLimits(), info, [0])
    for block in cut_blocks(info, [Chunk(data, contact=np.array([0.8, 1, np.nan]))], 8):
        monitor.step(block)
    assert monitor.contact().tolist() == [0.8, 0, 1]


def test_ordinary_use_is_never_held(recordings):
    patterns = ("blinks/*.bin", "vendor/thinkgear.bin", "attention/*-2.csv", "mental/cyton-a-day1-run1.bdf")
    for pattern in patterns:
        paths = sorted(recordings.glob(pattern))
        assert paths
        for recording in map(open_recording, paths):
            assert not faults(recording.info, recording.chunks()), recording.name
