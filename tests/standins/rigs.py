"""Every headset's stand-in behind one face: a `[source]` table, and a device that can fail."""

import contextlib
import inspect
import json

from tests.standins.bluez import bluez
from tests.standins.cortex import Service
from tests.standins.cyton import Board
from tests.standins.lsl import Sender, electrodes
from tests.standins.muse import Athena, Classic
from tests.standins.thinkgear import MindWave
from tests.support.pty import Pty

CHANNELS = {"thinkgear": 1, "lsl": 4, "muse": 4, "athena": 4, "cyton": 8, "daisy": 16, "cortex": 14}
RATES = {"thinkgear": 512, "lsl": 250, "muse": 256, "athena": 256, "cyton": 250, "daisy": 125, "cortex": 128}


@contextlib.asynccontextmanager
async def rig(name, folder, data):
    """`data` is (samples, channels) in µV. The device has `silent`, `cut`, `unplug` and `plug`."""
    pty = Pty(folder / "headset")
    if name == "thinkgear":
        with MindWave(pty, data=data) as device:
            yield {"kind": name, "port": str(pty.link)}, device
    elif name in ("cyton", "daisy"):
        with Board(pty, data, daisy=name == "daisy") as device:
            yield {"kind": "cyton", "port": str(pty.link), "daisy": name == "daisy"}, device
    elif name == "lsl":
        with Sender(electrodes("TP9", "AF7", "AF8", "TP10"), data=data) as device:
            yield {"kind": name, "name": device.name}, device
    elif name == "cortex":
        async with Service(folder, data) as device:
            yield {"kind": name, **device.table}, device
    else:
        async with bluez((Athena if name == "athena" else Classic)(data)) as (device,):
            yield {"kind": "muse", "address": device.band.address}, device


async def do(action):
    """Some stand-ins live on the event loop, and some in a thread."""
    if inspect.isawaitable(result := action()):
        await result


def source_toml(table):
    return "[source]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
