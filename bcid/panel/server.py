"""The panel as a service of the daemon: its settings, its port and its link."""

import asyncio
import contextlib
import fcntl
import io
import logging
import os
import socket
from pathlib import Path
from typing import Annotated

from aiohttp import web
from pydantic import Field, StringConstraints

from bcid.daemon.hub import Hub, Service
from bcid.daemon.log import log
from bcid.errors import BcidError, InputError
from bcid.events import Json
from bcid.panel.access import Guard, is_loopback, keep_token, local_name
from bcid.panel.desk import Desk
from bcid.panel.feed import Feed
from bcid.panel.practice import Practice
from bcid.panel.site import Site
from bcid.settings import Settings

MAX_CONNECTIONS = 96  # beside the open pages; more could use up the descriptors that the motors need
EVERYWHERE = ("0.0.0.0", "::")
SIOCGIFADDR = 0x8915

HostName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_.:-]+$", max_length=253, to_lower=True)]


class PanelSettings(Settings):
    host: HostName = Field(
        "127.0.0.1", description="The address to listen on; all but loopback need the token"
    )
    port: int = Field(8765, ge=0, le=65535, description="0 takes any free port")
    hosts: tuple[HostName, ...] = Field((), description="More names by which the panel is reached")

    @property
    def needs_token(self) -> bool:
        """A further name means a proxy or a tunnel, which opens even a loopback port to others."""
        return bool(self.hosts) or not is_loopback(self.host)


def _network_address() -> str:
    """This computer's address on the interface of its default route, or else its name."""
    with contextlib.suppress(OSError, StopIteration), socket.socket(type=socket.SOCK_DGRAM) as handle:
        routes = (line.split() for line in Path("/proc/net/route").read_text().splitlines())
        interface = next(route[0] for route in routes if route[1] == "00000000")
        return socket.inet_ntoa(fcntl.ioctl(handle, SIOCGIFADDR, interface.encode().ljust(64, b"\0"))[20:24])
    return local_name()


def _qr_code(url: str) -> str:
    import segno

    text = io.StringIO()
    segno.make(url, error="l").terminal(text, compact=True, border=2)
    return text.getvalue()


class Panel(Service[PanelSettings]):
    Settings = PanelSettings

    def __init__(self, settings: PanelSettings) -> None:
        super().__init__(settings)
        self._stack = contextlib.AsyncExitStack()
        self._url: str | None = None

    async def start(self, hub: Hub) -> None:
        host, hosts = self.settings.host, self.settings.hosts
        token = keep_token(hub.state_dir) if self.settings.needs_token else None
        self._guard = Guard(token, (host, *hosts))
        practice = Practice(hub)
        self._feed = Feed(hub, practice)
        self._desk = Desk(hub, practice, self._feed)
        self._stack.push_async_callback(practice.close)
        self._stack.push_async_callback(self._desk.close)
        self._port = await self._listen(Site(hub, self._guard, self._feed, self._desk))
        self._stack.enter_context(hub.listening(self._feed.hear))
        self._stack.enter_context(hub.answering("link", self._link))
        self._url = self._address()
        hint = {"hint": "`bcid ctl link` shows the link for a phone"} if token else {}
        log.info("panel open", url=self._url, **hint)

    async def run(self, hub: Hub) -> None:
        await self._feed.run()

    async def close(self) -> None:
        self._url = None
        await self._stack.aclose()

    def status(self) -> Json:
        if self._url is None:
            return {}
        refusals = self._guard.refusals + self._desk.refusals
        return {"url": self._url, "clients": len(self._feed.clients), "refusals": refusals}

    def _address(self) -> str:
        host = self.settings.host
        if not is_loopback(host) and self.settings.hosts:
            host = self.settings.hosts[0]
        elif host in EVERYWHERE:
            host = _network_address()
        return f"http://{f'[{host}]' if ':' in host else host}:{self._port}/"

    async def _link(self, _: Json) -> Json:
        self._url = self._address()  # the network may have come up since the start
        url = f"{self._url}?token={self._guard.token}" if self._guard.token else self._url
        return {"url": url, "qr": await asyncio.to_thread(_qr_code, url)}

    async def _listen(self, site: Site) -> int:
        # aiohttp would log each malformed request, at a stranger's pace and with any token in it.
        silent = logging.Logger("bcid.panel.http", logging.CRITICAL + 1)
        runner = web.AppRunner(
            site.application(), access_log=None, logger=silent, shutdown_timeout=0.2, keepalive_timeout=15,
            handler_cancellation=True,
        )  # fmt: skip
        await runner.setup()
        self._stack.push_async_callback(runner.cleanup)
        http = runner.server
        assert http is not None

        def hang_up(lines: list[asyncio.Transport]) -> None:
            for line in lines:
                line.abort()

        def lines() -> list[asyncio.Transport]:
            return [connection.transport for connection in http.connections if connection.transport]

        def accept() -> asyncio.Protocol:
            # The oldest make room, so that idle connections cannot keep a stop out.
            hang_up([line for line in lines() if line not in site.lines][:-MAX_CONNECTIONS])
            return http()

        host, port = self.settings.host, self.settings.port
        try:
            server = await asyncio.get_running_loop().create_server(
                accept, "127.0.0.1" if host == "localhost" else host, port, backlog=32
            )
        except (socket.gaierror, UnicodeError):
            raise InputError(f"panel.host: there is no address '{host}'. Use 127.0.0.1 or 0.0.0.0.") from None
        except OSError as error:
            cause = os.strerror(error.errno).lower() if error.errno else "it is not this computer's address"
            raise BcidError(
                f"The panel cannot listen on {host} port {port}: {cause}. Change `host` or `port` in [panel]."
            ) from None
        self._stack.callback(lambda: hang_up(lines()))
        self._stack.callback(server.close)
        return int(server.sockets[0].getsockname()[1])
