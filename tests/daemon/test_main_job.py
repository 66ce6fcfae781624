"""EEG in, predictions and votes, motor frames out."""

import itertools
import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bcid as library
from bcid.blocks import Timing
from bcid.commands import Drive, Order
from bcid.engine import Engine, Parts
from bcid.events import Chunk, Decision, Gesture, Prediction
from bcid.sources.simulation import simulate
from bcid.training.paradigms import options_of, quiet, trainer_of
from tests.standins.arduino import ArduinoBoard
from tests.support.daemon import RunningDaemon
from tests.support.parts import steering

CHAIR = """
[source]
kind = "replay"
file = "{file}"
speed = {speed}

[decoders.mental]
model = "{model}"

[controls.chair]
kind = "command-drive"
actuator = "base"
commands = {{ left = "left", right = "right" }}

[actuators.base]
kind = "arduino"
port = "{port}"

[safety]
silence_s = 5  # a busy machine is not what is tested here
"""


def drive_by_replay(bcid, folder, file, model, speed, **options):
    with ArduinoBoard(folder / "board") as board:
        text = CHAIR.format(file=file, speed=speed, model=model, port=board.port)
        with RunningDaemon(folder, text, "--arm", **options) as daemon:
            daemon.wait()
        assert board.last == "0000"
    assert {frame[0] for _, frame in board.frames} == {"0", "2", "3"}
    assert max(int(frame[1:]) for _, frame in board.frames) <= 128
    assert daemon.events_file.read_text() == bcid("decode", file, "--model", model).stdout
    return daemon


def test_a_real_person_steers_left_and_right(bcid, recordings, tmp_path):
    runs = [recordings / "mental" / f"S002R{run}.edf" for run in ("08", "12", "04")]
    report = bcid("train", *runs[:2], "--paradigm", "mental", "-o", tmp_path / "me.bcid", "--json")
    assert json.loads(report.stdout)["usable"]
    drive_by_replay(bcid, tmp_path, runs[2], tmp_path / "me.bcid", 20)


def test_the_job_runs_without_the_heavy_libraries(bcid, simulated, tmp_path):
    program = ("-X", "importtime", "-m", "bcid")
    daemon = drive_by_replay(
        bcid, tmp_path, simulated / "run.xdf", simulated / "me.bcid", 10, program=program
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in daemon.log.splitlines()}
    imported -= {"rich"} if "rich.console" not in daemon.log else set()  # a refused import is listed too
    assert "numpy" in imported
    assert not imported & {"sklearn", "scipy", "aiohttp", "bleak", "pylsl", "matplotlib", "rich"}


def everything(model, info, pieces):
    decoders = {"mental": library.open_decoder(model), "blink": library.open_decoder(kind="blink")}
    engine = Engine(Parts(decoders, {"steer": steering()}, {"base": lambda _: True}))
    engine.start(info)
    engine.gate.arm()
    outputs = []
    for piece in pieces:
        engine.feed(Chunk(piece))
        outputs += engine.take()
    return outputs


@pytest.fixture(scope="module")
def whole(simulated):
    recording = simulate([("neutral", 5), ("left", 4), ("double_blink", 3)], seed=4)
    outputs = everything(simulated / "me.bcid", recording.info, [recording.load()])
    assert any(isinstance(output, Order) and isinstance(output.command, Drive) for output in outputs)
    assert any(isinstance(output, Gesture) for output in outputs)
    return recording, outputs


@settings(max_examples=25)
@given(sizes=st.lists(st.integers(0, 400), min_size=1, max_size=8).filter(any))
def test_chunk_sizes_never_change_the_events(simulated, whole, sizes):
    recording, expected = whole
    cuts = itertools.takewhile(lambda n: n < recording.samples, itertools.accumulate(itertools.cycle(sizes)))
    assert (
        everything(simulated / "me.bcid", recording.info, np.split(recording.load(), list(cuts))) == expected
    )


@pytest.mark.parametrize(("rate", "timing"), [(250, Timing()), (173.61, Timing(tick_rate=16, vote_rate=2))])
def test_the_rates_are_exact_at_any_sampling_rate(rate, timing, tmp_path):
    run = simulate([("neutral", 4), ("left", 4), ("neutral", 4), ("right", 4)] * 6, 3, rate)
    trainer_of("mental").train([run], options_of("mental")(), timing, quiet).save(tmp_path / "model")
    events = list(library.decode(run, [library.open_decoder(tmp_path / "model")], timing))
    for kind, per_second in ((Prediction, timing.tick_rate), (Decision, timing.vote_rate)):
        times = [event.t for event in events if isinstance(event, kind) and 10 < event.t <= 90]
        assert times == [10 + n / per_second for n in range(1, round(80 * per_second) + 1)]


def test_the_demo_says_that_it_is_simulated_and_steers_both_ways(bcid):
    shown = bcid("demo").stdout
    assert "simulated" in shown
    assert all(f"vote {label}" in shown for label in ("left", "right", "neutral"))
    assert "·" in shown


def test_the_demo_runs_on_recordings(bcid, recordings):
    shown = bcid("demo", *(recordings / "mental" / f"S002R{run}.edf" for run in ("08", "12", "04"))).stdout
    assert "simulated" not in shown
    assert "vote left" in shown


def test_the_wheel_holds_all_that_the_command_needs(pytestconfig, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=pytestconfig.rootpath, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    listing = subprocess.run(
        [sys.executable, "-m", "zipfile", "-l", wheel], capture_output=True, text=True
    ).stdout
    homes = {"bcid": "bcid", "plugins/bcid_plugins": "bcid_plugins", "systemd": "bcid/systemd"}
    for folder, home in (homes | {"plugins/firmware": "bcid_plugins/firmware"}).items():
        for file in (root := pytestconfig.rootpath / folder).rglob("*.*"):
            assert "__pycache__" in file.parts or f"{home}/{file.relative_to(root)} " in listing


def test_the_bench_reports_every_figure(bcid):
    figures = json.loads(bcid("bench", "--channels", 3, "--seconds", 1, "--json").stdout)
    assert len(figures) == 8
    assert all(value > 0 for value in figures.values())
