import asyncio
import contextlib
import json
import socket
import uuid

import numpy as np
import psutil
import pytest

from bcid.commands import Order, Stop
from bcid.daemon import share
from bcid.daemon.share import Share, ShareSettings
from bcid.daemon.share_lsl import SignalClock
from bcid.errors import BcidError
from bcid.events import Chunk, Decision, Marker, StreamInfo, Tick
from bcid.sources.liblsl import load_pylsl
from tests.support.daemon import RunningDaemon
from tests.support.recordings import noise
from tests.support.system import eventually

INFO = StreamInfo(("C3", "Cz", "C4"), 100.0)


class SmallHub:
    t = 7.0

    @contextlib.contextmanager
    def listening(self, listener):
        self.publish = listener
        listener(INFO)
        yield


@contextlib.asynccontextmanager
async def sharing(**table):
    service, hub = Share(ShareSettings(**{"port": 0} | table)), SmallHub()
    await service.start(hub)
    task = asyncio.create_task(service.run(hub))
    try:
        yield service, hub
    finally:
        task.cancel()
        await asyncio.wait([task])
        await service.close()


@contextlib.asynccontextmanager
async def client(service):
    before = len(service.clients)
    reader, writer = await asyncio.open_connection("127.0.0.1", service.status()["port"], limit=2**24)
    await eventually(lambda: len(service.clients) > before)
    with contextlib.closing(writer):
        yield reader


async def test_a_client_gets_the_stream_its_samples_and_its_events_as_json_lines():
    async with sharing() as (service, hub), client(service) as reader:
        for item in (
            Chunk(np.array([[1.0, 2, 3]])),
            Chunk(np.array([[4.0, np.nan, 6]]), contact=np.array([1, 0.5, np.nan])),
            Chunk(np.array([[7.0, 8, 9]]), gap=0.5),
            Decision(7.03, "left"),
            Tick(7.03, 0.125),
            Order("base", Stop()),
        ):
            hub.publish(item)
        stream, first, second, decision, command = [json.loads(await reader.readline()) for _ in range(5)]
    assert stream == {
        "event": "stream",
        "version": 1,
        "channels": ["C3", "Cz", "C4"],
        "rate": 100,
        "unit": "uV",
    }
    assert (first["t"], first["data"], first["contact"]) == (7, [[1, 2, 3], [4, None, 6]], [1, 0.5, None])
    assert (second["t"], second["gap"], decision["label"]) == (7.02, 0.5, "left")
    assert command == {"event": "command", "t": 7.03, "actuator": "base", "command": "stop"}


@pytest.mark.parametrize("limit", ["STALLED_S", "MAX_UNSENT_BYTES"])
async def test_a_client_that_stops_reading_is_dropped_and_the_others_lose_nothing(monkeypatch, limit):
    monkeypatch.setattr(share, "STALLED_S", 1e6)
    monkeypatch.setattr(share, "MAX_UNSENT_BYTES", 2**40)
    monkeypatch.setattr(share, limit, 0)
    async with sharing() as (service, hub), client(service) as reader:
        with socket.socket() as idle:
            idle.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            idle.connect(("127.0.0.1", service.status()["port"]))
            await eventually(lambda: len(service.clients) == 2)
            await reader.readline()
            for seed in range(100):
                hub.publish(Chunk(noise(1000, seed=seed)))
                assert json.loads(await reader.readline())["data"] == noise(1000, seed=seed).tolist()
                if service.status()["dropped"]:
                    break
        assert (service.status()["dropped"], service.status()["clients"]) == (1, 1)


async def test_one_client_too_many_is_turned_away_unless_another_has_hung_up(monkeypatch):
    monkeypatch.setattr(share, "MAX_CLIENTS", 1)

    async def first_line():
        reader, writer = await asyncio.open_connection("127.0.0.1", service.status()["port"])
        with contextlib.closing(writer):
            return await reader.readline()

    async with sharing() as (service, _):
        async with client(service) as reader:
            await reader.readline()
            assert await first_line() == b""
        await eventually(lambda: all(other.hung_up for other in service.clients))
        assert b"stream" in await first_line()


async def test_a_port_in_use_is_named():
    async with sharing() as (service, _):
        with pytest.raises(BcidError, match=r"share\.port"):
            await Share(ShareSettings(port=service.status()["port"])).start(SmallHub())


async def test_lsl_inlets_get_the_eeg_and_a_marker_on_its_sample():
    pylsl, name = load_pylsl(), uuid.uuid4().hex

    def opened(name):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0], recover=False)
        inlet.info(30), inlet.open_stream(30)
        return inlet

    async with sharing(tcp=False, lsl=True, name=name) as (_, hub):
        eeg, markers, events = [
            await asyncio.to_thread(opened, name + end) for end in ("", "-markers", "-events")
        ]
        hub.publish(Chunk(noise(50)))
        hub.publish(Marker(7.2, "left"))
        samples, stamps = await asyncio.to_thread(eeg.pull_chunk, 30, 50)
        text, stamp = await asyncio.to_thread(markers.pull_sample, 30)
        event, _ = await asyncio.to_thread(events.pull_sample, 30)
        assert eeg.info(30).get_channel_labels() == ["C3", "Cz", "C4"]
        for inlet in (eeg, markers, events):
            inlet.close_stream()
    assert samples == noise(50).tolist()
    assert (text, stamp, json.loads(event[0])["text"]) == (
        ["left"],
        pytest.approx(stamps[20], abs=1e-6),
        "left",
    )


def test_lsl_stamps_follow_a_slow_clock_but_a_backlog_keeps_its_age():
    clock = SignalClock()
    for n in range(1, 8001):
        clock.arrived(n / 8, 1 / 8, 0, now := 100 + n / 8 * 1.004)
    assert clock.origin + 1000 == pytest.approx(now, abs=0.01)
    clock.arrived(1000.125, 1 / 8, 0, now + 1.5)
    assert now + 1.5 - (clock.origin + 1000.125) > 1.3


def test_the_daemon_shares_on_loopback_only(tmp_path):
    with RunningDaemon(tmp_path, '[source]\nkind = "simulator"\n[share]\nport = 0\n') as daemon:
        port = daemon.status()["services"]["share"]["port"]
        with socket.create_connection(("127.0.0.1", port), 30) as link, link.makefile() as lines:
            assert json.loads(next(lines))["event"] == "stream"
            assert len(next(line for line in map(json.loads, lines) if "data" in line)["data"][0]) == 8
        assert {link.laddr.ip for link in psutil.Process(daemon.process.pid).net_connections()} == {
            "127.0.0.1"
        }
