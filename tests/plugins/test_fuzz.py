"""Whatever a device answers, a driver carries on or raises DeviceError."""

import contextlib
import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.plugin import DeviceError, Drive, Key, Routine, SerialLine, Switch
from bcid.testing import Bench
from bcid_plugins.mqtt import TopicSwitch
from bcid_plugins.ros import complaint_in

words = st.sampled_from(["op", "status", "level", "error", "msg", "state", "ON", "off"])
values = st.recursive(
    st.none() | st.floats() | words, lambda v: st.lists(v) | st.dictionaries(words, v), max_leaves=6
)
payloads = st.binary() | values.map(lambda value: json.dumps(value).encode()) | st.just(b"[" * 60000)


@pytest.mark.parametrize(
    ("kind", "standin", "command"),
    [
        ("nxt", "brick", Drive("forward")),
        ("maestro", "maestro", Routine("wave")),
        ("firmata", "firmata", Routine("wave")),
        ("numato", "numato", Switch("lamp")),
        ("lcus", "lcus", Switch("lamp")),
    ],
)
async def test_fuzz_serial_answers(kind, standin, command, request, monkeypatch):
    device, chance, ask = request.getfixturevalue(standin), random.Random(kind), SerialLine.ask
    monkeypatch.setattr(
        SerialLine, "ask", lambda line, message, answer, *_, **__: ask(line, message, answer, 0.02)
    )
    monkeypatch.setattr("bcid_plugins.relay_board.GAP_S", 0)
    damaged = 0

    def damage(answer):
        nonlocal damaged
        if chance.random() < 0.7:
            return answer
        damaged += 1
        at = chance.randrange(len(answer))
        return answer[:at] + chance.randbytes(chance.choice([0, 1, 1, 1, 9, 5000])) + answer[at + 1 :]

    device.distort = damage
    while damaged < 40:
        actuator = Bench(kind, device.settings).actuator
        with contextlib.suppress(DeviceError):
            await actuator.open()
            await actuator.apply(command)
            for _ in range(5):
                await actuator.refresh()
            json.dumps(actuator.status(), allow_nan=False)
        with contextlib.suppress(DeviceError):
            await actuator.stop()
        await actuator.close()
    assert not getattr(device, "faults", None)
    assert getattr(device, "longest_run_on", 0) <= 450


@given(payloads)
def test_fuzz_mqtt_states(payload):
    assert TopicSwitch(topic="set", on_fault="stay").state_in(payload) in (True, False, None)


@given(payloads)
def test_fuzz_rosbridge_messages(payload):
    assert len(complaint_in(payload) or "") < 2000


@given(st.text() | st.lists(st.sampled_from(["ctrl", "+", "a", " ", "F1", "É"])).map("".join))
def test_fuzz_key_names(keys):
    refusal = Bench("desktop", {"backend": "uinput"}).actuator.refusal(Key(keys))
    assert refusal is None or refusal.endswith((".", "?"))
