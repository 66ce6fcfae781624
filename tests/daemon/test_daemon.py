import asyncio
import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from structlog.testing import capture_logs

from bcid.daemon.client import ask
from bcid.daemon.config import config_from
from bcid.daemon.control_socket import MAX_CLIENTS, answer
from bcid.daemon.daemon import Daemon
from bcid.errors import BcidError, InputError
from bcid.events import Chunk, Marker
from tests.standins.arduino import ArduinoBoard
from tests.support.daemon import RunningDaemon
from tests.support.system import eventually, wait_for

ROBOT = '[source]\nkind = "simulator"\nspeed = 8\n[actuators.base]\nkind = "virtual"\n'
ABSENT = '[source]\nkind = "thinkgear"\nport = "/nonexistent/headset"\n'
TYPING = '[buttons.big]\n[controls.pad]\nkind = "typing"\nswitch = { button = "big" }\n'


def in_process(folder, text, **options):
    tables = tomllib.loads(text) | {"daemon": {"state_dir": folder}}
    return Daemon(lambda: config_from(tables, folder / "bcid.toml"), **options)


@contextlib.asynccontextmanager
async def running(daemon):
    task = asyncio.create_task(daemon.run())
    await eventually(lambda: daemon.ready.is_set() or task.done())
    try:
        yield daemon
    finally:
        daemon.finish()
        await task


async def test_it_leaves_no_task_behind(tmp_path):
    before = asyncio.all_tasks()
    async with running(in_process(tmp_path, ROBOT + "[panel]\nport = 0\n[recorder]\n", arm=True)) as daemon:
        await eventually(lambda: daemon.status()["safety"] == "armed")
        await daemon.ask({"do": "calibration_status"})
        assert len(asyncio.all_tasks() - before) > 5
    assert asyncio.all_tasks() == before


async def test_a_marker_reaches_the_listeners_in_signal_time(tmp_path):
    async with running(in_process(tmp_path, ROBOT)) as daemon:
        await eventually(lambda: daemon.t > 1)
        with daemon.listening((heard := []).append):
            t = daemon.t
            daemon.mark("left", 4.0)
            await eventually(lambda: Marker(t, "left", 4.0) in heard)
        assert heard[0] == daemon.info


async def test_a_parts_warning_is_logged_once(tmp_path):
    daemon = in_process(tmp_path, ROBOT.replace("speed = 8", "speed = 100"))
    daemon.setup.source.status = lambda: {"warning": "Samples come in lumps."}
    with capture_logs() as entries:
        async with running(daemon):
            await eventually(lambda: daemon.t > 35)
    assert [entry["part"] for entry in entries if "lumps" in entry.get("detail", "")] == ["source"]


async def test_a_calibration_on_the_simulator_is_marked_as_such(tmp_path):
    text = '[source]\nkind = "simulator"\nspeed = 100\n[decoders.blink]\n[safety]\nsilence_s = 5\n'
    async with running(in_process(tmp_path, text)) as daemon:
        await daemon.ask({"do": "calibrate", "protocol": "blinks"})
        await eventually(lambda: daemon.setup.parts.decoders["blink"].model, 90)
        assert daemon.setup.parts.decoders["blink"].model.scores["simulated"]


async def test_a_stop_cancels_a_calibration(tmp_path):
    async with running(in_process(tmp_path, ROBOT.replace("speed = 8", ""))) as daemon:
        await daemon.ask({"do": "calibrate", "protocol": "checkerboard", "confirm": True})
        assert daemon.engine.paused
        await daemon.ask({"do": "stop"})
        await eventually(lambda: not daemon.engine.paused, 10)


async def test_nothing_arms_it_during_a_pause(tmp_path):
    async with running(in_process(tmp_path, ROBOT, arm=True)) as daemon:
        await eventually(lambda: daemon.status()["safety"] == "armed")
        with daemon.paused("calibrating"):
            await daemon.reload()
            with pytest.raises(BcidError, match="calibrating"):
                daemon.arm()
            assert daemon.engine.paused
        assert daemon.status()["safety"] == "disarmed"


