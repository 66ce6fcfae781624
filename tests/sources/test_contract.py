"""What the daemon may expect of every source."""

import asyncio
import threading

import numpy as np
import pytest

from bcid import registry
from bcid.errors import DeviceError
from tests.standins.rigs import CHANNELS, RATES, do, rig
from tests.standins.thinkgear import raw
from tests.support.sources import make, opened, read_samples, read_until, refusal, samples
from tests.support.system import eventually

PERIOD = 100


def ramps(channels):
    """Each channel climbs 2 µV a sample, 10 µV above the one before, so a lost or torn sample shows."""
    return 2.0 * np.arange(PERIOD)[:, None] + 10.0 * np.arange(channels) - 100


def assert_whole(chunks, *, gaps_are_marked=True):
    data = samples(chunks)
    assert data.dtype == np.float64
    assert data - data[:, :1] == pytest.approx(
        np.broadcast_to(10.0 * np.arange(data.shape[1]), data.shape), abs=0.6
    )
    places = np.round((data[:, 0] - 4200 * (data[0, 0] > 2000) + 100) / 2)
    assert set(places) <= set(range(PERIOD))
    marked = np.cumsum([0] + [len(chunk.data) for chunk in chunks])[:-1][[c.gap > 0 for c in chunks]]
    breaks = np.flatnonzero(np.diff(places) % PERIOD != 1) + 1
    assert not gaps_are_marked or set(breaks) <= set(marked)


@pytest.fixture
async def headset(name, tmp_path):
    async with rig(name, tmp_path, ramps(CHANNELS[name])) as (table, device):
        yield make(**table), device


async def fall_silent(source):
    """Take what was under way, and return it with a read that stays unanswered."""
    chunks = []
    while (await asyncio.wait([reading := asyncio.create_task(source.read())], timeout=0.6))[0]:
        chunks.append(reading.result())
    return chunks, reading


@pytest.mark.parametrize("kind", ["replay", "simulator"])
async def test_a_source_with_no_link_to_lose_opens_reads_and_closes_alike(kind, tmp_path):
    (file := tmp_path / "capture.bin").write_bytes(raw(range(2000)))
    source = make(kind, **{"file": file} if kind == "replay" else {})
    for _ in range(2):
        async with opened(source) as info:
            assert info.offers <= source.offers and source.expected in (None, info)
            data = samples(await read_samples(source, 60))
            assert data.shape[1] == len(info.channels) and np.isfinite(data).all()
    await source.close()


def test_every_built_in_source_is_covered():
    assert set(registry.BUILT_IN["source"]) <= {*CHANNELS, "replay", "simulator"}


async def test_absent_at_start_then_there_then_gone_then_back(name, headset):
    source, device = headset
    await do(device.unplug)
    assert str(await refusal(source)).count(".") >= 2  # a cause and a cure
    for _ in range(2):
        await do(device.plug)
        async with opened(source) as info:
            assert (len(info.channels), info.rate) == (CHANNELS[name], RATES[name])
            assert info.offers <= source.offers and source.expected in (None, info)
            chunks = await read_samples(source, 60)
            assert_whole(chunks)
            assert not any(chunk.gap for chunk in chunks)
            await do(device.unplug)
            # Before liblsl 1.18 an outlet may end in silence, which is the daemon's to notice.
            with pytest.raises((DeviceError, TimeoutError) if name == "lsl" else DeviceError):
                await asyncio.wait_for(read_until(source, lambda _: False), 10)


async def test_a_cut_mid_packet_is_silence_and_then_no_torn_sample(name, headset):
    source, device = headset
    async with opened(source):
        chunks = await read_samples(source, 30)
        await do(device.cut)
        last, reading = await fall_silent(source)
        device.silent = False
        resumed = [await reading, *await read_samples(source, 60)]
    # ThinkGear has no counter: only the daemon's clock can see that gap.
    assert_whole(chunks + last + resumed, gaps_are_marked=name != "thinkgear")


async def test_open_and_read_can_be_cancelled_and_nothing_is_left_behind(headset):
    source, device = headset
    async with opened(source):  # libraries start what they keep for good
        pass

    def held():
        return {*threading.enumerate(), *asyncio.all_tasks()}

    before = held()
    for delay in (0, 0.002, 0.1):
        opening = asyncio.create_task(source.open())
        await asyncio.sleep(delay)
        opening.cancel()
        await asyncio.gather(opening, return_exceptions=True)
        await source.close()
        await eventually(lambda: held() <= before)
    source = type(source)(source.settings)
    async with opened(source):  # a port that was left open would refuse this
        device.silent = True
        (await fall_silent(source))[1].cancel()
    await source.close()
    await eventually(lambda: held() <= before)
