import asyncio
import contextlib
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from bcid.cli.doctor import survey
from bcid.cli.doctor.measurement import measure
from bcid.cli.doctor.text import paste, section
from bcid.daemon.config import Spec, read_spec
from bcid.daemon.locate import read_toml
from bcid.errors import InputError
from bcid.events import Json


def command(
    source: Annotated[
        list[str] | None,
        typer.Argument(metavar="KIND KEY=VALUE", help="A source to measure: thinkgear port=/dev/rfcomm0"),
    ] = None,
    config: Annotated[
        Path | None, typer.Option("--config", "-c", metavar="FILE", help="Measure this file's source")
    ] = None,
    seconds: Annotated[int, typer.Option(min=2, max=120, help="How long to measure")] = 10,
) -> None:
    """Find headsets, ports and streams, and explain what is missing. No port is opened.

    Given a source, measure its true rate, mains hum and contact.
    """
    if source and config:
        raise InputError("Give a source or a configuration, not both.")
    if config:
        table = read_toml(config).get("source")
        if not isinstance(table, dict):
            raise InputError(f"{config} has no [source] table. Run `bcid doctor` to get one.")
        _measure(read_spec("source", table, "source", config.absolute().parent), seconds)
    elif source:
        table = {"kind": source[0], **dict(map(_setting, source[1:]))}
        _measure(read_spec("source", table, "source", Path()), seconds)
        section("Paste this into the configuration", paste(table))
    else:
        _survey(seconds)


def _setting(argument: str) -> tuple[str, Any]:
    key, equals, text = argument.partition("=")
    if not equals:
        raise InputError("Give each setting as KEY=VALUE, such as: bcid doctor thinkgear port=/dev/rfcomm0")
    with contextlib.suppress(tomllib.TOMLDecodeError):
        value = tomllib.loads(f"value = {text}")["value"]
        # An id may look like a number. Where a number is meant, the settings read it from the text.
        if isinstance(value, list | bool | str) or (key == "baud" and isinstance(value, int)):
            return key, value
    return key, text


def _measure(spec: Spec, seconds: int) -> None:
    typer.echo(f"Connecting, then measuring for {seconds} s. Wear the headset and sit still.", err=True)
    section(f"Signal from {spec.kind}", asyncio.run(measure(spec.make(spec.settings), seconds)))


def _survey(seconds: int) -> None:
    section("This computer", survey.computer())
    section("Serial ports", survey.serial_ports())
    section("Bluetooth headsets", asyncio.run(survey.bluetooth_headsets()))
    streams: list[Json] = []
    section("LSL streams", survey.lsl_streams(streams))
    if len(streams) == 1:  # listening to a stream disturbs nobody
        _measure(read_spec("source", streams[0], "source", Path()), seconds)
    else:
        print("To measure a headset, give its table: bcid doctor thinkgear port=/dev/rfcomm0")