async def test_a_crash_while_armed_calls_for_help_after_the_restart_until_it_is_answered(tmp_path):
    async def crash():
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        async with running(in_process(tmp_path, ROBOT, arm=True)) as daemon:
            await eventually(lambda: daemon.status()["safety"] == "armed")
            daemon.setup.source.read = crash
            await eventually(lambda: daemon.status()["safety"] == "disarmed")
    async with running(in_process(tmp_path, ROBOT)) as daemon:
        assert "restarted" in daemon.status()["alert"]
        await daemon.ask({"do": "disarm"})
    async with running(in_process(tmp_path, ROBOT)) as daemon:
        assert daemon.status()["alert"] is None


async def test_a_trickle_of_samples_does_not_keep_the_alert_away(tmp_path):
    async def trickle():
        await asyncio.sleep(0.6)
        return Chunk(np.ones((1, 8)))

    daemon = in_process(tmp_path, ROBOT + "[safety]\nalert_after_s = 2\n", arm=True)
    daemon.setup.source.read = trickle
    async with running(daemon):
        await eventually(lambda: daemon.status()["alert"])


def test_halt_stops_its_own_files_actuators_though_another_daemon_has_the_state_folder(bcid, tmp_path):
    with RunningDaemon(tmp_path, ROBOT) as daemon, ArduinoBoard(tmp_path / "board") as board:
        daemon.arm()
        other = f'[actuators.base]\nkind = "arduino"\nport = "{board.port}"\n[daemon]\nstate_dir = "state"'
        (tmp_path / "other.toml").write_text(other)
        assert "is running" in bcid("ctl", "-c", tmp_path / "other.toml", "arm", code=2).stderr
        bcid("halt", "-c", tmp_path / "other.toml")
        assert board.last == "0000"
        assert daemon.status()["safety"] == "disarmed"


async def test_idle_clients_cannot_shut_out_a_stop(tmp_path):
    deep = tmp_path / ("long" * 30)
    async with running(in_process(deep, ROBOT)):
        (tmp_path / "short").symlink_to(deep)
        address = str(tmp_path / "short" / "control.sock")
        idle = [await asyncio.open_unix_connection(address) for _ in range(2 * MAX_CLIENTS)]
        assert "operator" in (await asyncio.to_thread(ask, deep, {"do": "stop"}))["reason"]
        for _, writer in idle:
            writer.close()


JSON = st.recursive(st.none() | st.floats() | st.text(max_size=50), lambda inner: st.lists(inner, max_size=3))
VERBS = st.sampled_from(["profile", "calibrate", "calibration_accept", "link", "status"]) | JSON
REQUESTS = st.fixed_dictionaries({"do": VERBS}, optional={"name": JSON, "protocol": JSON})


@given(
    st.lists(st.binary(max_size=30) | REQUESTS.map(lambda request: json.dumps(request).encode()), max_size=4)
)
def test_fuzz_the_control_socket_answers_anything_and_arms_nothing(tmp_path, lines):
    async def converse():
        async with running(in_process(tmp_path, ABSENT)) as daemon:
            for line in [*lines, b"[" * 60_000]:
                reply = await answer(line, daemon.ask)
                assert "answer" in reply or "Error:" not in reply["error"]
            assert daemon.status()["safety"] == "disarmed"

    asyncio.run(converse())
    assert {path.name for path in tmp_path.iterdir()} <= {"profiles", "state.json"}


def test_it_waits_for_an_absent_headset_and_refuses_a_second_daemon(bcid, tmp_path):
    with RunningDaemon(tmp_path, ABSENT) as daemon:
        wait_for(lambda: "/nonexistent/headset" in daemon.status()["source"]["detail"])
        assert "/nonexistent/headset" in bcid("ctl", "-c", daemon.config, "status").stdout
        assert json.loads(bcid("ctl", "-c", daemon.config, "status", "--json").stdout)["safety"] == "disarmed"
        assert "already running" in bcid("run", "-c", daemon.config, code=2).stderr
    waits = [entry for line in daemon.log.splitlines() if "waiting" in (entry := json.loads(line))["event"]]
    assert len(waits) == 1
    assert "No daemon" in bcid("ctl", "-c", daemon.config, "stop", code=1).stderr


