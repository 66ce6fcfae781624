import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.wire.cyton import MICROVOLTS_PER_COUNT, CytonStream
from tests.standins.cyton import packet
from tests.support.noise import damaged, pieces


def stream(counters):
    return b"".join(packet(n, [n] * 8) for n in counters)


def decode(*parts, daisy=False):
    """The packets lost before each sample, and its first and last channel in counts."""
    parser = CytonStream(daisy=daisy)
    return [
        (round(chunk.gap * 250) * (n == 0), *np.round(row[[0, -1]] / MICROVOLTS_PER_COUNT))
        for part in (*parts, b"\xa0")
        for chunk in parser.feed(part)
        for n, row in enumerate(chunk.data)
    ]


def test_counts_become_microvolts_whatever_the_footer():
    (chunk,) = CytonStream(daisy=False).feed(
        b"".join(packet(n, [-4096, 2**23 - 1] * 4, 0xC6) for n in range(3))
    )
    assert chunk.data[0, :2] == pytest.approx([-91.553, 187500], abs=1e-3)


def test_the_counter_wraps_and_shows_loss():
    decoded = decode(stream([254, 255, 256, 260, 261]))
    assert [(lost, n) for lost, n, _ in decoded] == [(0, 254), (0, 255), (0, 256), (3, 260), (0, 261)]


def test_a_torn_packet_that_happens_to_end_in_a_footer_is_dropped():
    torn = packet(2, [0] * 8)[:20] + packet(3, [-0x3F3F40] * 8)  # every data byte is C0
    assert [(lost, n) for lost, n, _ in decode(stream([0, 1]) + torn + stream([4]))] == [
        (0, 0), (0, 1), (1, -0x3F3F40), (0, 4),
    ]  # fmt: skip


def test_a_daisy_pairs_odd_with_even_and_drops_halves():
    decoded = decode(stream([252, 253, 254, 255, 256, 257, 260, 261, 262]), daisy=True)
    assert decoded == [(0, 253, 254), (0, 255, 256), (4, 261, 262)]


@given(st.integers(), st.integers(0, 30), st.booleans())
def test_fuzz_damage_never_raises_and_cuts_change_nothing(seed, faults, daisy):
    data = damaged(stream(range(200)), seed, faults) + stream(range(200, 211))
    whole = decode(data, daisy=daisy)
    assert decode(*pieces(data, seed), daisy=daisy) == whole and whole[-1][2] == 210
