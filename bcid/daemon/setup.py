"""Makes the parts that a configuration names, and loads their models. Still no device is touched."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bcid.actuators.base import Actuator
from bcid.daemon.config import Config, Mistakes, Spec
from bcid.daemon.hub import Service
from bcid.daemon.rules import broken_rules
from bcid.decoders.base import Decoder
from bcid.decoders.loading import make_decoder
from bcid.decoders.model import load_model
from bcid.engine import Engine, Parts
from bcid.errors import import_extra
from bcid.sources.base import Source


@dataclass(frozen=True, slots=True)
class Setup:
    config: Config
    profile: str
    source: Source[Any]
    parts: Parts
    actuators: Mapping[str, Actuator[Any]]
    services: Mapping[str, Service[Any]]


def model_path(config: Config, profile: str, decoder: str) -> Path:
    return config.models.get(decoder) or config.state_dir / "profiles" / profile / f"{decoder}.bcid"


def assemble(config: Config, profile: str, before: Setup | None = None) -> Setup:
    """Devices and services that `before` had, with the same settings, are kept and so stay connected."""
    mistakes, tables = Mistakes(), config.tables

    def make(prefix: str, specs: Mapping[str, Spec], kept: Mapping[str, tuple[Spec, Any]]) -> dict[str, Any]:
        made = {}
        for name, spec in specs.items():
            with mistakes.noting(prefix + name):
                same = name in kept and kept[name][0] == spec
                made[name] = kept[name][1] if same else spec.make(spec.settings)
        return made

    def old(group: str) -> dict[str, tuple[Spec, Any]]:
        specs, parts = (getattr(before.config, group), getattr(before, group)) if before else ({}, {})
        return {name: (spec, parts[name]) for name, spec in specs.items()}

    source = make(
        "", {"source": config.source}, {"source": (before.config.source, before.source)} if before else {}
    )
    actuators = make("actuators.", config.actuators, old("actuators"))
    for actuator in actuators.values():
        actuator.state_dir = config.state_dir
    services = make("", config.services, old("services"))
    controls = make("controls.", config.controls, {})
    decoders = _decoders(config, profile, mistakes)
    if any(button.pin is not None for button in tables.buttons.values()):
        with mistakes.noting("buttons"):
            import_extra("gpiozero", "gpio")
    if len(controls) == len(config.controls):
        for name, control in controls.items():
            with mistakes.noting(f"controls.{name}"):
                control.timing = tables.timing
                control.meet({other: part for other, part in controls.items() if other != name})
    mistakes.refuse(config.path)
    parts = Parts(
        decoders,
        controls,
        {name: actuator.is_motion for name, actuator in actuators.items()},
        {name: [action.order for action in actions] for name, actions in tables.feedback.items()},
        tables.timing,
        tables.safety,
        tables.signal,
    )
    mistakes += broken_rules(config, source["source"], parts, actuators)
    if not mistakes and (info := source["source"].expected):
        with mistakes.noting("source"):
            Engine(parts).start(info)
    calibrated = [name for name, decoder in decoders.items() if decoder.model and name not in config.models]
    if calibrated and any(m.startswith("source:") or "no decision" in m for m in mistakes):
        mistakes.append(
            f"The profile '{profile}' may have been calibrated ({', '.join(calibrated)}) for another headset "
            f"or other commands. If so, run: bcid calibrate -c {config.path}"
        )
    mistakes.refuse(config.path)
    return Setup(config, profile, source["source"], parts, actuators, services)


def _decoders(config: Config, profile: str, mistakes: Mistakes) -> dict[str, Decoder[Any]]:
    """One that still waits for its first calibration is left out, so that the panel can start and do that."""
    decoders = {}
    for name, spec in config.decoders.items():
        with mistakes.noting(f"decoders.{name}"):
            path = model_path(config, profile, name)
            model = load_model(path) if name in config.models or is_there(path) else None
            if model or not spec.make.needs_model:
                decoders[name] = make_decoder(name, spec.settings, model)
    return decoders


def is_there(path: Path) -> bool:
    try:
        return path.exists()
    except PermissionError:
        return True  # loading it will say what is wrong