def test_a_reload_disarms_and_keeps_the_old_configuration_if_the_new_is_bad(bcid, tmp_path):
    with RunningDaemon(tmp_path, ROBOT) as daemon:
        daemon.arm()
        daemon.write(ROBOT + "not toml")
        assert "old configuration stays" in bcid("ctl", "-c", daemon.config, "reload", code=2).stderr
        assert daemon.status()["safety"] == "disarmed"
        daemon.arm()
        daemon.write(ROBOT.replace("base", "other").replace("speed = 8", "speed = 8\nchannels = 4"))
        assert list(daemon.ask("reload")["actuators"]) == ["other"]
        assert daemon.status()["safety"] == "disarmed"
        daemon.arm()
        assert len(daemon.status()["source"]["channels"]) == 4


def test_a_reload_onto_a_port_that_is_taken_keeps_the_old_configuration(tmp_path):
    with (
        RunningDaemon(tmp_path, ROBOT + "[panel]\nport = 0") as daemon,
        socket.create_server(("127.0.0.1", 0)) as taken,
    ):
        daemon.write(ROBOT.replace("base", "other") + f"[panel]\nport = {taken.getsockname()[1]}")
        with pytest.raises(InputError, match="old configuration stays"):
            daemon.ask("reload")
        assert list(daemon.status()["actuators"]) == ["base"]
        assert daemon.status()["services"]["panel"]["url"]


def test_the_chosen_profile_survives_a_restart(tmp_path):
    with RunningDaemon(tmp_path, ROBOT) as daemon:
        with pytest.raises(InputError, match="name"):
            daemon.ask("profile", name="../elsewhere")
        daemon.ask("profile", name="Zoë")
    with RunningDaemon(tmp_path, ROBOT) as daemon:
        assert daemon.status()["profile"] == "Zoë"
        assert daemon.status()["alert"] is None


async def test_state_format_1_opens_and_a_damaged_file_is_set_aside(tmp_path):
    state = Path(
        await asyncio.to_thread(
            shutil.copytree, Path(__file__).parents[1] / "samples" / "state-1", tmp_path / "s"
        )
    )
    async with running(in_process(state, ROBOT + TYPING)) as daemon:
        assert (daemon.profile, daemon.views()["pad"]["text"]) == ("second", "hello")
    (state / "state.json").write_text("{torn")
    async with running(in_process(state, ROBOT, arm=True)) as daemon:
        await eventually(lambda: daemon.status()["safety"] == "armed")
    assert (state / "state.unread").read_text() == "{torn"


@pytest.mark.parametrize("abstract", [False, True])
def test_systemd_hears_ready_with_no_headset_and_a_watchdog_only_from_a_live_loop(tmp_path, abstract):
    address = f"@bcid-test-{os.getpid()}" if abstract else str(tmp_path / "n")
    text = ABSENT + TYPING + '[controls.other]\nkind = "bystander"\n'
    variables = {**os.environ, "NOTIFY_SOCKET": address, "WATCHDOG_USEC": "300000", "RIG": str(tmp_path)}
    options = {"program": ("-m", "tests.support.rigged"), "env": variables, "cwd": Path(__file__).parents[2]}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(address.replace("@", "\0"))
        with RunningDaemon(tmp_path, text, **options) as daemon:
            heard = []
            manager.settimeout(30)
            while heard.count("WATCHDOG=1") < 3 or not any("/nonexistent/headset" in line for line in heard):
                heard.append(manager.recv(4096).decode())
            assert "READY=1" in heard
            (tmp_path / "loop-hangs").touch()
            manager.settimeout(1)
            with pytest.raises(TimeoutError):
                for _ in range(50):
                    manager.recv(4096)
            daemon.process.kill()
            daemon.process.wait()


def test_drive_moves_only_once_armed_and_only_while_a_key_repeats(tmp_path):
    with ArduinoBoard(tmp_path / "board") as board:
        (config := tmp_path / "bcid.toml").write_text(
            f'{ABSENT}[actuators.base]\nkind = "arduino"\nport = "{board.port}"\n'
            '[safety]\nsilence_s = 5\nbacklog_s = 5\n[daemon]\nstate_dir = "state"\n'
        )
        command = [sys.executable, "-m", "bcid", "drive", "-c", config]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
            wait_for(lambda: process.stdin.write(b"w") and len(board.frames) > 10)
            assert not board.obeyed
            process.stdin.write(b"\n")
            wait_for(lambda: process.stdin.write(b"\x1b[D\x1b[1;5D\x1bOS") and board.last == "2076")
            wait_for(lambda: board.safe)
            shown = process.communicate(b"q", 30)[0].decode()
    assert process.returncode == 0
    assert "armed | connected | frame" in shown
