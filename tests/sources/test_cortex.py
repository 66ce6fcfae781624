import json

import pytest

from bcid.errors import DeviceError, InputError
from bcid.events import Decision
from bcid.sources.cortex import source as cortex
from tests.standins.cortex import SECRET, SENSORS, TOKEN, Service
from tests.support.sources import make, opened, read_samples, read_until, refusal


@pytest.fixture
async def service(tmp_path, monkeypatch):
    monkeypatch.setattr(cortex, "POLL_S", 0.02)
    async with Service(tmp_path) as service:
        yield service


def called(service, method):
    return [params for name, params in service.calls if name == method]


async def test_a_discovered_headset_is_connected_and_gives_eeg_gyro_and_contact(service):
    service.headsets["EPOCPLUS-1"] = "discovered"
    service.epoc.grades = [1] + [4] * 13
    source = make("cortex", **service.table)
    async with opened(source) as info:
        last = (await read_samples(source, 40))[-1]
    assert (info.channels, info.offers) == (tuple(SENSORS), {"eeg", "gyro"})
    assert last.gyro[0] == pytest.approx([0, 0, 45], abs=0.1)
    assert last.contact.tolist() == [0.25] + [1] * 13
    assert source.status() == {"headset": "EPOCPLUS-1", "battery": 80}
    assert "debit" not in called(service, "authorize")[0]


async def test_without_a_licence_it_says_so_and_the_detections_still_serve(service):
    service.licensed, service.quota, service.profile = False, 0, "other"
    error = await refusal(make("cortex", **service.table))
    assert "paid Emotiv licence" in str(error) and TOKEN not in str(error) and error.retry_after >= 60

    service.epoc.com = ["push", 0.8]
    source = make("cortex", **service.table, streams=["com", "fac"], profile="me")
    async with opened(source) as info:
        chunks = await read_until(source, lambda chunks: Decision(0, "push") in chunks[-1].events)
    assert (info.channels, info.offers, service.profile) == ((), {"decision", "gesture"}, "me")
    assert chunks[-1].data.shape[1] == 0


async def test_a_refusal_inside_a_successful_reply_is_seen(service):
    service.refused = {"eeg"}
    assert "paid Emotiv licence" in str(await refusal(make("cortex", **service.table)))
    service.refused = {"mot"}
    source = make("cortex", **service.table)
    async with opened(source) as info:
        assert info.offers == {"eeg"} and "refused the stream 'mot'" in source.status()["warning"]


async def test_quota_is_topped_up_one_at_a_time_and_reconnects_are_rationed(service):
    service.quota = 0
    source = make("cortex", **service.table)
    for code in (0, 1, 103):
        async with opened(source):
            await service.broadcast(json.dumps({"warning": {"code": code, "message": {}}}))
            with pytest.raises(DeviceError, match="battery and range"):
                await read_until(source, lambda _: False)
    calls = len(service.calls)
    error = await refusal(source)
    assert "licence quota" in str(error) and error.retry_after > 300
    assert service.quota == 0 and {name for name, _ in service.calls[calls:]} <= {"updateSession"}


async def test_no_quota_is_spent_while_the_headset_is_away(service):
    service.headsets = {}
    assert "no data from any headset" in str(await refusal(make("cortex", **service.table), 1))
    assert not called(service, "createSession")


@pytest.mark.parametrize(
    ("table", "state", "words"),
    [
        ({"client_secret": "wrong-" + SECRET}, {}, "check `client_id`"),
        ({"ca_file": None}, {}, "rootCA.pem"),
        ({"ca_file": "missing.pem"}, {}, "Cannot read a certificate"),
        ({}, {"approved": False}, "Approve this app"),
        ({}, {"headsets": {"A": "connected", "B": "connected"}}, "A, B. Set `headset`"),
    ],
)
async def test_each_refusal_has_its_cure_and_no_secret(service, table, state, words):
    vars(service).update(state)
    source = make("cortex", **service.table | table)
    message = str(await refusal(source))
    assert words in message
    assert SECRET not in message + repr(source.settings)


@pytest.mark.parametrize(
    "method", ["requestAccess", "authorize", "queryHeadsets", "createSession", "subscribe"]
)
async def test_fuzz_replies(service, method):
    headset = {"id": "EPOCPLUS-1", "status": "connected"}
    odd = [[headset | {"settings": settings}] for settings in ({"eegRate": 1e99}, {"eegRate": "x"}, 7)]
    for result in [None, 5, "text", [None], {"x": 1}, {"success": [], "failure": [3]}, *odd]:
        service.overrides, service.quota = {method: result}, 1
        assert "makes no sense" in str(await refusal(make("cortex", **service.table)))


def test_settings_that_cannot_work_are_refused():
    app = {"client_id": "a", "client_secret": "b"}
    with pytest.raises(InputError, match="streams"):
        make("cortex", **app, streams=["mot"])
    with pytest.raises(InputError, match="wss"):
        make("cortex", **app, url="ws://localhost:6868")
