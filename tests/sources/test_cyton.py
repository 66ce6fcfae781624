import asyncio

import numpy as np
import pytest

from bcid.errors import InputError
from tests.standins.cyton import Board
from tests.support.sources import make, opened, read_samples, refusal, samples
from tests.support.system import eventually


async def test_a_streaming_board_with_an_unwanted_daisy_is_reset_to_eight_and_stopped_at_the_end(pty):
    source = make("cyton", port=pty.link, channels=["C3", "", "C4"])
    with Board(pty, np.tile(100.0 * np.arange(16), (4, 1)), daisy=True, streaming=True) as board:
        async with opened(source) as info:
            data = samples(await read_samples(source, 20))
        await eventually(lambda: not board.streaming)
    assert (info.channels, info.rate, board.received) == (("C3", "C4"), 250, b"svcbs")
    assert data == pytest.approx(np.tile([0, 200], (len(data), 1)), abs=0.02)


async def test_a_missing_daisy_and_a_board_that_is_off_are_named(pty):
    with Board(pty) as board:
        assert "no Daisy" in str(await refusal(make("cyton", port=pty.link, daisy=True)))
        board.powered = False
        assert "cannot reach the Cyton" in str(await refusal(make("cyton", port=pty.link)))


async def test_lumps_name_the_latency_timer(pty):
    source = make("cyton", port=pty.link)
    with Board(pty) as board:
        async with opened(source):
            assert source.status() == {}
            reading = asyncio.create_task(read_samples(source, 500))
            while not reading.done():
                board.stalled = True
                await asyncio.sleep(0.45)
                board.stalled = False
                await asyncio.sleep(0.05)
            assert "latency_timer" in source.status()["warning"]


@pytest.mark.parametrize("channels", [["C3", "C3"], [""], [f"E{n}" for n in range(9)]])
def test_channels_must_fit_the_board(channels):
    with pytest.raises(InputError, match="1 to 8 inputs"):
        make("cyton", port="x", channels=channels)
