"""What each headset costs the real daemon, streaming and absent, and how long its driver holds a sample.

Run from the checkout: python -m benchmarks.headsets [NAME...]
"""

import asyncio
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "tests/lsl_loopback.cfg")

from tests.standins.bluez import private_bus
from tests.standins.rigs import CHANNELS, RATES, do, rig, source_toml
from tests.support.daemon import RunningDaemon
from tests.support.sources import make, opened
from tests.support.system import eventually

SECONDS = 20
BACK_OFF_S = 20  # for the retries to have slowed down


def usage(pid):
    """CPU seconds of the whole process, and the times that its event loop has slept."""
    status = Path(f"/proc/{pid}/status").read_text()
    sleeps = int(status.split("\nvoluntary_ctxt_switches:")[1].split()[0])
    return np.array([time.clock_gettime(~pid << 3 | 2), sleeps])  # the id of that process's CPU clock


async def cost(pid):
    before = usage(pid)
    await asyncio.sleep(SECONDS)
    cpu, sleeps = (usage(pid) - before) / SECONDS
    return f"{cpu:6.2%} of a core, {sleeps:5.1f} wake-ups/s"


async def delay(name, table, device):
    """From the stand-in's sending of a tick's last sample to the driver's handing it over."""
    sent, step, rate = {}, device.step, RATES[name]

    def timed(first, count):
        sent.update(dict.fromkeys(range(first, first + count), time.monotonic()))
        step(first, count)

    device.step, device.interval = timed, 1 / rate
    source, count, delays = make(**table), 0, []
    async with opened(source):
        while count < SECONDS * rate:
            data = (await source.read()).data[:, 0]
            now, newest = time.monotonic(), max(sent.copy())
            for n, value in enumerate(data, start=count + 1):
                if n * 8 // rate > (n - 1) * 8 // rate:
                    delays.append(now - sent[newest - (newest - round(value)) % 400])
            count += len(data)
    return "delay {:.1f} ms median, {:.1f} ms 99th percentile".format(*np.percentile(delays, [50, 99]) * 1000)


async def measure(name, folder):
    noise = np.random.default_rng(0).normal(0, 20, (RATES[name] * 5, CHANNELS[name]))
    async with rig(name, folder, noise) as (table, device):
        with await asyncio.to_thread(RunningDaemon(folder, source_toml(table)).__enter__) as daemon:
            await eventually(lambda: "source connected" in daemon.log)
            print(f"{name:10} streaming: {await cost(daemon.process.pid)}")
            await do(device.unplug)
            await asyncio.sleep(BACK_OFF_S)
            print(f"{name:10} absent:    {await cost(daemon.process.pid)}")
    if name in ("thinkgear", "lsl"):
        async with rig(name, folder, np.tile(np.arange(400.0)[:, None], CHANNELS[name])) as (table, device):
            print(f"{name:10} {await delay(name, table, device)}")


if __name__ == "__main__":
    for name in sys.argv[1:] or CHANNELS:
        with tempfile.TemporaryDirectory() as folder, private_bus(Path(folder)) as address:
            os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = address
            asyncio.run(measure(name, Path(folder)))
