import asyncio
import base64
import json
import re

import numpy as np
import pytest

from bcid.commands import Drive, Order, Stop
from bcid.events import Chunk, Decision, Notice, StreamInfo, Tick
from bcid.panel import client, feed
from bcid.panel.journal import KEPT, Journal
from bcid.panel.signals import Scope
from tests.support.panel import HOME, serving
from tests.support.system import eventually


def count_calls(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(1) or real(*arguments))
    return calls


async def test_with_no_page_nothing_is_shaped_and_the_past_is_still_told(tmp_path, monkeypatch):
    wakes = count_calls(monkeypatch, feed.Feed, "_send")
    async with serving(tmp_path, source="speed = 8") as served:
        served.daemon.arm()
        await eventually(lambda: len(served.events(Tick)) > 30)
        assert not wakes
        frame = await (await served.page()).frame()
        assert any(entry["text"].startswith("Armed") for entry in frame["journal"])
        assert frame["views"]["home"]["items"] == ["Lamp"]
        assert len(frame["stream"]["places"]) == 8


async def test_a_frame_is_made_once_for_all_pages(tmp_path):
    async with serving(tmp_path) as served:
        pages = [await served.page() for _ in range(3)]
        start = (await pages[0].frame())["at"] + 0.3
        frames = await asyncio.gather(*(page.frame(lambda frame: frame["at"] > start) for page in pages))
        assert frames[0] == frames[1] == frames[2]


async def test_stalled_pages_hold_up_nobody_and_lose_their_places(tmp_path, monkeypatch):
    monkeypatch.setattr("bcid.panel.site.PATIENCE_S", 600)
    sends, real = [], client.Client.deliver

    async def stall(text):
        sends.append(text)
        await asyncio.Event().wait()

    async with serving(tmp_path, source="speed = 4") as served:
        live = await served.page()
        await live.frame()
        monkeypatch.setattr(client.Client, "deliver", lambda self, _: real(self, stall))
        stalled = [await served.page() for _ in range(10)]
        start = served.daemon.t
        frame = await live.frame(lambda frame: frame["status"]["t"] > start + 4)
        assert (frame["status"]["services"]["panel"]["clients"], len(sends)) == (11, 10)

        monkeypatch.setattr("bcid.panel.site.PATIENCE_S", 0.05)
        for page in stalled:
            await page.send("ping")
        await eventually(lambda: served.daemon.status()["services"]["panel"]["clients"] <= 1)


async def test_a_slow_page_gets_only_the_newest_frames_and_replies_first():
    page, sent = client.Client(), []

    async def send(text):
        sent.append(text)

    for number in range(1000):
        page.show(str(number))
    page.reply({"id": 1})
    delivery = asyncio.create_task(page.deliver(send))
    await eventually(lambda: sent)
    delivery.cancel()
    assert sent == ['{"id":1}', "996", "997", "998", "999"]


async def test_a_call_for_help_stands_until_it_is_answered(tmp_path):
    async with serving(tmp_path) as served:
        served.daemon.tell(Notice(0, "help", "The user is calling for help."))
        page = await served.page()
        assert (await page.frame())["call"] == "The user is calling for help."
        await page.ask("answer_call")
        await page.frame(lambda frame: frame["call"] is None)


def test_whatever_a_plugin_reports_is_json_that_a_browser_takes():
    status = {"nan": float("nan"), "array": np.array([1.0, np.inf]), "count": np.int64(3), "name": "a\udcffb"}
    assert json.loads(client.encode(status)) == {"nan": None, "array": [1, None], "count": 3, "name": "a?b"}


def test_the_journal_keeps_changes_and_not_repeats():
    journal, left = Journal(), Order("base", Drive("left"))
    for item in [Decision(1, "left"), left, left, Decision(2, "left"), Order("base", Stop()), left]:
        journal.note(item)
    texts = [entry["text"] for entry in journal.entries()]
    assert texts == ["base: drive left", "base: drive left", "Decided: left"]
    for _ in range(1000):
        journal.note(Notice(0, "selected", "Lamp"))
    assert len(journal.entries()) == KEPT


@pytest.mark.parametrize("rate", [128, 512, 1000])
def test_a_sine_shows_in_its_band_with_its_power(rate):
    t = np.arange(3 * rate) / rate
    data = 900 + 20 * np.sin(2 * np.pi * 11 * t)[:, None] * np.ones(3)
    data[:, 2] = np.nan
    scope = Scope(StreamInfo(("C3", "Cz", "C4"), rate))
    shaped = [scope.shape([Chunk(piece)]) for piece in np.array_split(data, 29)]
    samples = np.frombuffer(b"".join(base64.b64decode(one["samples"]) for one in shaped), "<f4").reshape(
        -1, 3
    )
    assert len(samples) == 3 * shaped[0]["rate"] and shaped[0]["rate"] <= 256
    last = [one for one in shaped if "spectrum" in one][-1]
    assert last["spectrum"]["hertz"][last["spectrum"]["db"].argmax()] == 11
    assert len(last["bands"]) == 8
    assert last["bands"]["high_alpha"] == pytest.approx(20**2 / 2, rel=0.02)


def test_a_stream_with_no_raw_eeg_has_no_traces():
    assert Scope(StreamInfo((), 128)).shape([Chunk(np.empty((512, 0)))])["samples"] == ""


async def test_metrics_follow_the_daemon_in_prometheus_format(tmp_path):
    source = 'speed = 8\nchannels = ["C3", "odd\\"name\\\\"]'
    async with serving(tmp_path, HOME, source) as served:
        served.daemon.arm()
        await eventually(lambda: served.daemon.status()["safety"] == "armed")
        answer = await served.get("metrics")
    assert answer.headers["Content-Type"].startswith("text/plain; version=0.0.4")
    lines = answer.content_text.splitlines()
    types = dict(line.split()[2:] for line in lines if line.startswith("# TYPE"))
    sample = re.compile(r'(([a-z_]+)(?:\{[a-z]+="(?:[^"\\]|\\["\\n])*"\})?) (\S+)')
    found = [sample.fullmatch(line) for line in lines if not line.startswith("#")]
    assert {match[2] for match in found} == set(types)
    values = {match[1]: float(match[3]) for match in found}
    assert (
        values['bcid_safety_state{state="armed"}'] == values['bcid_actuator_connected{actuator="house"}'] == 1
    )
    assert values['bcid_safety_state{state="disarmed"}'] == 0
    assert values[r'bcid_contact_ratio{channel="odd\"name\\"}'] == 1
    assert values["bcid_samples_total"] >= 256 and types["bcid_samples_total"] == "counter"
