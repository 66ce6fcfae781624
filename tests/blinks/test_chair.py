"""From a headset's bytes to a motor's frames, through the real daemon."""

import itertools
import tomllib
from pathlib import Path

from bcid.cli.init import presets
from bcid.daemon.config import config_from
from bcid.daemon.setup import assemble, model_path
from bcid.decoders.model import Model
from tests.standins.arduino import ArduinoBoard
from tests.standins.thinkgear import MindWave
from tests.support.blinks import background, with_blinks
from tests.support.chair import chair_tables
from tests.support.daemon import RunningDaemon
from tests.support.pty import Pty
from tests.support.system import wait_for

LIMITS = """
[safety]
max_speed = 0.5
silence_s = 5  # a loaded machine is no fault of the headset's
backlog_s = 5
"""


def test_an_uncalibrated_chair_goes_forward_turns_and_stops(tmp_path):
    config = chair_tables(tmp_path) + LIMITS
    with (
        MindWave(Pty(tmp_path / "headset")) as headset,
        ArduinoBoard(tmp_path / "board") as board,
        RunningDaemon(tmp_path, config) as daemon,
    ):
        headset.attention = 90
        daemon.arm()
        for blinks, frame in (([1, 1.5], "1128"), ([1, 1.5], "2128"), ([1, 1.5, 2], "0000")):
            headset.play(with_blinks(background(3), blinks))
            wait_for(lambda frame=frame: board.last == frame)
        wait_for(lambda: any(event.get("name") == "triple_blink" for event in daemon.events))
    directions = [direction for direction, _ in itertools.groupby(frame[0] for _, frame in board.frames)]
    assert directions == list("01020")


def test_the_preset_waits_for_calibration_and_then_announces_each_direction(bcid, tmp_path):
    path = tmp_path / "chair.toml"
    path.write_text(presets()["wheelchair"] + '[daemon]\nstate_dir = "state"\n')
    config = config_from(tomllib.loads(path.read_text()), path)
    refusal = bcid("run", "-c", path, code=2).stderr
    assert "blink decoder must be calibrated" in refusal and "attention decoder must be" in refusal
    model_path(config, "me", "blink").parent.mkdir(parents=True)
    model_path(config, "me", "blink").write_bytes(
        (Path(__file__).parents[1] / "samples/blink-1.bcid").read_bytes()
    )
    Model("attention", ("Fp1",), 512, True, "", {"use": "esense"}).save(model_path(config, "me", "attention"))
    setup = assemble(config, "me")
    assert setup.parts.safety.carries_person and setup.parts.controls["chair"].deliberate
    assert {"forward", "left", "right", "stop", "held"} <= set(setup.actuators["voice"].settings.announce)
