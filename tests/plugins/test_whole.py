"""Every plugin at once, behind the real daemon."""

import asyncio
import os
import tomllib

import pytest

from bcid.cli.init import presets
from bcid.plugin import Routine
from bcid.testing import Bench, to_toml
from tests.standins.relays import LAMP, UP
from tests.support.daemon import RunningDaemon
from tests.support.system import wait_for

MOTOR_ON = {"switch": "up", "state": "on"}
# stand-in: its kind, and what the thought of the left hand does to it
DEVICES = {
    "arduino_board": ("arduino", {"drive": "left"}),
    "motor_driver": ("sabertooth", {"drive": "left"}),
    "brick": ("nxt", {"drive": "left"}),
    "rosbridge": ("ros", {"drive": "left"}),
    "maestro": ("maestro", {"routine": "wave"}),
    "firmata": ("firmata", {"routine": "wave"}),
    "pin_board": ("gpio", MOTOR_ON),
    "lcus": ("lcus", MOTOR_ON),
    "numato": ("numato", MOTOR_ON),
    "mosquitto": ("mqtt", MOTOR_ON),
    "hooks": ("webhook", {"routine": "go"}),
    "fan": ("command", {"routine": "go"}),
    "x_desktop": ("desktop", {"key": "left"}),
    "voice": ("speech", {"text": "Left"}),
}


@pytest.fixture
def devices(request):
    return {name: request.getfixturevalue(name) for name in DEVICES}


def configuration(devices, **tables):
    actuators = {name: {"kind": DEVICES[name][0], **device.settings} for name, device in devices.items()}
    actuators["voice"]["announce"] = []
    tables["actuators"] = actuators | {"robot": {"kind": "virtual"}}
    return "".join(f"{name} = {to_toml(table)}\n" for name, table in tables.items())


def environment(devices):
    return os.environ | {"PYTHONPATH": str(devices["pin_board"].library)}


def test_real_eeg_drives_every_plugin(bcid, recordings, devices, tmp_path):
    runs = [recordings / "mental" / f"S002R{run}.edf" for run in ("08", "12", "04")]
    bcid("train", *runs[:2], "--paradigm", "mental", "-o", tmp_path / "me.bcid")
    left = [{"actuator": name, **action} for name, (_, action) in DEVICES.items()]
    toml = configuration(
        devices,
        source={"kind": "replay", "file": runs[2], "speed": 8},
        decoders={"mental": {"model": "me.bcid"}},
        controls={
            "all": {"kind": "map", "decisions": {"left": [*left, {"actuator": "robot", "drive": "left"}]}}
        },
    )
    with RunningDaemon(tmp_path, toml, "--arm", env=environment(devices)) as daemon:
        wait_for(lambda: daemon.status()["actuators"]["robot"]["heading"] != 90)
        daemon.wait()
        assert [name for name, device in devices.items() if not device.obeyed] == [], daemon.log
    wait_for(lambda: all(device.safe for device in devices.values()))
    assert "left" in devices["mosquitto"].payloads("bcid/decision")
    assert "armed" in devices["mosquitto"].payloads("bcid/safety")


def test_after_kill_9_what_can_stop_itself_does_and_halt_stops_the_rest(bcid, devices, tmp_path):
    boards = [devices[name] for name in ("pin_board", "lcus", "numato", "mosquitto")]
    actions = [{"actuator": name, **action} for name, (_, action) in DEVICES.items()]
    actions += [action | {"switch": "lamp"} for action in actions if "switch" in action]
    toml = configuration(
        devices,
        source={"kind": "simulator", "channels": ["Fp1"], "script": [["neutral", 3], ["double_blink", 2]]},
        decoders={"blink": {}},
        controls={"all": {"kind": "map", "gesture_drive_s": 10, "gestures": {"double_blink": actions}}},
    )
    with RunningDaemon(tmp_path, toml, env=environment(devices)) as daemon:
        daemon.arm()
        wait_for(lambda: all(d.obeyed for d in devices.values()) and all(b.on == {LAMP, UP} for b in boards))
        daemon.process.kill()
        daemon.process.wait()
    wait_for(lambda: not devices["arduino_board"].moving and not devices["motor_driver"].moving)
    wait_for(
        lambda: devices["brick"].powers == (0, 0) and devices["maestro"].safe and devices["firmata"].safe
    )
    wait_for(lambda: devices["mosquitto"].payloads("bcid/status")[-1] == "offline")
    assert devices["x_desktop"].safe
    assert all(board.on == {LAMP, UP} for board in boards)

    arms = [(devices[name], devices[name].obeyed) for name in ("maestro", "firmata")]
    bcid("halt", "-c", daemon.config, env=environment(devices))
    wait_for(lambda: all(device.safe for device in devices.values()))
    assert all(board.on == {LAMP} for board in boards)
    assert all(arm.obeyed == moves for arm, moves in arms)


def test_the_arm_preset_picks_up_on_one_side_and_lets_go_in_front(maestro):
    arm = tomllib.loads(presets()["arm"])["actuators"]["arm"]
    quick = {name: joint | {"speed": 5000} for name, joint in arm["joints"].items()}

    async def fetch():
        async with Bench(
            arm.pop("kind"), arm | {"port": maestro.port, "joints": quick, "pause_s": 0}
        ) as bench:
            bench.runner.send(Routine("fetch_left"))
            await bench.until(lambda: bench.actuator.status()["progress"] == 1)

    asyncio.run(fetch())
    base, grips = None, []
    for _, channel, pulse in maestro.history:
        base = pulse if channel == 2 else base
        grips += [(pulse, base)] * (channel == 5 and pulse in (1200, 1700))
    assert grips == [(1200, 1500), (1700, 1900), (1200, 1500)]
