"""Puts a calibration's result to use, or leaves everything as it was."""

from pathlib import Path

from bcid.controls.head_pointer import Fit
from bcid.daemon.hub import Hub
from bcid.daemon.setup import model_path
from bcid.daemon.state import controls_file, read_state, write_state
from bcid.errors import BcidError
from bcid.events import Request
from bcid.files import replacing
from bcid.threads import in_thread


def _put(content: bytes | None, path: Path) -> None:
    if content is None:
        path.unlink(missing_ok=True)
        return
    with replacing(path) as file:
        file.write(content)


async def _take_up(hub: Hub, profile: str) -> None:
    await hub.ask({"do": "reload"} if profile == hub.profile else {"do": "profile", "name": profile})


async def install_model(hub: Hub, profile: str, decoder: str, candidate: Path) -> None:
    """The model that it replaces is kept beside the candidate, and is put back if the daemon refuses."""
    place = model_path(hub.config, profile, decoder)

    def swap() -> bytes | None:
        old = place.read_bytes() if place.exists() else None
        _put(old, candidate.with_suffix(".previous.bcid"))
        _put(candidate.read_bytes(), place)
        return old

    old = await in_thread(swap)
    try:
        await _take_up(hub, profile)
    except BcidError:
        await in_thread(lambda: _put(old, place))
        raise


def head_pointers(hub: Hub) -> list[str]:
    """From the file's tables, since none runs when the daemon has only its source."""
    controls = hub.config.tables.controls
    return [name for name, table in controls.items() if "head-pointer" in table.values()]


async def install_fit(hub: Hub, profile: str, fit: Fit) -> None:
    memory = fit.model_dump(mode="json")
    if profile != hub.profile:
        await _take_up(hub, profile)
    if hub.config.controls:
        for name in head_pointers(hub):
            hub.tell(Request(hub.t, name, "transform", memory))
        return

    def remember() -> None:
        path = controls_file(hub.state_dir, profile)
        controls = read_state(path).get("controls", {}) | dict.fromkeys(head_pointers(hub), memory)
        write_state(path, {"controls": controls})

    await in_thread(remember)
