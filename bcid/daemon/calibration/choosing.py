"""Which protocols a configuration needs, for a user who names none."""

from bcid.daemon.calibration.protocol import find_protocol, load_protocol
from bcid.daemon.config import Config
from bcid.errors import InputError

BY_KIND = {
    "blink": "blinks",
    "attention": "attention",
    "ssvep": "ssvep",
    "p300": "speller",
    "head-pointer": "head",
}
MENTAL = ("left-right", "push", "push-pull", "up-down")


def protocols_for(config: Config) -> list[str]:
    kinds = dict.fromkeys([*config.decoders, *(spec.kind for spec in config.controls.values())])
    names = [BY_KIND.get(kind) or _mental(config) for kind in kinds if kind in BY_KIND or kind == "mental"]
    if not names:
        raise InputError("The configuration has nothing to calibrate. Add a decoder, or choose a --protocol.")
    return names


def _mental(config: Config) -> str:
    """The first that teaches every command that the controls listen for."""
    controls = [spec.make(spec.settings) for spec in config.controls.values()]
    labels = {label for control in controls for label in control.listens_for.get("decision", ())}
    labels = {label for label in labels if not label.endswith(" Hz")}
    for name in MENTAL:
        if labels <= {cue.marker for cue in load_protocol(find_protocol(name, config.state_dir)).cues}:
            return name
    raise InputError(f"No protocol of ours teaches {', '.join(sorted(labels))}. Write one, for --protocol.")
