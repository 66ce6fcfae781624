"""Each headset's stand-in, through `bcid run`, to the frames that an Arduino receives."""

import asyncio
import time

import numpy as np
import pytest

from bcid.recordings.reader import open_recording
from tests.standins.arduino import ArduinoBoard
from tests.standins.lsl import PatientSender, electrodes
from tests.standins.rigs import CHANNELS, RATES, do, rig, source_toml
from tests.support.blinks import background, with_blinks
from tests.support.daemon import RunningDaemon
from tests.support.system import wait_for

BY_BLINKS = """
[decoders.blink]
channels = ["{}"]
[controls.chair]
kind = "map"
gestures.double_blink = {{ actuator = "base", drive = "forward" }}
gesture_drive_s = 10
"""
BY_COMMANDS = """
[controls.chair]
kind = "command-drive"
actuator = "base"
commands = {}
"""
FOREHEAD = {"thinkgear": "Fp1", "cyton": "Ch1", "daisy": "Ch16", "cortex": "AF3"}


def configuration(source, board, rest):
    return f'{source_toml(source)}[actuators.base]\nkind = "arduino"\nport = "{board.port}"\n{rest}'


def drive_then_lose(folder, source, rest, fail, armed=lambda: None):
    with (
        ArduinoBoard(folder / "board") as board,
        RunningDaemon(folder, configuration(source, board, rest)) as run,
    ):
        wait_for(lambda: run.status()["source"]["connected"])
        run.arm()
        armed()
        wait_for(lambda: board.last.startswith("1"))
        fail()
        run.until("held")
        wait_for(lambda: board.safe)


async def test_a_double_blink_drives_and_a_cut_link_stops(name, tmp_path):
    rate, loop = RATES[name], asyncio.get_running_loop()
    signals = [
        with_blinks(background(5, rate, seed), [2.0, 2.5], 280, rate) for seed in range(CHANNELS[name])
    ]
    async with rig(name, tmp_path, np.column_stack(signals)) as (table, device):
        await asyncio.to_thread(
            drive_then_lose, tmp_path, table, BY_BLINKS.format(FOREHEAD.get(name, "AF7")),
            lambda: asyncio.run_coroutine_threadsafe(do(device.cut), loop).result(),
        )  # fmt: skip


async def test_cortex_drives_by_its_own_commands_with_no_licence(tmp_path):
    async with rig("cortex", tmp_path, None) as (table, service):
        service.licensed, service.quota = False, 0

        rest = BY_COMMANDS.format('{ push = "forward" }') + "[safety]\nallow_unusable_model = true"

        def rest_then_push():
            time.sleep(2.5)
            service.epoc.com = ["push", 0.9]

        await asyncio.to_thread(
            drive_then_lose, tmp_path, table | {"streams": ["com"]}, rest,
            lambda: setattr(service, "silent", True), rest_then_push,
        )  # fmt: skip


@pytest.mark.timeout(400)  # it plays in real time
def test_a_real_persons_eeg_drives_over_lsl(bcid, recordings, tmp_path):
    runs = [next(recordings.glob(f"mental/**/S002R{run}.edf")) for run in ("04", "08", "12")]
    bcid("train", *runs[1:], "--paradigm", "mental", "-o", tmp_path / "me.bcid")
    recording = open_recording(runs[0])
    rest = '[decoders.mental]\nmodel = "me.bcid"' + BY_COMMANDS.format('{ left = "left", right = "right" }')
    sender = PatientSender(electrodes(*recording.info.channels), recording.info.rate, recording.load())
    with sender, ArduinoBoard(tmp_path / "board") as board:
        toml = configuration({"kind": "lsl", "name": sender.name}, board, rest)
        with RunningDaemon(tmp_path, toml, "--arm"):
            wait_for(lambda: {"2", "3"} <= {frame[0] for _, frame in list(board.frames)}, 260)
        assert board.safe and not board.malformed
