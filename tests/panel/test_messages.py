import asyncio
import json
import random
import time

import aiohttp
import pytest
from gpiozero.pins.mock import MockFactory

from bcid.events import Button, Marker, Request
from bcid.panel import client
from bcid.panel.messages import MAX_BYTES
from tests.support.panel import HOME, serving
from tests.support.system import eventually


async def test_a_page_arms_and_stops(tmp_path):
    async with serving(tmp_path, source="speed = 8") as served:
        page = await served.page()
        assert "result" in await page.ask("arm")
        await page.frame(lambda frame: frame["status"]["safety"] == "armed")
        await page.ask("stop")
        assert served.daemon.status()["safety"] == "disarmed"


async def test_an_arm_that_hung_in_the_network_is_refused_and_such_a_stop_is_not(tmp_path):
    async with serving(tmp_path) as served:
        page, long_ago = await served.page(), time.monotonic() - 30
        assert "too long" in (await page.ask("arm", at=long_ago))["error"]
        assert served.daemon.status()["safety"] == "disarmed"
        served.daemon.arm()
        await page.ask("stop", at=long_ago)
        assert served.daemon.status()["safety"] == "disarmed"


async def test_past_the_rate_limit_only_a_stop_gets_through(tmp_path, monkeypatch):
    monkeypatch.setattr(client, "RATE", 0)
    async with serving(tmp_path) as served:
        page = await served.page()
        for _ in range(int(client.BURST)):
            await page.send("ping")
        assert "too fast" in (await page.ask("arm"))["error"]
        served.daemon.arm()
        assert "result" in await page.ask("stop")
        assert served.daemon.status()["safety"] == "disarmed"


def test_the_allowance_comes_back_with_time():
    now = [0.0]
    page = client.Client(lambda: now[0])
    assert sum(page.admit() for _ in range(500)) == client.BURST
    now[0] += 1
    assert sum(page.admit() for _ in range(500)) == client.RATE


async def test_a_stop_does_not_wait_for_a_slow_request(tmp_path):
    async with serving(tmp_path) as served:
        page = await served.page()
        await page.ask("calibration_protocols")
        never = asyncio.Event()
        served.daemon._verbs["calibration_cancel"] = lambda _: never.wait()
        served.daemon.arm()
        await page.send("calibration_cancel")
        assert "result" in await page.ask("stop")
        assert served.daemon.status()["safety"] == "disarmed"


async def test_an_oversized_message_ends_that_page_alone(tmp_path):
    async with serving(tmp_path) as served:
        page, other = await served.page(), await served.page()
        await page.send("request", control="home", action="x", data={"text": "x" * MAX_BYTES})
        while (await page.socket.receive()).type == aiohttp.WSMsgType.TEXT:
            pass
        assert not served.events(Request)
        assert "result" in await other.ask("ping")


@pytest.mark.parametrize("verb", ["reload", "link", "status"])
async def test_a_page_cannot_use_the_control_sockets_other_verbs(tmp_path, verb):
    async with serving(tmp_path) as served:
        page = await served.page()
        await page.send(verb)
        assert "does not take" in (await page.until(lambda message: "error" in message))["error"]


async def test_markers_need_consent_keep_their_time_and_are_only_flashes(tmp_path):
    async with serving(tmp_path) as served:
        page = await served.page()
        await page.frame(lambda frame: frame["status"]["t"] > 0.5)
        assert "warning" in (await page.ask("mark", text="row 1"))["error"]
        await page.ask("confirm_flicker")
        now = time.monotonic()
        for text in ("left", "row 1\n", "row", "trial 1", "row ١"):
            await page.send("mark", text=text)
        await page.send("mark", text="trial 2 3", at=now - 0.25)
        await page.send("mark", text="column 6", at=now)
        await eventually(lambda: len(served.events(Marker)) >= 2)
        trial, flash = served.events(Marker)
        assert (trial.text, flash.text) == ("trial 2 3", "column 6")
        assert flash.t - trial.t == pytest.approx(0.25, abs=0.05)


async def test_a_stop_on_one_page_ends_the_flicker_on_another(tmp_path):
    async with serving(tmp_path) as served:
        tablet, phone = await served.page(), await served.page()
        await tablet.ask("confirm_flicker")
        await phone.ask("stop")
        await tablet.until(lambda message: message["type"] == "no_flicker")
        assert "error" in await tablet.ask("mark", text="row 1")


