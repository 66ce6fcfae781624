import asyncio
import contextlib
import logging
import os
import re
import sys
import termios
import tomllib
import tty
from collections.abc import Iterator, Mapping
from typing import Annotated, get_args

import typer

from bcid.cli.options import ConfigFile
from bcid.commands import Direction, Drive, Order, Stop
from bcid.controls.action import Action
from bcid.daemon import manual
from bcid.daemon.config import Config, load_config
from bcid.daemon.daemon import Daemon
from bcid.daemon.process import serve
from bcid.errors import BcidError, InputError
from bcid.events import Json, Request
from bcid.settings import parse, suggest
from bcid.threads import in_thread

DRIVE_KEYS = {"forward": "w", "left": "a", "right": "d", "back": "s"}
ARROWS = {"A": "w", "B": "s", "C": "d", "D": "a"}
ESCAPE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]?|O.|.|$)", re.S)  # its letters are not keys
OTHER_KEYS = "1234567890bcefghijklmnoprtuvxyz"
SHOW_EVERY_S = 0.25


def command(
    config: ConfigFile,
    actuator: Annotated[str | None, typer.Argument(help="Its name; needed only among several")] = None,
    speed: Annotated[float, typer.Option(min=0.01, max=1, help="Still capped by max_speed")] = 0.3,
    action: Annotated[
        list[str] | None, typer.Option(metavar="TOML", help="One more command: 'switch = \"lamp\"'")
    ] = None,
) -> None:
    """Try an actuator from the keyboard, through the same safety gate, and watch its readings."""
    loaded = load_config(config)
    silent = [name for name, spec in loaded.actuators.items() if spec.kind != "speech"] or [*loaded.actuators]
    name = actuator or (silent[0] if len(silent) == 1 else "")
    if name not in loaded.actuators:
        raise InputError(f"Name an actuator of {config}. {suggest(actuator or '', loaded.actuators)}")
    keys = _bind_keys(loaded, name, speed, [_order(name, text) for text in action or []])
    daemon = Daemon(lambda: manual.by_hand(loaded, name, list(keys.values())))
    print("Enter  arm\nSpace  stop and disarm\nq      quit")
    for key, order in keys.items():
        print(f"{key:6}", *(value for value in order.command.to_json().values() if value is not None))
    with _single_keys():
        serve(daemon, lambda: _operate(daemon, name, list(keys)), logging.ERROR)


def _order(actuator: str, text: str) -> Order:
    try:
        table = tomllib.loads(f"action = {{ {text} }}")["action"]
    except tomllib.TOMLDecodeError:
        raise InputError(f"Cannot read --action {text}. Write it like 'routine = \"home\"'.") from None
    return parse(Action, {**table, "actuator": actuator}, "--action").order


def _bind_keys(config: Config, name: str, speed: float, asked: list[Order]) -> Mapping[str, Order]:
    spec = config.actuators[name]
    device = spec.make(spec.settings)
    drives = (Drive(direction, speed) for direction in get_args(Direction))
    keys = {DRIVE_KEYS[drive.direction]: Order(name, drive) for drive in drives if not device.refusal(drive)}
    known = [
        order
        for order in manual.configured_orders(config)
        if order.actuator == name and not isinstance(order.command, Drive | Stop)
    ]
    keys |= zip(OTHER_KEYS, dict.fromkeys(asked + known), strict=False)
    if not keys:
        raise InputError(f"No control sends anything to '{name}'. Give --action, as in 'switch = \"lamp\"'.")
    return keys


@contextlib.contextmanager
def _single_keys() -> Iterator[None]:
    before = termios.tcgetattr(0) if os.isatty(0) else None
    try:
        if before:
            tty.setcbreak(0)
        yield
    finally:
        if before:
            with contextlib.suppress(termios.error):  # the terminal may be gone
                termios.tcsetattr(0, termios.TCSANOW, before)
                print()


async def _operate(daemon: Daemon, name: str, keys: list[str]) -> None:
    async with asyncio.TaskGroup() as group:
        display = group.create_task(_show(daemon, name))
        await daemon.runners[name].tried.wait()
        while typed := (await in_thread(lambda: os.read(0, 64))).decode(errors="ignore"):
            pressed = ESCAPE.sub(lambda sequence: ARROWS.get(sequence[0][2:], ""), typed).lower()
            for key in pressed.partition("q")[0]:
                await _press(daemon, key, keys)
            if "q" in pressed:
                break
        await asyncio.sleep(SHOW_EVERY_S)  # for the last command to reach the device
        display.cancel()


async def _press(daemon: Daemon, key: str, keys: list[str]) -> None:
    if key in keys:
        daemon.tell(Request(daemon.t, manual.CONTROL, str(keys.index(key)), {}))
    elif key in " \r\n":
        try:
            await daemon.ask({"do": "stop" if key == " " else "arm"})
        except BcidError as error:
            await _print(f"\n{error}\n")


async def _show(daemon: Daemon, name: str) -> None:
    shown = ""
    while True:
        status = daemon.status()
        if (line := f"{status['safety']} | {_readings(status['actuators'][name])}") != shown:
            shown = line
            await _print(f"\r\x1b[?7l{line}\x1b[K\x1b[?7h" if sys.stdout.isatty() else f"{line}\n")
        await asyncio.sleep(SHOW_EVERY_S)


def _readings(status: Json) -> str:
    hidden = ("kind", "moves", "connected", "detail", "path")
    readings = (
        f"{key} {value}" for key, value in status.items() if key not in hidden and (value or value == 0)
    )
    return " | ".join([status["detail"], *readings])


async def _print(text: str) -> None:
    """A terminal that is paused must not pause the gate."""
    with contextlib.suppress(OSError):
        await in_thread(lambda: (sys.stdout.flush(), os.write(1, text.encode())))
