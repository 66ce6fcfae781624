"""Faults that must not disturb the driving: of the broker, of a lamp's relay board and of browsers."""

import asyncio
import contextlib
import random
import threading
import time

import aiohttp


class Nuisance(threading.Thread):
    def __init__(self, seed, broker, relays, url, counts, pause_s):
        super().__init__(daemon=True)
        self.ending = threading.Event()
        self._random, self._counts, self._pause_s = random.Random(seed), counts, pause_s
        self._broker, self._relays, self._url = broker, relays, url

    def run(self):
        faults = [
            *(("broker", kind) for kind in ("unplugged", "stalled", "babbling", "killed")),
            *(("relays", kind) for kind in ("unplugged", "stalled", "babbling")),
            *(("browser", kind) for kind in ("stalled", "babbling", "flooding", "dropped")),
        ]
        while not self.ending.wait(self._random.uniform(0, 2 * self._pause_s)):
            who, kind = self._random.choice(faults)
            seconds = self._random.uniform(0.1, 1.5)
            if who == "browser":
                asyncio.run(self._browse(kind, seconds))
            else:
                self._break(self._broker if who == "broker" else self._relays, kind, seconds)
            self._counts[f"{who} {kind}"] += 1

    def _break(self, device, kind, seconds):
        if kind == "killed":
            device.kill()
            time.sleep(seconds)
            device.launch()
        elif kind == "stalled":
            device.stall()
            time.sleep(seconds)
            device.stall(False)
        else:
            if kind == "babbling":
                device.babble(self._random.randbytes(40))
                time.sleep(seconds / 2)
            device.unplug()
            time.sleep(seconds / 2)
            device.plug()

    async def _browse(self, kind, seconds):
        async def page(http):
            socket = await http.ws_connect(f"{self._url}live", origin=self._url.removesuffix("/"))
            await socket.send_json({"do": "ping", "signals": True})
            for _ in range(200 * (kind == "flooding")):
                await socket.send_json({"do": "ping", "id": 1})
            if kind == "babbling":
                await socket.send_str(self._random.randbytes(self._random.choice([9, 9000])).hex())
            await asyncio.sleep(0 if kind == "dropped" else seconds)

        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(5), aiohttp.ClientSession() as http:
                pages = [page(http) for _ in range(10 if kind == "stalled" else 2)]
                await asyncio.gather(*pages, return_exceptions=True)
