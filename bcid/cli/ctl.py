import json
import os
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from bcid.cli.options import AsJson, ConfigFile
from bcid.daemon.client import ask
from bcid.daemon.locate import find_state_folder
from bcid.errors import InputError


class Verb(StrEnum):
    status = "status"
    arm = "arm"
    disarm = "disarm"
    stop = "stop"
    reload = "reload"
    profile = "profile"
    link = "link"


def command(
    config: ConfigFile,
    verb: Verb,
    name: Annotated[str, typer.Argument(help="The person, for `profile`")] = "",
    as_json: AsJson = False,
) -> None:
    """Talk to the running daemon. `link` shows the panel's address, and `profile NAME` changes the person."""
    state_dir = find_state_folder(config)
    if verb is Verb.profile and not name:
        raise InputError(f"Name the person: bcid ctl -c {config} profile NAME")
    if verb in (Verb.arm, Verb.reload):  # configurations share a state folder unless they name their own
        running = Path(ask(state_dir, {"do": "status"})["config"])
        if os.path.realpath(running) != os.path.realpath(config):
            raise InputError(f"The daemon is running {running}, not {config}. Give that file, or restart it.")
    answer = ask(state_dir, {"do": verb.value, "name": name})
    if as_json:
        print(json.dumps(answer))
    elif verb is Verb.link:
        print(answer["url"], answer["qr"], sep="\n")
    else:
        lines = list(_lines(answer))
        for label, text in lines if verb in (Verb.status, Verb.profile) else lines[:1]:
            print(f"{label:10} {text}")


def _lines(status: dict[str, Any]) -> Iterator[tuple[str, str]]:
    source, signal = status["source"], status["signal"]
    yield "safety", f"{status['safety']}: {status['reason']}"
    if status["alert"]:
        yield "ALERT", status["alert"]
    yield "source", f"{source['kind']}: {source['detail']}"
    yield "signal", signal["reason"] or "good"
    if source["battery"] is not None:
        yield "battery", f"{source['battery']:.0f}%"
    yield "config", status["config"]
    yield "profile", status["profile"]
    for name, decoder in status["decoders"].items():
        yield "decoder", f"{name}: {decoder['verdict'] or 'not calibrated'}"
    for name, actuator in status["actuators"].items():
        yield "actuator", f"{name} ({actuator['kind']}): {actuator['detail']}"
    if "panel" in status["services"]:
        yield "panel", status["services"]["panel"].get("url", "")
    for name, part in (
        {"source": source} | status["decoders"] | status["actuators"] | status["services"]
    ).items():
        if part.get("warning"):
            yield "warning", f"{name}: {part['warning']}"
