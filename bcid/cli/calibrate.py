"""`bcid calibrate`."""

import asyncio
import contextlib
import json
import logging
import signal
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated

import typer

from bcid.cli.cue_screen import PLAYERS, CueScreen, find_player
from bcid.cli.options import AsJson, ConfigFile
from bcid.daemon import client
from bcid.daemon.calibration.choosing import protocols_for
from bcid.daemon.calibration.protocol import Protocol, find_protocol, load_protocol
from bcid.daemon.calibration.service import list_protocols
from bcid.daemon.config import Config, load_config
from bcid.daemon.daemon import Daemon
from bcid.daemon.process import serve
from bcid.daemon.setup import assemble
from bcid.daemon.state import chosen_profile
from bcid.errors import BcidError, InputError
from bcid.events import Json

POLL_S = 0.04
Ask = Callable[[Json], Awaitable[Json]]


def command(
    config: ConfigFile,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="Default: each that the configuration needs")
    ] = None,
    profile: Annotated[str | None, typer.Option(metavar="NAME", help="The person, new or known")] = None,
    listing: Annotated[bool, typer.Option("--list", help="List the protocols")] = False,
    allow_flicker: Annotated[
        bool, typer.Option("--allow-flicker", help="Confirm the warning about photosensitive epilepsy")
    ] = False,
    skip_contact: Annotated[bool, typer.Option("--skip-contact", help="Start despite poor contact")] = False,
    accept: Annotated[bool, typer.Option("--accept", help="Use the result even if it is not usable")] = False,
    as_json: AsJson = False,
) -> None:
    """Check contact, cue the user, record, train, and switch to the new model if it is usable."""
    loaded = load_config(config)
    if listing:
        _list(loaded, as_json)
        return
    names = [protocol] if protocol else protocols_for(loaded)
    for path in [_find(name, loaded) for name in names]:
        chosen = load_protocol(path)
        _introduce(chosen, allow_flicker)
        definition = chosen.model_dump(mode="json", exclude_unset=True)
        request = {"protocol": path.stem, "definition": definition, "profile": profile, "confirm": True}
        follower = Follower({"do": "calibrate", **request}, skip_contact, accept)
        try:
            client.ask(loaded.state_dir, {"do": "status"})
        except client.NoDaemonError:
            _run_here(loaded, profile, follower)
        else:
            asyncio.run(_run_there(loaded.state_dir, follower))
        _report(follower.status, as_json)


class Follower:
    """Starts one calibration, and shows it until it ends."""

    def __init__(self, request: Json, skip_contact: bool, accept: bool) -> None:
        self._request, self._skip_contact, self._accept = request, skip_contact, accept
        self.status: Json = {}
        self.interrupted = False

    async def follow(self, ask: Ask) -> None:
        self.status = await ask(self._request)
        if self._skip_contact:
            await ask({"do": "calibration_continue"})
        try:
            with CueScreen() as screen:
                while self.status["stage"] in ("contact", "cueing", "training") and not self.interrupted:
                    screen.show(self.status)
                    await asyncio.sleep(POLL_S)
                    self.status = await ask({"do": "calibration_status"})
        except OSError:  # the terminal has gone, and nobody can follow cues that are not shown
            self.interrupted = True
        if self.interrupted:
            self.status = await ask({"do": "calibration_cancel"})
        if self._accept and self.status["stage"] == "done" and self.status["verdict"]["can_accept"]:
            self.status = await ask({"do": "calibration_accept"})

    def watch_signals(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, setattr, self, "interrupted", True)


async def _run_there(state_dir: Path, follower: Follower) -> None:
    follower.watch_signals()
    await follower.follow(lambda request: asyncio.to_thread(client.ask, state_dir, request))


def _run_here(config: Config, profile: str | None, follower: Follower) -> None:
    """With the source alone. A model that would break a configuration that works is still refused."""
    person = profile or chosen_profile(config.state_dir, config.tables.daemon.profile)
    worked = False

    def load() -> Config:
        if worked:
            assemble(config, person)
        return config.source_only()

    async def beside() -> None:
        follower.watch_signals()
        await follower.follow(daemon.ask)

    daemon = Daemon(load)
    with contextlib.suppress(InputError):
        worked = bool(assemble(config, person))
    serve(daemon, beside, logging.ERROR)


def _find(name: str, config: Config) -> Path:
    return Path(name) if name.endswith(".toml") or "/" in name else find_protocol(name, config.state_dir)


def _list(config: Config, as_json: bool) -> None:
    listed = list_protocols(config.state_dir)
    for mistake in listed["mistakes"]:
        print(mistake, file=sys.stderr)
    rows = (f"{p['name']:18} {p['seconds'] / 60:4.1f} min  {p['title']}" for p in listed["protocols"])
    print(json.dumps(listed["protocols"]) if as_json else "\n".join(rows))


def _introduce(protocol: Protocol, allow_flicker: bool) -> None:
    if protocol.panel_only:
        raise InputError(
            f"'{protocol.title}' needs a screen. Start `bcid run` with [panel], and calibrate there."
        )
    if any(cue.sound for cue in protocol.cues) and not find_player():
        raise InputError(
            f"'{protocol.title}' plays sounds. Install one of {', '.join(PLAYERS)}, or use the panel."
        )
    minutes = protocol.total_s / 60
    print(f"{protocol.title}: {minutes:.1f} minutes. {protocol.description}", file=sys.stderr)
    if protocol.warning:
        print(f"WARNING. {protocol.warning}", file=sys.stderr)
        if not allow_flicker and not (sys.stdin.isatty() and typer.confirm("Show the flicker?", err=True)):
            raise InputError(
                "Flicker was not confirmed. To confirm it with no terminal, add --allow-flicker."
            )
    elif sys.stdin.isatty():
        typer.prompt("Press Enter to start", default="", show_default=False, prompt_suffix=".", err=True)


def _report(status: Json, as_json: bool) -> None:
    if not status:
        raise BcidError("Cancelled before it began.")
    verdict, kept = (
        status["verdict"],
        f"The recording is {status['recording']}" if status["recording"] else "",
    )
    if as_json:
        print(
            json.dumps({key: status[key] for key in ("protocol", "profile", "stage", "recording", "verdict")})
        )
    elif verdict:
        print(verdict["text"])
    if status["stage"] != "done":
        raise BcidError(f"{status['message'] or 'The source ended.'} {kept}".strip())
    hint = "To use such a result, add --accept." if verdict["can_accept"] else ""
    print(*filter(None, [status["message"], hint, kept]), sep="\n", file=sys.stderr)
