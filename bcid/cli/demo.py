import asyncio
import logging
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, get_args

import typer

from bcid.blocks import Timing
from bcid.cli.demo_screen import Screen
from bcid.cli.inputs import open_inputs
from bcid.cli.options import Labels, Rate
from bcid.commands import Direction
from bcid.daemon.config import Table, config_from
from bcid.daemon.daemon import Daemon
from bcid.daemon.locate import read_toml
from bcid.daemon.process import serve
from bcid.decoders.loading import open_decoder
from bcid.decoders.model import Model
from bcid.errors import InputError
from bcid.events import NEUTRAL
from bcid.recordings.recording import Recording
from bcid.sources.simulation import CALIBRATION, simulate
from bcid.training.paradigms import options_of, quiet, trainer_of

DRIVE = [(NEUTRAL, 6), ("left", 6), (NEUTRAL, 4), ("right", 6), (NEUTRAL, 4), ("left", 5), (NEUTRAL, 4)]
SIMULATED_SPEED, REPLAY_S = 2.0, 25.0


def command(
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE...]", help="Train on all but the last, and drive by it"),
    ] = None,
    panel: Annotated[bool, typer.Option("--panel", help="Serve the panel, until Ctrl-C")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The panel's")] = 8765,
    rate: Rate = None,
    label: Labels = None,
) -> None:
    """Calibrate, train and drive a virtual robot, on simulated EEG or on your own recordings."""
    if files and len(files) < 2:
        raise InputError("Give two recordings or more: the demo trains on all but the last, and plays that.")
    if files:
        *training, last = open_inputs(files, rate, label)
        speed = 1.0 if panel else max(1.0, last.duration / REPLAY_S)
        source: Table = {"kind": "replay", "file": _path_of(files[-1]), "speed": speed, "rate": rate}
        print(f"Real EEG. Training on {', '.join(recording.name for recording in training)}.")
    else:
        training, speed = (
            [simulate(CALIBRATION, seed=seed) for seed in (1, 2)],
            1.0 if panel else SIMULATED_SPEED,
        )
        source = {"kind": "simulator", "script": DRIVE, "repeat": panel, "speed": speed}
        print("The EEG is simulated: this shows how bcid works, not how well it would work for a person.")
        print("Calibrating: the simulated person imagines left, right and rest, for 4 minutes.")
    with tempfile.TemporaryDirectory(prefix="bcid-demo-") as name:
        folder = Path(name)
        model = _train(training, folder / "profiles" / "default" / "mental.bcid")
        tables = _tables(source, folder, model, speed)
        if panel:
            tables = _with_panel(tables, port, training, folder)
        daemon = Daemon(lambda: config_from(tables, folder / "demo.toml"), arm=True)
        if panel:
            serve(daemon, lambda: _invite(daemon), logging.ERROR)
        else:
            print(f"\nDriving a virtual robot, at {speed:.2g} times real time.")
            with Screen(daemon, dict(pair.split("=", 1) for pair in label or [])) as screen:
                serve(daemon, screen.follow, logging.ERROR)


def _path_of(argument: str) -> Path:
    """The file of `FILE` or of `CLASS=FILE`."""
    return Path(argument if Path(argument).exists() else argument.partition("=")[2]).absolute()


def _train(recordings: Sequence[Recording], path: Path) -> Path:
    sys.stdout.flush()
    trainer = trainer_of("mental")
    model: Model = trainer.train(recordings, options_of("mental")(), Timing(), quiet)
    print("", *trainer.summary(model), model.verdict, sep="\n")
    if not model.usable:
        print("It drives all the same, because this robot is not real.")
    path.parent.mkdir(parents=True)
    model.save(path)
    return path


def _tables(source: Table, folder: Path, model: Path, speed: float) -> Table:
    labels = [label for label in open_decoder(model).labels if label != NEUTRAL]
    spare = (way for way in ("left", "right", "forward", "back") if way not in labels)
    ways = {label: label if label in get_args(Direction) else next(spare, None) for label in labels}
    commands = {label: way for label, way in ways.items() if way}
    return {
        "source": source,
        "decoders": {"mental": {}},
        "controls": {"robot": {"kind": "command-drive", "actuator": "robot", "commands": commands}},
        "actuators": {"robot": {"kind": "virtual", "speedup": speed}},
        # Nothing real moves, so a busy computer need not hold it either.
        "safety": {"max_speed": 1.0, "allow_unusable_model": True, "silence_s": 2.0, "backlog_s": 2.0},
        "daemon": {"state_dir": folder},
    }


def _with_panel(tables: Table, port: int, recordings: Sequence[Recording], folder: Path) -> Table:
    from bcid.recordings.xdf_writer import write_xdf

    for number, recording in enumerate(recordings, 1):  # for the player
        write_xdf(folder / "profiles" / "default" / f"run-{number}.xdf", recording.info, recording.chunks())
    more = read_toml(Path(__file__).with_name("demo_panel.toml"))
    if tables["source"]["kind"] != "simulator":
        del more["decoders"]  # these need channels that a recording may lack
    sides = {
        label: {"actuator": "arm", "routine": label} for label in tables["controls"]["robot"]["commands"]
    }
    more["controls"]["arm"] = {"kind": "arm", "sides": sides, "hold_s": 2, "rest_s": 3}
    merged = {name: tables.get(name, {}) | more.get(name, {}) for name in {*tables, *more}}
    return merged | {"panel": {"port": port}}


async def _invite(daemon: Daemon) -> None:
    print(f"\nOpen {daemon.status()['services']['panel']['url']} and press Ctrl-C here to end.", flush=True)
    await asyncio.Event().wait()
