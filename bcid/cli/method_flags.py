"""Turns the fields of each paradigm's `Options` into flags, and the given flags back into `Options`."""

import inspect
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from bcid.errors import InputError
from bcid.settings import S, parse, suggest
from bcid.training.paradigms import options_of

F = TypeVar("F", bound=Callable[..., None])


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _parts(annotation: Any) -> Iterable[Any]:
    yield annotation
    if get_origin(annotation) is not Literal:
        for inner in get_args(annotation):
            yield from _parts(inner)


def _is_list(field: FieldInfo) -> bool:
    return any(get_origin(part) in (list, tuple) for part in _parts(field.annotation))


def _describe(field: FieldInfo) -> str:
    literals = [part for part in _parts(field.annotation) if get_origin(part) is Literal]
    choices = ", ".join(str(choice) for literal in literals for choice in get_args(literal))
    default = field.get_default(call_default_factory=True)
    shown = ",".join(map(str, default)) if isinstance(default, list | tuple) else default
    shown = "on" if shown is True else shown
    silent = default is None or default is False or shown == "" or field.is_required()
    return f"{field.description}{f': {choices}' * bool(choices)}{f' (default: {shown})' * (not silent)}."


def _parameter(name: str, fields: Mapping[str, FieldInfo]) -> inspect.Parameter:
    text = " ".join(f"[{paradigm}] {_describe(field)}" for paradigm, field in fields.items())
    annotation: Any
    if all(field.annotation is bool for field in fields.values()):
        option = typer.Option(f"{flag(name)}/--no-{flag(name)[2:]}", help=text, show_default=False)
        annotation = Annotated[bool | None, option]
    else:
        metavar = "A,B" if all(map(_is_list, fields.values())) else "VALUE"
        annotation = Annotated[str | None, typer.Option(flag(name), help=text, metavar=metavar)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_method_flags(paradigms: Iterable[str]) -> Callable[[F], F]:
    """Give a command that ends in `**flags` one flag for each described option of these paradigms."""
    fields: dict[str, dict[str, FieldInfo]] = defaultdict(dict)
    for paradigm in paradigms:
        for name, field in options_of(paradigm).model_fields.items():
            if field.description:
                fields[name][paradigm] = field

    def add(command: F) -> F:
        signature = inspect.signature(command)
        *own, rest = signature.parameters.values()
        added = [_parameter(name, by_paradigm) for name, by_paradigm in fields.items()]
        command.__dict__["__signature__"] = signature.replace(parameters=[*own, *added])
        del command.__annotations__[rest.name]
        command.__annotations__ |= {parameter.name: parameter.annotation for parameter in added}
        return command

    return add


def parse_flags(model: type[S], flags: Mapping[str, Any], owner: str = "") -> S:
    """Settings from flags, of which None was not given. A list is written with commas."""
    table = {name: value for name, value in flags.items() if value is not None}
    for name, value in table.items():
        if name not in model.model_fields:
            hint = suggest(flag(name), map(flag, model.model_fields))
            raise InputError(f"{flag(name)} is not a flag of --paradigm {owner}. {hint}")
        if isinstance(value, str) and _is_list(model.model_fields[name]):
            table[name] = [item.strip() for item in value.split(",") if item.strip()]
    try:
        return parse(model, table)
    except InputError as error:
        message = re.sub(r"^(\w+)(\.\w+)*:", lambda key: f"{flag(key[1])}:", str(error), flags=re.MULTILINE)
        raise InputError(message) from None
