import numpy as np
import pytest

from bcid.sources import muse
from tests.standins.bluez import bluez
from tests.standins.muse import Athena, Classic
from tests.support.sources import make, opened, read_samples, read_until, refusal

pytestmark = pytest.mark.usefixtures("system_bus")


@pytest.mark.parametrize(("kind", "start"), [(Classic, "h p21 s d"), (Athena, "v6 s h p21 s dc001 dc001 L1")])
async def test_each_model_is_started_its_own_way_and_halted(kind, start):
    source = make("muse")
    async with bluez(band := kind()) as (peripheral,):
        async with opened(source) as info:
            chunks = await read_samples(source, 150)
        assert not peripheral.device.values["Connected"]
    assert band.commands == [*start.split(), "h"]
    assert info.channels == ("TP9", "AF7", "AF8", "TP10")
    assert chunks[-1].gyro == pytest.approx(np.tile(band.gyro, (len(chunks[-1].data), 1)), abs=0.01)
    assert source.status()["battery"] == 80


async def test_it_is_kept_alive(monkeypatch):
    monkeypatch.setattr(muse, "KEEP_ALIVE_S", 0.1)
    source = make("muse", address="muse-0001")
    async with bluez(band := Classic()), opened(source):
        await read_until(source, lambda _: band.commands.count("k") >= 2)


async def test_of_two_none_is_guessed_and_a_stranger_never_replaces_ours():
    source = make("muse")
    async with bluez(Classic(), Classic(name="Muse-0002", address="00:55:DA:B0:00:02")) as (ours, other):
        assert "Muse-0001 (00:55:DA:B0:00:01), Muse-0002" in str(await refusal(source))
        other.unplug()
        async with opened(source):
            pass
        ours.unplug()
        other.plug()
        assert "Waiting for 00:55:DA:B0:00:01" in str(await refusal(source))


async def test_a_link_left_by_a_killed_process_is_taken_over_but_one_in_use_is_not():
    first = make("muse", address="Muse-0001")
    async with bluez(Classic()) as (peripheral,):
        peripheral.device.change(Connected=True)
        async with opened(first):
            assert "Waiting for a Muse" in str(await refusal(make("muse")))
            assert peripheral.device.values["Connected"]


async def test_each_failure_of_bluetooth_has_its_cure():
    assert "Install bluez" in str(await refusal(make("muse")))
    async with bluez(Classic()) as (peripheral,):
        peripheral.device.refusing = True
        assert "Cannot connect to Muse-0001" in str(await refusal(make("muse")))


async def test_an_adapter_that_is_off_is_named():
    async with bluez(Classic(), powered=False):
        assert "No powered Bluetooth adapters" in str(await refusal(make("muse")))
