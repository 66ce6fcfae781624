import asyncio
import socket
import stat
from urllib.parse import urlsplit

import aiohttp
import pytest

from bcid.errors import BcidError, InputError
from bcid.panel.access import TOKEN_FILE, keep_token
from bcid.panel.server import MAX_CONNECTIONS, PanelSettings
from bcid.panel.site import MAX_CLIENTS, STATIC
from tests.support.daemon import RunningDaemon
from tests.support.panel import serving
from tests.support.system import eventually

PROXIED = 'port = 0\nhosts = ["Chair.example"]'
ROUTES = ["", "app.js", "metrics", "recordings", "spectra?name=a.xdf", "live"]


@pytest.mark.parametrize(
    ("settings", "needed"),
    [
        ({}, False),
        ({"host": "localhost"}, False),
        ({"host": "::1"}, False),
        ({"host": "0.0.0.0"}, True),
        ({"host": "::"}, True),
        ({"host": "192.168.1.20"}, True),
        ({"host": "localhost.example"}, True),
        ({"hosts": ["chair.example"]}, True),
    ],
)
def test_every_address_but_loopback_needs_the_token(settings, needed):
    assert PanelSettings(**settings).needs_token is needed


async def test_on_loopback_only_a_loopback_name_is_served(tmp_path):
    async with serving(tmp_path) as served:
        assert urlsplit(served.url).hostname == "127.0.0.1"
        for host in ("localhost:9000", "127.0.0.1", "[::1]:80", "LOCALHOST."):
            assert (await served.get("", Host=host)).status == 200, host
        for host in ("other.example", "127.0.0.1.example", "localhost@other.example", "192.168.1.20", ""):
            assert (await served.get("", Host=host)).status == 403, host
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await served.page(Host="other.example", Origin="http://other.example")
        assert not (tmp_path / "state" / TOKEN_FILE).exists()


async def test_another_site_can_neither_connect_nor_post(tmp_path):
    async with serving(tmp_path) as served:
        served.daemon.arm()
        for origin in ("http://other.example", "null", "", "http://127.0.0.1:1", f"{served.origin}.example"):
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await served.page(Origin=origin)
            assert (await served.get("stop", "POST", Origin=origin)).status == 403
        assert (await served.get("stop", "POST")).status == 403
        assert (await served.get("stop")).status == 405
        assert served.daemon.status()["safety"] != "disarmed"
        assert (await served.get("stop", "POST", Origin=served.origin)).status == 204
        assert served.daemon.status()["safety"] == "disarmed"


async def test_the_link_is_swapped_for_a_cookie_that_opens_every_route(tmp_path):
    async with serving(tmp_path, panel=PROXIED) as served:
        link = await served.daemon.ask({"do": "link"})
        token = link["url"].partition("?token=")[2]
        assert len(token) >= 32 and "█" in link["qr"]
        for route in [*ROUTES, "?token=wrong", "?token=é", f"?token={token[:-1]}", f"metrics?token={token}"]:
            assert (await served.get(route)).status == 401, route
        assert (await served.get("stop", "POST", Origin=served.origin)).status == 401
        with pytest.raises(aiohttp.WSServerHandshakeError, match="401"):
            await served.page()

        welcome = await served.get(f"?token={token}")
        assert (welcome.status, welcome.headers["Location"]) == (303, "/")
        cookie, _, flags = welcome.headers["Set-Cookie"].partition(";")
        assert "HttpOnly" in flags and "SameSite" in flags
        assert (await served.get("", Cookie=cookie)).status == 200
        assert token not in str(await (await served.page(Cookie=cookie)).frame())
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await served.page(Cookie=cookie, Origin="http://other.example")

        bearer = {"Authorization": f"Bearer {token}"}
        for host, status in {"chair.example": 200, "192.168.1.20:8765": 200, "other.example": 403}.items():
            assert (await served.get("metrics", Host=host, **bearer)).status == status


def test_the_token_is_private_lasts_and_is_shown_only_on_request(tmp_path, bcid):
    with RunningDaemon(tmp_path, f'[source]\nkind = "simulator"\n[panel]\n{PROXIED}') as daemon:
        token = keep_token(daemon.state_dir)
        assert f"?token={token}" in bcid("ctl", "-c", daemon.config, "link").stdout
        address = urlsplit(daemon.status()["services"]["panel"]["url"])
        with socket.create_connection((address.hostname, address.port)) as line:
            line.sendall(f"GET /?token={token} NOT HTTP\r\n\r\n".encode())
            assert b" 400 " in line.recv(100)
        assert token not in str(daemon.status())
    assert token not in daemon.log
    assert stat.S_IMODE((daemon.state_dir / TOKEN_FILE).stat().st_mode) == 0o600


@pytest.mark.parametrize("content", ["", "short", "é" * 40])
def test_a_damaged_token_opens_nothing(tmp_path, content):
    (tmp_path / TOKEN_FILE).write_text(content)
    with pytest.raises(InputError, match="Delete it"):
        keep_token(tmp_path)


async def test_every_answer_carries_the_policy_and_only_the_pages_files_are_served(tmp_path):
    async with serving(tmp_path) as served:
        for route, status in {"": 200, "views/home.js": 200, "server.py": 404, "..%2Fserver.py": 404}.items():
            answer = await served.get(route)
            policy = answer.headers["Content-Security-Policy"]
            assert answer.status == status
            assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
            assert "unsafe" not in policy


def test_the_pages_name_no_other_host():
    for path in STATIC.rglob("*.*"):
        assert "://" not in path.read_text().replace("http://www.w3.org/2000/svg", ""), path


async def test_a_full_panel_refuses_another_page_but_still_takes_a_stop(tmp_path, monkeypatch):
    monkeypatch.setattr("bcid.panel.site.PATIENCE_S", 120)
    async with serving(tmp_path) as served:
        pages = [await served.page() for _ in range(MAX_CLIENTS)]
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await served.page()
        address = urlsplit(served.url)
        idle = [
            await asyncio.open_connection(address.hostname, address.port) for _ in range(2 * MAX_CONNECTIONS)
        ]
        await eventually(lambda: sum(reader.at_eof() for reader, _ in idle) >= MAX_CONNECTIONS - 8)
        served.daemon.arm()
        assert (await served.get("stop", "POST", Origin=served.origin)).status == 204
        assert served.daemon.status()["safety"] == "disarmed"
        assert "result" in await pages[0].ask("ping")
        for _, writer in idle:
            writer.close()
        await pages[0].socket.close()
        await eventually(lambda: served.daemon.status()["services"]["panel"]["clients"] < MAX_CLIENTS)
        await served.page()


async def test_a_port_that_is_taken_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(BcidError, match="already in use"):
        async with serving(tmp_path, panel=f"port = {taken.getsockname()[1]}"):
            pass
