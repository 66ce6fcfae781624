"""Calibration in the real daemon, on a simulated person who runs faster than time."""

import asyncio
import contextlib
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from bcid import open_recording
from bcid.daemon.calibration.head import PLACES
from bcid.daemon.config import config_from
from bcid.daemon.daemon import Daemon
from bcid.decoders.model import Model, load_model
from bcid.errors import BcidError, InputError
from bcid.events import Marker
from bcid.sources.simulator import Simulator

BLINKS = {
    "title": "Short",
    "paradigm": "blink",
    "repeats": 5,
    "cues": [{"marker": "double_blink"}, {"marker": "triple_blink"}, {"marker": "neutral", "seconds": 10}],
}
POINTER = '[controls.mouse]\nkind = "head-pointer"\nactuator = "desk"\n[actuators.desk]\nkind = "virtual"'


@contextlib.asynccontextmanager
async def running(folder, toml="[decoders.blink]", source=Simulator, alone=False):
    content = tomllib.loads(
        f'[source]\nkind = "simulator"\nspeed = 100\n[daemon]\nstate_dir = "state"\n{toml}'
    )

    def load():
        config = config_from(content, folder / "bcid.toml")
        config = replace(config, source=replace(config.source, make=source))
        return config.source_only() if alone else config

    daemon = Daemon(load)
    task = asyncio.create_task(daemon.run())
    await daemon.ready.wait()
    try:
        yield daemon
    finally:
        daemon.finish()
        await task


async def until(daemon, condition):
    while not condition(status := await daemon.ask({"do": "calibration_status"})):
        assert status["stage"] in ("contact", "cueing", "training"), status
        await asyncio.sleep(0.005)
    return status


async def calibrate(daemon, **request):
    await daemon.ask({"do": "calibrate", **request})
    return await until(daemon, lambda status: status["stage"] in ("done", "failed"))


def old_model(folder):
    path = folder / "state" / "profiles" / "default" / "blink.bcid"
    path.parent.mkdir(parents=True)
    style = {"invert": False, "high_pass": True, "threshold": 90.0}
    Model("blink", ("Fp1",), 128.0, True, "The old one.", style).save(path)
    return path


async def test_nothing_moves_meanwhile_and_the_new_model_needs_no_restart(tmp_path):
    path = old_model(tmp_path)
    async with running(tmp_path) as daemon:
        await daemon.ask({"do": "arm"})
        await daemon.ask({"do": "calibrate", "definition": BLINKS})
        for stage in ("contact", "cueing", "training"):
            await until(daemon, lambda status, stage=stage: status["stage"] == stage)
            assert daemon.status()["safety"] == "disarmed"
            for verb in ("arm", "calibrate"):
                with pytest.raises(BcidError, match="under way"):
                    await daemon.ask({"do": verb, "protocol": "blinks"})
        status = await until(daemon, lambda status: status["stage"] == "done")
        assert (status["verdict"]["usable"], status["verdict"]["installed"]) == (True, True)
        assert daemon.status()["decoders"]["blink"]["verdict"] == status["verdict"]["text"]
        assert daemon.status()["safety"] == "disarmed"
    [previous] = path.parent.glob("calibrations/*.previous.bcid")
    assert load_model(previous).verdict == "The old one."


@pytest.mark.parametrize("stage", ["cueing", "training"])
async def test_cancelling_keeps_the_data_and_the_old_model(tmp_path, stage):
    path = old_model(tmp_path)
    async with running(tmp_path) as daemon:
        await daemon.ask({"do": "calibrate", "definition": BLINKS})
        await until(daemon, lambda status: status["stage"] == stage and status["left_s"] < 70)
        status = await daemon.ask({"do": "calibration_cancel"})
        assert (status["stage"], status["cue"]) == ("cancelled", None)
        assert (await daemon.ask({"do": "arm"}))["safety"] != "disarmed"
    [file] = path.parent.glob("calibrations/*.xdf")
    recording = open_recording(file)
    assert [(m.text, m.duration) for m in recording.markers[:2]] == [("double_blink", 4), ("triple_blink", 4)]
    assert recording.duration > 20
    assert load_model(path).verdict == "The old one."


class Confused(Simulator):
    def observe(self, event):
        super().observe(replace(event, text=event.text.replace("triple", "double")))


