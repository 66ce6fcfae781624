"""`bcid calibrate`, as a user runs it."""

import contextlib
import json
import os
import pty
import signal
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np
import pytest

from bcid import open_recording
from bcid.cli.cue_screen import CueScreen
from bcid.daemon.calibration.protocol import find_protocol, load_protocol
from bcid.errors import InputError
from tests.support.daemon import RunningDaemon
from tests.support.system import wait_for

SOURCE = '[source]\nkind = "simulator"\nchannels = ["C3", "Cz", "C4", "Fp1"]\nspeed = 100\n'
STATE = '[daemon]\nstate_dir = "state"\n'
DRIVE = """
[decoders.mental]
model = "me.bcid"
[controls.robot]
kind = "command-drive"
actuator = "base"
commands = { left = "left", right = "right" }
[actuators.base]
kind = "virtual"
"""


@pytest.fixture
def config(tmp_path):
    (path := tmp_path / "bcid.toml").write_text(SOURCE + DRIVE + STATE)
    return path


def test_it_makes_the_model_that_a_configuration_lacks_and_keeps_it_from_one_that_would_not_fit(bcid, config):
    bcid("check", "-c", config, code=2)
    (folder := config.with_name("state") / "protocols").mkdir(parents=True)
    (folder / "left-right.toml").write_text(
        'extends = "left-right"\nrepeats = 10\nbetween = { seconds = 0.5 }'
    )
    result = json.loads(bcid("calibrate", "-c", config, "--json").stdout)
    assert (result["protocol"], result["verdict"]["usable"]) == ("left-right", True)
    bcid("check", "-c", config)
    model = config.with_name("me.bcid").read_bytes()
    (own := config.with_name("own.toml")).write_text(
        'extends = "push"\nrepeats = 8\nbetween = { seconds = 0.5 }', encoding="utf-16"
    )
    assert (
        "no decision 'left'" in bcid("calibrate", "-c", config, "--protocol", own, "--accept", code=1).stderr
    )
    assert config.with_name("me.bcid").read_bytes() == model


def test_flicker_is_refused_unconfirmed(bcid, config):
    done = bcid("calibrate", "-c", config, "--protocol", "checkerboard", code=2, stdin=subprocess.DEVNULL)
    assert "photosensitive epilepsy" in done.stderr
    assert not config.with_name("state").exists()


@contextlib.contextmanager
def in_terminal(config):
    """Yields the process, once it has rung the bell and drawn an arrow."""
    master, slave = pty.openpty()
    command = [sys.executable, "-m", "bcid", "calibrate", "-c", config, "--protocol", "left-right"]
    environment = os.environ | {"TERM": "xterm", "LC_ALL": "C.UTF-8"}
    with subprocess.Popen(command, stdin=slave, stderr=slave, env=environment) as process:
        os.close(slave)
        try:
            os.write(master, b"\n")
            shown = b""
            while not all(sign.encode() in shown for sign in ("\a", "█" * 14, "your left hand")):
                try:
                    shown += os.read(master, 65536)
                except OSError:
                    pytest.fail(f"It ended early: {shown[-2000:]}")
            yield process
            with contextlib.suppress(OSError):
                while os.read(master, 65536):
                    pass
        finally:
            process.kill()
            os.close(master)


def test_a_terminal_cues_for_a_running_daemon_and_ctrl_c_cancels(tmp_path):
    with RunningDaemon(tmp_path, SOURCE.replace("100", "10")) as daemon:
        with in_terminal(daemon.config) as process:
            process.send_signal(signal.SIGINT)
        status = daemon.status()["services"]["calibration"]
    assert (process.returncode, status["stage"]) == (1, "cancelled")
    assert "left" in [marker.text for marker in open_recording(Path(status["recording"])).markers]


def test_a_killed_calibration_keeps_what_it_had_recorded(config):
    def markers():
        with contextlib.suppress(InputError, StopIteration):
            return open_recording(next(config.parent.rglob("*.xdf"))).markers

    config.write_text(SOURCE.replace("100", "10") + STATE)
    command = [sys.executable, "-m", "bcid", "calibrate", "-c", config, "--protocol", "blinks"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            seen = wait_for(markers, 90)
        finally:
            process.kill()
    assert markers()[: len(seen)] == seen


def test_a_terminal_plays_the_chirp(tmp_path, monkeypatch):
    (player := tmp_path / "pw-play").write_text('#!/bin/sh\ncp "$1" "$0.part" && mv "$0.part" "$0.wav"')
    player.chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    cue = load_protocol(find_protocol("chirp")).cues[0].model_dump() | {"number": 1, "left_s": 2}
    with CueScreen() as screen:
        screen.show({"cue": cue, "cues": 1, "message": "", "left_s": 2})
        wait_for(player.with_suffix(".wav").exists)
    with wave.open(str(player.with_suffix(".wav"))) as file:
        tenths = np.frombuffer(file.readframes(file.getframerate()), "<i2").reshape(10, -1)
    pitches = abs(np.fft.rfft(tenths)).argmax(axis=1) * 10
    assert pitches == pytest.approx(np.linspace(435, 2865, 10), abs=135)
