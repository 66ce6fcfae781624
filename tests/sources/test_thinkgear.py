import termios

import numpy as np
import pytest

from bcid.errors import DeviceError, InputError
from tests.standins.thinkgear import MICROVOLTS_PER_COUNT, Dongle, MindWave, summary
from tests.support.sources import make, opened, read_samples, read_until, refusal, samples


async def test_it_reads_every_sample_in_few_chunks_and_sends_nothing(pty):
    source = make("thinkgear", port=pty.link, baud=38400)
    with MindWave(pty) as headset:
        async with opened(source):
            headset.play(np.arange(1000, 1256) * MICROVOLTS_PER_COUNT)
            chunks = await read_until(
                source, lambda chunks: samples(chunks).max() > 1254.5 * MICROVOLTS_PER_COUNT
            )
            assert pty.baud_code == termios.B38400
    counts = samples(chunks)[:, 0] / MICROVOLTS_PER_COUNT
    assert counts[counts >= 1000].tolist() == list(range(1000, 1256))
    assert len(counts) / len(chunks) > 8
    assert headset.received == b""


async def test_what_waited_in_the_port_is_thrown_away(pty):
    source = make("thinkgear", port=pty.link)
    with MindWave(pty) as headset:
        headset.send(summary(attention=99))
        async with opened(source):
            chunks = await read_samples(source, 64)
    assert all(event.value != 99 for chunk in chunks for event in chunk.events)


@pytest.mark.parametrize(("dongle", "command"), [("any", b"\xc2"), ("F64F", b"\xc0\xf6\x4f")])
@pytest.mark.parametrize("connected", [False, True])
async def test_the_dongle_is_told_to_connect_and_reports_the_loss(pty, dongle, command, connected):
    source = make("thinkgear", port=pty.link, dongle=dongle)
    with Dongle(pty, connected=connected) as device:
        async with opened(source):
            await read_samples(source, 32)
            assert (device.received, pty.baud_code) == (b"\xc1" + command, termios.B115200)
            device.drop()
            with pytest.raises(DeviceError, match="dongle has lost"):
                await read_samples(source, 10**6)


async def test_someone_elses_headset_is_never_read(pty):
    with Dongle(pty, nearby=b"\x12\x34", connected=True):
        assert "finds no headset" in str(await refusal(make("thinkgear", port=pty.link, dongle="F64F")))


async def test_a_dongle_that_is_not_configured_is_named(pty):
    with Dongle(pty) as device:
        device.speed = 20
        assert 'dongle = "any"' in str(await refusal(make("thinkgear", port=pty.link), 1))
    assert device.received == b""


async def test_a_wrong_baud_rate_is_named(pty):
    with MindWave(pty) as headset:
        headset.garbled = True
        assert "not ThinkGear at 57600 baud" in str(await refusal(make("thinkgear", port=pty.link), 1))


async def test_a_board_with_no_raw_wave_is_named(pty):
    with MindWave(pty) as toy:
        toy.stream = lambda *_: toy.send(summary())
        assert "no raw wave" in str(await refusal(make("thinkgear", port=pty.link), 1))


def test_a_bad_headset_id_is_refused():
    with pytest.raises(InputError, match="battery bay"):
        make("thinkgear", port="x", dongle="mine")
