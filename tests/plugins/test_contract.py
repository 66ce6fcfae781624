"""Every actuator that ships, held to the one contract."""

import asyncio
import time
from importlib.metadata import entry_points

import pytest

from bcid.plugin import Actuator, Drive
from bcid.testing import ActuatorContract, Bench

FORWARD = {"drive": "forward"}
MOTOR_ON = {"switch": "up", "state": "on"}
MUTE = ("unplug", "stall")  # a device that need not answer cannot be caught talking nonsense


def contract(kind, standin, action, **more):
    @pytest.fixture
    def device(self, request):
        return request.getfixturevalue(standin)

    return type(kind, (ActuatorContract,), {"kind": kind, "action": action, "device": device, **more})


TestArduino = contract("arduino", "arduino_board", FORWARD, faults=MUTE)
TestSabertooth = contract("sabertooth", "motor_driver", FORWARD, faults=MUTE)
TestNxt = contract("nxt", "brick", FORWARD)
TestNxtOnUsb = contract("nxt", "usb_brick", FORWARD)
TestRos = contract("ros", "rosbridge", FORWARD)
TestMaestro = contract("maestro", "maestro", {"routine": "wave"}, refused={"routine": "juggle"})
TestFirmata = contract("firmata", "firmata", {"routine": "wave"})
TestGpio = contract("gpio", "pin_board", MOTOR_ON, faults=("unplug",))
TestLcus = contract("lcus", "lcus", MOTOR_ON, faults=MUTE, refused={"switch": "kettle"})
TestNumato = contract("numato", "numato", MOTOR_ON)
TestMqtt = contract("mqtt", "mosquitto", MOTOR_ON)
TestWebhook = contract("webhook", "hooks", {"routine": "go"})
TestCommand = contract("command", "fan", {"routine": "go"})
TestX11 = contract("desktop", "x_desktop", {"key": "ctrl+a"}, refused={"key": "any"})
TestX11.pytestmark = [
    pytest.mark.filterwarnings("ignore:unclosed <socket.socket:ResourceWarning"),  # Xlib, on a refusal
    pytest.mark.usefixtures("collected"),
]
TestUinput = contract("desktop", "uinput", {"key": "a"}, faults=MUTE, refused={"key": "é"})
TestSpeech = contract("speech", "voice", {"text": "Hi"}, in_flight=5)  # a stop does not silence it


class Screen:
    """Watches the virtual robot, which is its own device."""

    def __init__(self):
        self.settings, self.obeyed, self.robot = {}, 0, None

    @property
    def safe(self):
        return self.robot is None or self.robot.status()["direction"] == "stop"


@pytest.fixture
def screen(monkeypatch):
    from bcid_plugins.virtual import Virtual

    watcher, apply = Screen(), Virtual.apply

    async def watched(robot, command):
        await apply(robot, command)
        watcher.robot = robot
        watcher.obeyed += not watcher.safe

    monkeypatch.setattr(Virtual, "apply", watched)
    return watcher


TestVirtual = contract("virtual", "screen", FORWARD, faults=(), refused={})


def test_no_actuator_is_left_out():
    covered = {suite.kind for name, suite in globals().items() if name.startswith("Test")}
    ours = {e.name for e in entry_points(group="bcid.actuators") if e.value.startswith("bcid_plugins.")}
    assert ours - covered == {"flicker"}  # its contract is with the tests of its sketch


class Idle(Actuator):
    accepts = (Drive,)

    async def nothing(self, *_):
        pass

    open = apply = stop = close = nothing


class Blocking(Idle):
    async def open(self):
        time.sleep(1.5)  # noqa: ASYNC251


class Untidy(Idle):
    async def open(self):
        self.task = asyncio.create_task(asyncio.sleep(60))


@pytest.mark.parametrize(("plugin", "complaint"), [(Blocking, "blocked"), (Untidy, "left a task")])
def test_the_bench_catches_a_bad_actuator(plugin, complaint):
    async def scenario():
        async with Bench(plugin, {}):
            pass

    with pytest.raises(AssertionError, match=complaint):
        asyncio.run(scenario())


def test_the_contract_catches_a_stop_that_does_nothing(arduino_board, monkeypatch):
    monkeypatch.setattr("bcid_plugins.arduino.Arduino.stop", Idle.nothing)
    monkeypatch.setattr("bcid.testing.bench.PATIENCE_S", 1)
    with pytest.raises(AssertionError):
        TestArduino().test_it_obeys_until_a_stop_and_closes_in_its_safe_state(arduino_board)
