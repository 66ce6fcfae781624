import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.wire.thinkgear import BANDS, MICROVOLTS_PER_COUNT, ThinkGearStream
from tests.standins.thinkgear import packet, raw, summary
from tests.support.noise import damaged, pieces
from tests.support.sources import events, samples


def decode(*parts):
    stream = ThinkGearStream()
    return [chunk for part in parts for chunk in stream.feed(part)] + stream.feed(b"", last=True)


def counts(chunks):
    return np.round(samples(chunks)[:, 0] / MICROVOLTS_PER_COUNT).tolist() if chunks else []


def by_sample(chunks):
    """All that a decoder could tell, with no trace of how it was cut."""
    marks = [
        (c.contact.tobytes(), c.gap * (n == 0), c.events * (n == 0))
        for c in chunks
        for n in range(len(c.data))
    ]
    return counts(chunks), marks


def readings(*payload):
    return {reading.name: reading.value for _, reading in events(decode(packet(*payload), raw([0])), 512)}


def test_the_guides_example():
    assert samples(decode(bytes.fromhex("AAAA048002001865"))) == pytest.approx(5.273, abs=1e-3)


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        ([2, 26, 4, 61, 5, 0], {"poor_signal": 26, "attention": 61, "meditation": 0}),
        ([3, 72, 6, 130, 7, 0], {"heart_rate": 72, "raw_8bit": 130, "raw_marker": 0}),
        ([0x86, 2, 3, 0x20, 0x16, 90, 1, 127], {"rr_interval": 800, "blink_strength": 90, "battery": 100}),
        ([0x81, 32, *struct.pack(">8f", *[1.5] * 8)], dict.fromkeys(BANDS, 1.5)),
        ([0x83, 24, *[1, 0, 2] * 8], dict.fromkeys(BANDS, 65538)),
        ([0x55, 4, 99, 0x55, 0x55, 0x80, 2, 1, 1, 5, 40], {"meditation": 40}),
        ([0x90, 3, 4, 4, 4, 0x30, 4, 4, 7], {"attention": 7}),
        ([0xBA, 4], {}),
        ([4, 101, 0x81, 32, *[0xFF] * 32], {}),
    ],
)
def test_rows(payload, expected):
    assert readings(*payload) == expected


def test_a_raw_row_may_share_a_packet_and_follow_extra_sync():
    assert counts(decode(b"\xaa" + packet(4, 50, 0x80, 2, 0xFF, 0xFE) + raw([-21846]))) == [-2, -21846]


def test_readings_and_contact_take_effect_at_their_sample():
    chunks = decode(raw([0] * 10) + summary(51) + raw([0] * 5) + summary(200) + raw([0]))
    assert {t * 512 for t, reading in events(chunks, 512) if reading.name == "poor_signal"} == {10, 15}
    unknown, noisy, off = (chunk.contact[0] for chunk in chunks)
    assert np.isnan(unknown) and noisy > 0.5 and off == 0


@pytest.mark.parametrize("place", range(8))
def test_any_damaged_byte_drops_one_packet_and_no_more(place):
    for flip in range(1, 256, 3):
        data = bytearray(raw(range(40)))
        data[80 + place] ^= flip
        chunks = decode(bytes(data))
        assert counts(chunks) == [*range(10), *range(11, 40)]
        assert not any(chunk.gap for chunk in chunks)


def test_a_burst_of_damage_is_a_gap():
    chunks = decode(bytes(99) + summary() + raw([1] * 9) + bytes(800) + raw([2] * 9))
    assert [(chunk.gap * 512, chunk.contact[0]) for chunk in chunks] == [(0, 1), (100, 1)]


@pytest.mark.parametrize(("every", "passes"), [(100, True), (10, False), (2, False)])
def test_sustained_damage_is_no_contact_until_it_ends(every, passes):
    chunks = decode(summary(), (raw(range(every - 1)) + bytes(8)) * (1500 // every), raw([0] * 600))
    contact = np.concatenate([np.full(len(chunk.data), chunk.contact[0]) for chunk in chunks])
    assert set(contact[400:-600]) == {float(passes)} and contact[-1] == 1


@given(st.integers(), st.integers(0, 60))
def test_fuzz_damage_never_raises_and_cuts_change_nothing(seed, faults):
    data = damaged((summary() + raw(range(-300, 300))) * 2, seed, faults)
    assert by_sample(decode(*pieces(data, seed))) == by_sample(decode(data))


@given(st.lists(st.binary(max_size=169)))
def test_fuzz_payloads_leave_the_link_working(payloads):
    chunks = decode(*(packet(*payload) for payload in payloads), raw([7]))
    assert counts(chunks)[-1] == 7
    assert all(np.isfinite(reading.value) for _, reading in events(chunks, 512))


def test_a_real_mindwave(recordings):
    chunks = decode((recordings / "vendor/thinkgear.bin").read_bytes())
    assert len(counts(chunks)) == 32721 and counts(chunks)[:3] == [24, 41, 36]
    assert not any(chunk.gap or chunk.contact[0] < 0.5 for chunk in chunks)
