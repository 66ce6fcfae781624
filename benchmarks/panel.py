"""What open pages cost the daemon. From the top of the project: python -m benchmarks.panel"""

import asyncio
import contextlib
import tempfile
import time
from pathlib import Path

import aiohttp
import numpy as np
import psutil

from bcid.panel.feed import Feed
from tests.support.daemon import RunningDaemon
from tests.support.panel import HOME, serving

SECONDS = 20
STREAMS = [(14, 128), (64, 1000)]
CASES = {"no page": (0, True), "1 page": (1, True), "10 pages": (10, True), "10 stalled pages": (10, False)}


async def watch(http, url, reads):
    """A page on the signals screen. A stalled one still pings, which is the worst case, but never reads."""
    async with http.ws_connect(
        f"{url}live", origin=url.removesuffix("/"), timeout=aiohttp.ClientWSTimeout(ws_close=0.1)
    ) as socket:
        while True:
            await socket.send_json({"do": "ping", "id": 0, "signals": True})
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(0.5):
                    while reads:
                        await socket.receive()
                    await asyncio.Event().wait()


@contextlib.asynccontextmanager
async def pages(url, count, reads):
    async with aiohttp.ClientSession() as http:
        tasks = [asyncio.create_task(watch(http, url, reads)) for _ in range(count)]
        await asyncio.sleep(3)
        yield
        assert not any(task.done() for task in tasks)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def whole_daemon(folder, source):
    with RunningDaemon(
        folder, f'[source]\nkind = "simulator"\n{source}\n{HOME}\n[panel]\nport = 0'
    ) as daemon:
        process, url = psutil.Process(daemon.process.pid), daemon.status()["services"]["panel"]["url"]
        for name, (count, reads) in CASES.items():
            async with pages(url, count, reads):
                ticks, cpu = daemon.status()["counters"]["ticks"], sum(process.cpu_times()[:2])
                await asyncio.sleep(SECONDS)
                cpu, ticks = sum(process.cpu_times()[:2]) - cpu, daemon.status()["counters"]["ticks"] - ticks
                memory = process.memory_info().rss / 2**20
                print(f"  {name:17} {cpu / SECONDS:.1%} CPU, {memory:.1f} MiB, {ticks / SECONDS:.1f} ticks/s")


async def pieces(folder, source):
    """The CPU time of the two things that the panel does on the daemon's event loop."""
    times, originals = {"hear": [], "_send": []}, {"hear": Feed.hear, "_send": Feed._send}

    def timed(name):
        def run(*arguments):
            began = time.thread_time()
            originals[name](*arguments)
            times[name].append(time.thread_time() - began)

        return run

    Feed.hear, Feed._send = timed("hear"), timed("_send")
    async with serving(folder, source=source) as served, pages(served.url, 10, True):
        await asyncio.sleep(SECONDS)
    Feed.hear, Feed._send = originals.values()
    for name, label in {"hear": "listener, an item", "_send": "a frame"}.items():
        median, high, most = 1000 * np.percentile(times[name], [50, 99, 100])
        print(f"  {label:17} {median:.3f} ms, {high:.3f} at the 99th percentile, {most:.3f} at most")


if __name__ == "__main__":
    for channels, rate in STREAMS:
        print(f"{channels} channels at {rate} Hz")
        for measure in (whole_daemon, pieces):
            with tempfile.TemporaryDirectory() as scratch:
                asyncio.run(measure(Path(scratch), f"channels = {channels}\nrate = {rate}"))
