"""The base of every part's settings, and their errors in plain words."""

import difflib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator

from bcid.errors import InputError


class Settings(BaseModel):
    """One table of the configuration. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _keys_in_any_case(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        known = {key: key.lower() for key in map(str, table) if key.lower() in cls.model_fields}
        folded = {known.get(key, key): value for key, value in table.items()}
        return folded if len(folded) == len(table) else table


S = TypeVar("S", bound=Settings)


class Part(Generic[S]):
    """A source, decoder, control or actuator. Making one checks its settings and touches no device."""

    Settings: ClassVar[type[Any]] = Settings

    def __init__(self, settings: S) -> None:
        self.settings = settings


def _from_folder(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


# A relative path starts at the configuration file's folder.
ConfigPath = Annotated[Path, AfterValidator(_from_folder)]


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of `known`, or all of them."""
    choices = sorted(known)
    if near := difflib.get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."


def parse(model: type[S], table: Mapping[str, Any], where: str = "", folder: Path = Path()) -> S:
    """Validate the table called `where`, with one line of InputError for each mistake."""
    try:
        return model.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        lines = (_explain(model, mistake, where) for mistake in error.errors())
        raise InputError("\n".join(dict.fromkeys(lines))) from None


def _explain(model: type[BaseModel], mistake: Mapping[str, Any], where: str) -> str:
    path = [str(step) for step in mistake["loc"] if "[" not in str(step)]
    key = ".".join(filter(None, [where, *path]))
    if mistake["type"] == "extra_forbidden":
        return f"{key}: unknown key. {suggest(path[-1], _keys_at(model, path[:-1]))}"
    if mistake["type"] == "missing":
        return f"{key}: missing. Add it."
    if mistake["type"] == "value_error":
        return ": ".join(filter(None, [key, str(mistake["ctx"]["error"])]))
    wanted = mistake["msg"].removeprefix("Input ")
    secret = any(word in key for word in ("secret", "password", "token"))
    return f"{key}: {wanted}." if secret else f"{key}: {wanted}; got {mistake['input']!r:.60}."


def _keys_at(model: type[BaseModel], path: list[str]) -> Iterable[str]:
    for step in path:
        if step in model.model_fields:
            model = _model_in(model.model_fields[step].annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation):
        return annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_model_in, get_args(annotation))), None)