async def test_a_stop_cancels_a_calibration(tmp_path):
    async with serving(tmp_path) as served:
        page = await served.page()
        assert "epilepsy" in (await page.ask("calibrate", protocol="checkerboard"))["error"]
        assert "result" in await page.ask("calibrate", protocol="checkerboard", confirm=True)
        await page.ask("stop")
        await page.frame(
            lambda frame: frame["status"]["services"].get("calibration", {}).get("stage") == "cancelled"
        )


async def test_a_control_hears_requests_and_the_loss_of_their_page(tmp_path):
    async with serving(tmp_path) as served:
        page = await served.page()
        hello = await page.until(lambda message: message["type"] == "hello")
        assert "error" in await page.ask("request", control="absent", action="start")
        assert "error" in await page.ask("request", control="home", action="page_lost")
        await page.ask("request", control="home", action="start", data={"n": 1})
        await page.socket.close()
        await eventually(lambda: len(served.events(Request)) == 2)
        asked = [(request.action, request.data) for request in served.events(Request)]
        assert asked == [("start", {"n": 1}), ("page_lost", {"page": hello["page"]})]


def presses(served):
    return [button.pressed for button in served.events(Button)]


async def test_the_screens_switch_lets_go_when_its_page_closes(tmp_path, monkeypatch):
    monkeypatch.setattr("bcid.panel.switches.LEASE_S", 600)
    async with serving(tmp_path) as served:
        page, other = await served.page(), await served.page()
        await page.ask("press", button="big")
        await other.ask("release", button="big")
        assert presses(served) == [True]
        await page.socket.close()
        await eventually(lambda: presses(served) == [True, False])


async def test_the_screens_switch_lets_go_when_its_page_falls_silent_and_stays_up(tmp_path):
    async with serving(tmp_path) as served:
        page = await served.page()
        await page.ask("press", button="big")
        await eventually(lambda: presses(served) == [True, False])
        await page.ask("hold", button="big")
        assert presses(served) == [True, False]


async def test_a_page_cannot_press_a_real_button(tmp_path, monkeypatch):
    monkeypatch.setattr("gpiozero.Device.pin_factory", MockFactory())
    async with serving(tmp_path, HOME + "[buttons.real]\npin = 17") as served:
        page = await served.page()
        for name in ("real", "absent"):
            assert "no on-screen button" in (await page.ask("press", button=name))["error"]
        assert not presses(served)


SAMPLES = [
    {"do": "ping", "signals": True},
    {"do": "press", "button": "big"},
    {"do": "release", "button": "big"},
    {"do": "request", "control": "home", "action": "clear", "data": {}},
    {"do": "confirm_flicker"},
    {"do": "answer_call"},
    {"do": "mark", "text": "row 1", "duration": 0.1},
    {"do": "profile", "name": "../outside"},
    {"do": "calibrate", "protocol": "../outside", "confirm": False},
    {"do": "calibration_accept"},
    {"do": "practice", "measure": "attention", "line": 50, "seconds": 5},
    {"do": "practice_history"},
]
ODD = [
    None,
    True,
    -1,
    1e308,
    10**40,
    float("nan"),
    "",
    "\0",
    "\ud800",
    "/",
    "x" * 900,
    [],
    {},
    [[[]]],
    {"do": "arm"},
]


def garbled(rng):
    message = {**rng.choice(SAMPLES), "at": time.monotonic(), "id": rng.randrange(9)}
    if rng.random() < 0.6:
        message[rng.choice([*message, "extra"])] = rng.choice(ODD)
    data = bytearray(json.dumps(message).encode())
    match rng.randrange(8):
        case 0:
            data[rng.randrange(len(data))] = rng.randrange(256)
        case 1:
            del data[rng.randrange(len(data)) :]
        case 2:
            return rng.choice([b"[" * 4000, b'{"do":' * 600, b"9" * 4000, rng.randbytes(200)])
    return bytes(data)


async def test_fuzz_messages_neither_arm_nor_break_anything(tmp_path, monkeypatch):
    monkeypatch.setattr(client, "BURST", 1e9)
    rng = random.Random(7)
    async with serving(tmp_path) as served:
        page = await served.page()
        for _ in range(60):
            for _ in range(25):
                await page.socket.send_bytes(garbled(rng))
            await page.send("ping", id=99)
            await page.until(lambda message: message.get("id") == 99)
        errors = [message["error"] for message in page.unasked if "error" in message]
        assert len(errors) > 500
        assert not [error for error in errors if "inside the daemon" in error]
        status = (await page.frame())["status"]
        assert (status["safety"], status["counters"]["failures"]) == ("disarmed", 0)
    assert [path.name for path in tmp_path.iterdir()] == ["state"]