async def test_an_unusable_model_replaces_none_until_it_is_accepted(tmp_path):
    path = old_model(tmp_path)
    async with running(tmp_path, source=Confused) as daemon:
        verdict = (await calibrate(daemon, definition=BLINKS))["verdict"]
        assert (verdict["usable"], verdict["installed"], verdict["can_accept"]) == (False, False, True)
        assert load_model(path).verdict == "The old one."
        await daemon.ask({"do": "calibration_accept"})
        assert daemon.status()["decoders"]["blink"]["usable"] is False
        with pytest.raises(InputError, match="no result waiting"):
            await daemon.ask({"do": "calibration_accept"})


async def test_each_person_has_a_profile(tmp_path):
    path = old_model(tmp_path)
    async with running(tmp_path) as daemon:
        with pytest.raises(InputError, match="profile's name"):
            await daemon.ask({"do": "calibrate", "protocol": "blinks", "profile": "../x"})
        await calibrate(daemon, definition=BLINKS, profile="guest")
        assert daemon.profile == "guest"
        assert load_model(daemon.model_path("blink")).verdict != load_model(path).verdict == "The old one."


async def test_a_failure_to_train_is_told_and_keeps_the_recording(tmp_path):
    async with running(tmp_path) as daemon:
        status = await calibrate(daemon, definition=BLINKS | {"repeats": 1, "options": {"channels": "Nope"}})
    assert (status["stage"], "Nope" in status["message"]) == ("failed", True)
    assert open_recording(tmp_path / status["recording"]).markers


class Loose(Simulator):
    async def read(self):
        return replace(await super().read(), contact=np.array([0.1] + [1.0] * 7))


async def test_poor_contact_is_named_and_waited_for(tmp_path):
    async with running(tmp_path, source=Loose) as daemon:
        await daemon.ask({"do": "calibrate", "protocol": "blinks"})
        await until(daemon, lambda status: daemon.t > 20 and "poor contact on C3" in status["message"])
        await daemon.ask({"do": "calibration_continue"})
        await until(daemon, lambda status: status["stage"] == "cueing")
        await daemon.ask({"do": "calibration_cancel"})
        status = await calibrate(daemon, definition=BLINKS | {"patience_s": 0.1})
        assert (status["stage"], status["recording"]) == ("failed", None)


async def test_flicker_needs_a_confirmation(tmp_path):
    async with running(tmp_path) as daemon:
        listed = {p["name"]: p for p in (await daemon.ask({"do": "calibration_protocols"}))["protocols"]}
        assert "epilepsy" in listed["checkerboard"]["warning"]
        with pytest.raises(InputError, match="photosensitive epilepsy"):
            await daemon.ask({"do": "calibrate", "protocol": "checkerboard", "confirm": "no"})
        await daemon.ask({"do": "calibrate", "protocol": "checkerboard", "confirm": True})
        await until(daemon, lambda status: status["cue"] and status["cue"]["flicker_hz"])


DEGREES = np.array([[3, 2, -40], [1, 25, 4]])  # for the whole width, and the whole height: a tilted headset


class Turning(Simulator):
    """Takes a second over each turn, with a gyro that has an offset."""

    def __init__(self, settings):
        super().__init__(settings)
        self._info = replace(self._info, offers=frozenset({"eeg", "gyro"}))
        self._place, self._turns = np.zeros(2), []

    def observe(self, event):
        if isinstance(event, Marker):
            shift, self._place = PLACES[event.text] - self._place, np.array(PLACES[event.text])
            self._turns += [np.zeros(3)] * 3 + [shift @ DEGREES] * 8

    async def read(self):
        chunk = await super().read()
        rates = np.array([2.0, -1.0, 3.0]) + (self._turns.pop(0) if self._turns else 0)
        return replace(chunk, gyro=np.tile(rates, (len(chunk.data), 1)))


@pytest.mark.parametrize("alone", [False, True])
async def test_the_head_pointer_learns_its_transform_and_keeps_it(tmp_path, alone):
    async with running(tmp_path, POINTER, Turning, alone) as daemon:
        assert (await calibrate(daemon, protocol="head"))["verdict"]["installed"]
    async with running(tmp_path, POINTER, Turning) as daemon:
        fit = daemon.engine.board.memories()["mouse"]
    assert fit["axes"] == ["y", "z"]
    assert DEGREES[:, 1:] @ np.transpose(fit["transform"]) == pytest.approx(np.eye(2), abs=0.02)


class Stiff(Turning):
    def observe(self, event):
        pass


async def test_a_head_that_did_not_turn_gives_no_transform(tmp_path):
    async with running(tmp_path, POINTER, Stiff) as daemon:
        assert "hardly turned" in (await calibrate(daemon, protocol="head"))["message"]
        assert daemon.views()["mouse"]["mode"] == "rate"
