"""The configuration file as validated settings. Reading it touches no device and loads no model."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bcid import registry
from bcid.blocks import Timing
from bcid.controls.action import Actions
from bcid.daemon.locate import read_toml, state_folder
from bcid.decoders.quality import SignalLimits
from bcid.errors import InputError
from bcid.safety import SafetySettings
from bcid.settings import Settings, parse

PROFILE_NAME = r"^\w[\w .'-]{0,39}$"
Table = dict[str, Any]


def check_profile_name(name: str) -> None:
    if not re.fullmatch(PROFILE_NAME, name):
        raise InputError("A profile's name has up to 40 letters, digits, spaces, dots and dashes.")


class DaemonSettings(Settings):
    state_dir: Path | None = None
    profile: str | None = Field(None, pattern=PROFILE_NAME)


class ButtonSettings(Settings):
    pin: int | None = Field(None, ge=0, le=57)  # BCM; with none, it is a button on the panel
    role: Literal["switch", "arm", "stop"] = "switch"

    @model_validator(mode="after")
    def _only_a_switch_may_be_on_screen(self) -> Self:
        if self.pin is None and self.role != "switch":
            raise ValueError(f"a button with the role '{self.role}' needs a pin.")
        return self


class Tables(Settings):
    """The whole file. A plain table here is validated later, by the part that it names."""

    source: Table
    decoders: dict[str, Table] = Field(default_factory=dict)
    controls: dict[str, Table] = Field(default_factory=dict)
    actuators: dict[str, Table] = Field(default_factory=dict)
    buttons: dict[str, ButtonSettings] = Field(default_factory=dict)
    feedback: dict[str, Actions] = Field(default_factory=dict)
    safety: SafetySettings = Field(default_factory=SafetySettings)
    signal: SignalLimits = Field(default_factory=SignalLimits)
    timing: Timing = Field(default_factory=Timing)
    daemon: DaemonSettings = Field(default_factory=DaemonSettings)
    panel: Table | None = None
    recorder: Table | None = None
    share: Table | None = None


@dataclass(frozen=True, slots=True)
class Spec:
    """One part, ready to be made. Two that are equal make the same part."""

    kind: str
    make: Any
    settings: Any


@dataclass(frozen=True, slots=True)
class Config:
    path: Path
    state_dir: Path
    tables: Tables
    source: Spec
    decoders: Mapping[str, Spec] = field(default_factory=dict)
    controls: Mapping[str, Spec] = field(default_factory=dict)
    actuators: Mapping[str, Spec] = field(default_factory=dict)
    services: Mapping[str, Spec] = field(default_factory=dict)
    models: Mapping[str, Path] = field(default_factory=dict)  # by decoder, where the file names one

    def source_only(self) -> "Config":
        """For recording and calibrating, which must work before there is a model, and move nothing."""
        tables = self.tables.model_copy(update={"buttons": {}, "feedback": {}, "safety": self._unladen()})
        return replace(self, tables=tables, decoders={}, controls={}, actuators={}, services={})

    def _unladen(self) -> SafetySettings:
        return self.tables.safety.model_copy(update={"carries_person": False})


class Mistakes(list[str]):
    """Gathers every mistake, so that the user need not find them one run at a time."""

    @contextmanager
    def noting(self, where: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.append(str(error) if str(error).startswith(where) else f"{where}: {error}")

    def refuse(self, path: Path) -> None:
        lines = list(dict.fromkeys(line for mistake in self for line in mistake.splitlines()))
        if lines:
            raise InputError(f"{path}:{' ' if len(lines) == 1 else chr(10) + '  '}" + "\n  ".join(lines))


def read_spec(role: str, table: Table, where: str, folder: Path, kind: str | None = None) -> Spec:
    """Where `kind` is not given, the table names it."""
    if kind is None:
        kinds = [value for key, value in table.items() if key.lower() == "kind"]
        if len(kinds) != 1 or not isinstance(kinds[0], str):
            raise InputError(f"{where}.kind: give one of {', '.join(sorted(registry.kinds(role)))}.")
        kind, table = kinds[0], {key: value for key, value in table.items() if key.lower() != "kind"}
    make = registry.find(role, kind)
    return Spec(kind.lower(), make, parse(make.Settings, table, where, folder))


def load_config(path: Path) -> Config:
    return config_from(read_toml(path), path)


def config_from(content: Table, path: Path) -> Config:
    folder, mistakes = path.absolute().parent, Mistakes()
    with mistakes.noting():
        tables = parse(Tables, content, folder=folder)
    mistakes.refuse(path)

    def specs(role: str, group: Mapping[str, Table], prefix: str, *, named: bool = False) -> dict[str, Spec]:
        found = {}
        for name, table in group.items():
            with mistakes.noting(where := prefix + name):
                spec = read_spec(role, table, where, folder, name if named else None)
                found[spec.kind if named else name] = spec
        return found

    services = {n: t for n in registry.BUILT_IN["service"] if (t := getattr(tables, n)) is not None}
    source = specs("source", {"source": tables.source}, "")
    groups = (
        decoders := specs("decoder", tables.decoders, "decoders.", named=True),
        specs("control", tables.controls, "controls."),
        specs("actuator", tables.actuators, "actuators."),
        specs("service", services, "", named=True),
    )
    mistakes.refuse(path)
    models = {name: spec.settings.model for name, spec in decoders.items() if spec.settings.model}
    return Config(
        path, state_folder(path, tables.daemon.state_dir), tables, source["source"], *groups, models
    )
