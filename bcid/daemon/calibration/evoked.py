"""Conducts the calibrations whose cues depend on the configuration: copy-spelling, and flickering lights."""

import asyncio
import random
from collections.abc import Iterator
from contextlib import contextmanager

from bcid.controls.flashing import flash_order
from bcid.controls.grids import SpellerSettings
from bcid.daemon.calibration.cueing import Present
from bcid.daemon.calibration.protocol import Cue
from bcid.daemon.hub import Hub, Item
from bcid.errors import BcidError, InputError
from bcid.events import Json, Marker, Request

ANY_LETTER, ANY_LIGHT = "trial", "light"  # the markers of cues that are filled in here
CHOOSE_S = 120.0
FIND_S, SETTLE_S = 3.0, 1.5  # of a letter's cue, before and after its flashes


def _views(hub: Hub, kind: str) -> dict[str, Json]:
    return {name: view for name, view in hub.views().items() if view["kind"] == kind}


def _dealt(count: int, chance: random.Random) -> Iterator[int]:
    """0 to count - 1 without end, each once before any comes again."""
    while True:
        yield from chance.sample(range(count), count)


async def copy_spell(hub: Hub, cues: list[Cue], present: Present) -> None:
    """The first cue lasts until a screen offers to flash, so that one screen alone does."""
    look = next(iter(_views(hub, "speller").values()), None) or SpellerSettings().model_dump()
    grid, chance = look["grid"], random.Random()
    show = {name: look[name] for name in ("grid", "on_s", "off_s")}
    rows, columns = len(grid), len(grid[0])
    round_s = (rows + columns + 2) * (look["on_s"] + look["off_s"])
    await _find_screen(hub, cues[0].model_copy(update={"show": show, "seconds": CHOOSE_S}), present)
    cells = zip(_dealt(rows, chance), _dealt(columns, chance), strict=True)
    for cue in cues[1:]:
        changes: Json = {"show": show}
        if cue.marker == ANY_LETTER:
            row, column = next(cells)
            rounds = max(1, int((cue.seconds - FIND_S - SETTLE_S) / round_s))
            order = flash_order(rows, columns, rounds, chance)
            changes = {
                "marker": f"trial {row + 1} {column + 1}",
                "text": f"Look at {grid[row][column] or 'the marked cell'}, and count its flashes",
                "show": show | {"target": [row + 1, column + 1], "order": order, "after_s": FIND_S},
            }
        await present(cue.model_copy(update=changes))


async def _find_screen(hub: Hub, cue: Cue, present: Present) -> None:
    found = False
    waiting = asyncio.ensure_future(present(cue))

    def hear(item: Item) -> None:
        nonlocal found
        if isinstance(item, Marker) and item.text == ANY_LETTER:
            found = True
            waiting.cancel()

    try:
        with hub.listening(hear):
            await asyncio.wait([waiting])
    finally:
        waiting.cancel()
    if not found:
        waiting.result()
        raise BcidError("No screen offered to flash. Press “Flash on this screen” in the panel next time.")


async def show_lights(hub: Hub, cues: list[Cue], present: Present) -> None:
    views = _views(hub, "flicker")
    lights = [light | {"led": view["leds"]} for view in views.values() for light in view["lights"]]
    if not lights:
        raise InputError(
            'There are no lights. Add a control of kind = "flicker", and start `bcid run` first.'
        )
    on_screen = [{"name": light["name"], "rate": light["rate"]} for light in lights if not light["led"]]
    turns = _dealt(len(lights), random.Random())
    with _leds_lit(hub, [name for name, view in views.items() if view["leds"] and not view["on"]]):
        for cue in cues:
            changes: Json = {"picture": "flicker", "show": {"lights": on_screen}} if on_screen else {}
            if cue.marker == ANY_LIGHT:
                light = lights[next(turns)]
                changes |= {"marker": f"{light['rate']:g} Hz", "text": f"Look at the light “{light['name']}”"}
                changes["show"] = {"lights": on_screen, "target": light["name"]}
            await present(cue.model_copy(update=changes))


@contextmanager
def _leds_lit(hub: Hub, controls: list[str]) -> Iterator[None]:
    for name in controls:
        hub.tell(Request(hub.t, name, "start", {}))
    try:
        yield
    finally:
        for name in controls:
            hub.tell(Request(hub.t, name, "stop", {}))
