"""Finds a part's class by name, and imports that one alone."""

import importlib
from typing import Any

from bcid.errors import InputError
from bcid.settings import suggest

BUILT_IN = {
    "source": {
        "cortex": "bcid.sources.cortex:Cortex",
        "cyton": "bcid.sources.cyton:Cyton",
        "lsl": "bcid.sources.lsl:Lsl",
        "muse": "bcid.sources.muse:Muse",
        "replay": "bcid.sources.replay:Replay",
        "simulator": "bcid.sources.simulator:Simulator",
        "thinkgear": "bcid.sources.thinkgear:ThinkGear",
    },
    "decoder": {
        "attention": "bcid.decoders.attention:AttentionDecoder",
        "blink": "bcid.decoders.blink:BlinkDecoder",
        "mental": "bcid.decoders.mental:MentalDecoder",
        "p300": "bcid.decoders.p300:P300Decoder",
        "ssvep": "bcid.decoders.ssvep:SsvepDecoder",
    },
    "control": {
        "arm": "bcid.controls.arm:ArmControl",
        "blink-drive": "bcid.controls.blink_drive:BlinkDrive",
        "command-drive": "bcid.controls.command_drive:CommandDrive",
        "flicker": "bcid.controls.flicker:FlickerControl",
        "head-pointer": "bcid.controls.head_pointer:HeadPointer",
        "home": "bcid.controls.home:HomeControl",
        "map": "bcid.controls.map:MapControl",
        "menu": "bcid.controls.menu:MenuControl",
        "slides": "bcid.controls.slides:SlidesControl",
        "speller": "bcid.controls.speller:SpellerControl",
        "typing": "bcid.controls.keyboard:TypingControl",
        "value": "bcid.controls.zoom:ValueControl",
    },
    # Each of these is a table of the configuration, and runs only where that table is present.
    "service": {
        "panel": "bcid.panel.server:Panel",
        "recorder": "bcid.daemon.recorder:Recorder",
        "share": "bcid.daemon.share:Share",
    },
    "actuator": {},
}
ENTRY_POINT_GROUPS = {"source": "bcid.sources", "control": "bcid.controls", "actuator": "bcid.actuators"}


def _installed(role: str) -> dict[str, str]:
    from importlib.metadata import entry_points  # slow to import, and a built-in part does without it

    group = ENTRY_POINT_GROUPS.get(role)
    return {entry.name.lower(): entry.value for entry in entry_points(group=group)} if group else {}


def kinds(role: str) -> dict[str, str]:
    return _installed(role) | BUILT_IN[role]


def find(role: str, kind: str) -> Any:
    target = BUILT_IN[role].get(kind.lower()) or _installed(role).get(kind.lower())
    if target is None:
        raise InputError(f"There is no {role} called '{kind}'. {suggest(kind, kinds(role))}")
    module, _, name = target.partition(":")
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise InputError(f"The {role} '{kind}' cannot be loaded: {error}. Install it again.") from error
