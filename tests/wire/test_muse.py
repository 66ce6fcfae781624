import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bcid.wire.athena import SENSORS, AthenaStream
from bcid.wire.muse import MuseStream, command
from bcid.wire.sequence import Sequencer
from tests.standins.muse import Athena, Classic, athena_eeg, athena_packet, eeg_notice, uuid
from tests.support.noise import damaged
from tests.support.sources import samples

MODELS = pytest.mark.parametrize(("band", "parser"), [(Classic(), MuseStream), (Athena(), AthenaStream)])


def decode(stream, notices):
    return [chunk for number, data in notices for chunk in stream.feed(uuid(number), data)]


def blocks(band, order):
    return [notice for n in order for notice in band.notices(n)]


def test_the_published_examples():
    assert command("p21").hex() == "047032310a"
    notices = [(n, bytes.fromhex("00078017F0").ljust(20, b"\0")) for n in (3, 4, 5, 6)]
    assert samples(decode(MuseStream(), notices))[:2, 0] == pytest.approx([0.488, -7.813], abs=1e-3)
    packet = athena_packet(0, (0x11, 0, bytes.fromhex("002000F8FFFD7F") * 4))
    assert samples(AthenaStream().feed(SENSORS, packet))[0] == pytest.approx(
        [0, 0, -0.0885, -0.0885], abs=1e-4
    )


@MODELS
def test_reordered_and_repeated_packets_are_put_right_across_the_wrap(band, parser):
    chunks = decode(parser(), blocks(band, [0, 2, 1, 3, 3, 4, 6, 5, 2, 7, 8]))
    assert samples(chunks) == pytest.approx(band.data[: 9 * band.block], abs=0.25)
    assert not any(chunk.gap for chunk in chunks)


@MODELS
@pytest.mark.parametrize("lost", [1, 3, 64])
def test_lost_packets_are_one_gap_of_their_length(band, parser, lost):
    chunks = decode(parser(), blocks(band, [0, 1, *range(2 + lost, 6 + lost)]))
    assert [chunk.gap * 256 for chunk in chunks] == [0, 0, lost * band.block, 0, 0, 0]


def test_a_block_that_lacks_an_electrode_is_a_gap_and_a_silent_gyro_goes_blank():
    notices = [(channel, eeg_notice(n, [0] * 12)) for n in range(12) for channel in (3, 4, 5, 6)]
    del notices[5]
    chunks = decode(MuseStream(), [next(Classic().notices(0)), *notices])
    assert [chunk.gap * 256 for chunk in chunks[:3]] == [0, 12, 0]
    assert np.isfinite(chunks[1].gyro).all() and np.isnan(chunks[-1].gyro).all()


def test_a_counter_that_starts_again_is_followed_after_a_gap():
    order = Sequencer(65536, window=2)
    given_out = [due for n in [500, 501, *range(10)] for due in order.push(n, n)]
    assert given_out == [(0, 500), (0, 501), (1, 8), (0, 9)]


def test_a_stray_counter_is_forgotten():
    order = Sequencer(65536, window=2)
    pushed = [(0, 0), (30, "stray"), *((n, n) for n in range(1, 32))]
    assert [due for packet in pushed for due in order.push(*packet)] == [(0, n) for n in range(32)]


def test_athena_takes_several_packets_at_once_and_stops_at_an_unknown_tag():
    eight = athena_eeg(8192 + np.arange(16))
    first = athena_packet(1, (0x12, 0, eight), (0x77, 0, b""), (0x12, 1, eight))
    stream = AthenaStream()
    chunks = stream.feed(
        SENSORS, first + athena_packet(2, (0x12, 2, eight), (0x88, 0, b"\x00\x32" + bytes(90)))
    )
    assert samples(chunks) * 16383 / 1450 == pytest.approx(np.tile([[0, 1, 2, 3], [8, 9, 10, 11]], (2, 1)))
    assert [chunk.gap * 256 for chunk in chunks] == [0, 2] and stream.extras.battery == 50


@MODELS
@given(st.integers())
@example(4583)  # one electrode's counter is damaged into that of a later block
def test_fuzz_notifications(band, parser, seed):
    notices = [
        (number, damaged(data, seed + n, n % 3)) for n, (number, data) in enumerate(blocks(band, range(20)))
    ]
    chunks = decode(parser(), notices + blocks(band, range(20, 40)))
    assert chunks[-1].data == pytest.approx(band.rows(39), abs=0.25)
    assert np.abs(samples(chunks)).max() <= 1000


@pytest.mark.parametrize(("name", "count"), [("muse-athena-ble", 15532), ("muse-athena-ble-motion", 23232)])
def test_a_real_athena(recordings, name, count):
    stream = AthenaStream()
    lines = [line.split("\t") for line in (recordings / f"vendor/{name}.txt").read_text().splitlines()]
    chunks = [chunk for _, source, data in lines for chunk in stream.feed(source, bytes.fromhex(data))]
    assert samples(chunks).shape == (count, 4) and not any(chunk.gap for chunk in chunks)
    assert np.isfinite(np.concatenate([chunk.gyro for chunk in chunks[20:]])).all()
    assert 85 < stream.extras.battery < 100
