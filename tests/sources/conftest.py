import pytest
from bleak.backends.bluezdbus import manager

from bcid.sources import bluetooth, muse
from tests.standins.bluez import hang_up, private_bus
from tests.standins.rigs import CHANNELS
from tests.support.pty import Pty


@pytest.fixture
def pty(tmp_path):
    return Pty(tmp_path / "headset")


@pytest.fixture
async def system_bus(tmp_path, monkeypatch):
    monkeypatch.setattr(bluetooth, "SCAN_S", 1.0)
    monkeypatch.setattr(muse, "COMMAND_GAP_S", 0.02)
    with private_bus(tmp_path) as address:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield
        while manager._global_instances:  # bleak offers no way to close its own connection
            if bus := manager._global_instances.popitem()[1]._bus:
                await hang_up(bus)


@pytest.fixture(params=CHANNELS)
def name(request):
    """Each headset's stand-in in turn."""
    if request.param in ("muse", "athena"):
        request.getfixturevalue("system_bus")
    return request.param
