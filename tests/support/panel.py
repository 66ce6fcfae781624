"""The real daemon with its panel, on the test's own event loop, and a page without a browser."""

import asyncio
import contextlib
import itertools
import time
import tomllib
from dataclasses import dataclass

import aiohttp

from bcid.daemon.config import config_from
from bcid.daemon.daemon import Daemon

HOME = """
[buttons.big]
[actuators.house]
kind = "virtual"
[controls.home]
kind = "home"
switch = { button = "big", at_once = true }
devices = { Lamp = { actuator = "house", switch = "lamp" } }
"""


class Page:
    def __init__(self, socket):
        self.socket = socket
        self.unasked = []  # what came while it waited for something else
        self._ids = itertools.count()

    async def send(self, do, **fields):
        await self.socket.send_json({"do": do, "at": time.monotonic(), **fields})

    async def until(self, wanted):
        """Pings as it waits, as a page does."""
        async with asyncio.timeout(60):
            while not wanted(message := await self.socket.receive_json()):
                self.unasked.append(message)
                if message["type"] == "frame":
                    await self.send("ping", signals=True)
        return message

    async def ask(self, do, **fields):
        await self.send(do, id=(number := next(self._ids)), **fields)
        return await self.until(lambda message: message.get("id") == number)

    async def frame(self, wanted=lambda _: True):
        await self.send("ping", signals=True)
        return await self.until(lambda message: message["type"] == "frame" and wanted(message))


@dataclass
class Served:
    daemon: Daemon
    http: aiohttp.ClientSession
    url: str
    heard: list  # all that the daemon has told its listeners
    _stack: contextlib.AsyncExitStack

    @property
    def origin(self):
        return self.url.removesuffix("/")

    async def get(self, path, method="GET", **headers):
        async with self.http.request(
            method, self.url + path, headers=headers, allow_redirects=False
        ) as answer:
            answer.content_text = await answer.text()
            return answer

    async def page(self, **headers):
        socket = self.http.ws_connect(self.url + "live", headers={"Origin": self.origin, **headers})
        return Page(await self._stack.enter_async_context(socket))

    def events(self, kind):
        return [item for item in self.heard if isinstance(item, kind)]


@contextlib.asynccontextmanager
async def serving(folder, toml=HOME, source="", panel="port = 0"):
    text = f'[source]\nkind = "simulator"\n{source}\n{toml}\n[daemon]\nstate_dir = "state"\n[panel]\n{panel}'
    daemon = Daemon(lambda: config_from(tomllib.loads(text), folder / "bcid.toml"))
    running, ready = asyncio.create_task(daemon.run()), asyncio.create_task(daemon.ready.wait())
    try:
        await asyncio.wait([running, ready], return_when=asyncio.FIRST_COMPLETED)
        if running.done():
            await running
        async with contextlib.AsyncExitStack() as stack:
            session = aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar())
            http, heard = await stack.enter_async_context(session), []
            stack.enter_context(daemon.listening(heard.append))
            yield Served(daemon, http, daemon.status()["services"]["panel"]["url"], heard, stack)
    finally:
        ready.cancel()
        daemon.finish()
        await running
