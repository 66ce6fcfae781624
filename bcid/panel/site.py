"""The panel's routes."""

import asyncio
import contextlib
import time
from pathlib import Path

from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from bcid.backoff import describe
from bcid.daemon.hub import Hub
from bcid.daemon.log import log
from bcid.errors import BcidError
from bcid.panel import metrics
from bcid.panel.access import HEADERS, Guard
from bcid.panel.client import Client, encode
from bcid.panel.desk import Desk
from bcid.panel.feed import Feed
from bcid.panel.messages import MAX_BYTES
from bcid.panel.player import Player

MAX_CLIENTS = 16
PATIENCE_S = 5.0  # silence after which a page loses its place
STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class Site:
    def __init__(self, hub: Hub, guard: Guard, feed: Feed, desk: Desk) -> None:
        self._hub, self._guard, self._feed, self._desk = hub, guard, feed, desk
        self._player = Player(hub.state_dir)
        self._files = {f"/{path.relative_to(STATIC)}": path for path in STATIC.rglob("*.*")}
        self._files["/"] = STATIC / "index.html"
        self._kinds = sorted(path.stem for path in STATIC.glob("views/*.js"))
        self.lines: set[asyncio.BaseTransport | None] = set()  # of the open pages

    def application(self) -> web.Application:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._guard.check(request)
            try:
                return await handler(request)
            except BcidError as error:
                raise web.HTTPBadRequest(text=str(error)) from None
            except (web.HTTPException, ConnectionError):
                raise
            except Exception as error:
                log.error("a page's request failed", path=request.path, detail=describe(error))
                raise

        async def harden(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(HEADERS)

        application = web.Application(middlewares=[guarded], client_max_size=MAX_BYTES)
        application.on_response_prepare.append(harden)
        application.add_routes(
            [
                web.get("/live", self._live),
                web.post("/stop", self._stop),
                web.get("/metrics", self._metrics),
                web.get("/recordings", self._recordings),
                web.get("/spectra", self._spectra),
                *(web.get(route, self._file) for route, path in self._files.items() if path.suffix in _TYPES),
            ]
        )
        return application

    async def _file(self, request: web.Request) -> web.StreamResponse:
        path = self._files[request.path]
        return web.FileResponse(path, headers={"Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8"})

    async def _stop(self, _: web.Request) -> web.Response:
        """A second way to stop, which needs no place among the pages."""
        await self._desk.stop()
        return web.Response(status=204)

    async def _metrics(self, _: web.Request) -> web.Response:
        text = metrics.exposition(self._hub.status())
        return web.Response(
            body=text.encode(errors="replace"), headers={"Content-Type": metrics.CONTENT_TYPE}
        )

    async def _recordings(self, _: web.Request) -> web.Response:
        return web.json_response(text=encode({"recordings": await self._player.recordings()}))

    async def _spectra(self, request: web.Request) -> web.Response:
        return web.json_response(body=await self._player.spectra(request.query.get("name", "")))

    async def _live(self, request: web.Request) -> web.StreamResponse:
        if len(self.lines) >= MAX_CLIENTS:
            self._guard.refusals += 1
            raise web.HTTPServiceUnavailable(text=f"{MAX_CLIENTS} pages are open already. Close one.\n")
        socket = web.WebSocketResponse(max_msg_size=MAX_BYTES, compress=False, timeout=0.5)
        client, line = Client(), request.transport
        self.lines.add(line)
        try:
            await socket.prepare(request)
            client.reply(
                {"type": "hello", "now": time.monotonic(), "page": client.page, "kinds": self._kinds}
            )
            self._feed.join(client)
            await self._converse(socket, client)
        finally:
            self.lines.discard(line)
            self._feed.clients.discard(client)
            self._desk.part(client)
            if socket.prepared and line:
                # A polite close would wait for ever on a page that no longer reads.
                line.abort()
        return socket

    async def _converse(self, socket: web.WebSocketResponse, client: Client) -> None:
        async def deliver() -> None:
            with contextlib.suppress(ConnectionError):
                await client.deliver(socket.send_str)

        delivery = asyncio.create_task(deliver())
        try:
            with contextlib.suppress(TimeoutError, ConnectionError):
                while True:
                    async with asyncio.timeout(PATIENCE_S):
                        message = await socket.receive()
                    if message.type not in (WSMsgType.TEXT, WSMsgType.BINARY):
                        break
                    await self._desk.hear(client, message.data)
                    await asyncio.sleep(0)  # a flood is read one message a turn, between the engine's
        finally:
            delivery.cancel()
            await asyncio.wait([delivery])
