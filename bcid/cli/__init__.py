"""The `bcid` command. Each subcommand is a module with a function `command`, imported only when called."""

import importlib
import os
import sys

COMMANDS = {
    "demo": "Calibrate and drive a virtual robot, with no hardware",
    "init": "Write a commented configuration",
    "doctor": "Find headsets, ports and streams, and explain what is missing",
    "check": "Validate a configuration without touching a device",
    "calibrate": "Cue the user, record, train and report",
    "run": "Run the daemon",
    "ctl": "Ask a running daemon for its status, or arm, stop or reload it",
    "halt": "Send stop to every actuator, with no daemon",
    "drive": "Test an actuator from the keyboard",
    "install": "Install the systemd units and udev rules",
    "record": "Save a stream as XDF",
    "inspect": "Show what a recording holds",
    "convert": "Export a recording, or its features",
    "compare": "Set the spectra of recordings side by side",
    "train": "Fit a model, and say whether it is usable",
    "evaluate": "Measure methods within a person, across days or across people",
    "decode": "Run the engine over a recording",
    "bench": "Measure cost and latency on this machine",
}


def _overview() -> str:
    rows = "\n".join(f"  {name:10} {summary}" for name, summary in COMMANDS.items())
    return f"Usage: bcid COMMAND [OPTIONS]\n\n{rows}\n\nStart with `bcid demo`. Each command takes --help."


def _dispatch(name: str, arguments: list[str]) -> None:
    import typer

    if name not in COMMANDS:
        from bcid.errors import InputError
        from bcid.settings import suggest

        raise InputError(f"There is no command '{name}'. {suggest(name, COMMANDS)}")
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command(context_settings={"help_option_names": ["-h", "--help"]})(
        importlib.import_module(f"bcid.cli.{name}").command
    )
    app(arguments, prog_name=f"bcid {name}")


def main(arguments: list[str] | None = None) -> None:
    # Before numpy loads: on matrices this small, more BLAS threads only burn CPU.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    from bcid.errors import BcidError

    name, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if name in ("-h", "--help"):
        print(_overview())
    elif name == "--version":
        from importlib.metadata import version

        print("bcid", version("bcid"))
    else:
        try:
            _dispatch(name, rest)
        except BcidError as error:
            print(f"bcid: {error}", file=sys.stderr)
            sys.exit(error.exit_code)
