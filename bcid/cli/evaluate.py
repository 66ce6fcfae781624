"""`bcid evaluate`."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, cast, get_args

import typer

from bcid.blocks import Timing
from bcid.cli.inputs import open_inputs
from bcid.cli.method_flags import parse_flags, with_method_flags
from bcid.cli.options import AsJson, Labels, Rate
from bcid.cli.outputs import check_outputs
from bcid.cli.train import ReportFile, TickRate, VoteRate, show_progress
from bcid.errors import InputError
from bcid.events import NEUTRAL
from bcid.report import require_plots
from bcid.settings import Settings, suggest
from bcid.training.comparison import as_text, write_report
from bcid.training.mental.options import EVERY_METHOD
from bcid.training.paradigms import options_of
from bcid.training.splits import Run, Split, plan

PARADIGMS = ("mental", "ssvep")


def _pattern(what: str) -> Any:
    text = f"The part of a file's path that names its {what}, as a regular expression"
    return typer.Option(metavar="PATTERN", help=text)


def _method(paradigm: str, words: str, flags: Mapping[str, Any]) -> Settings:
    pairs = [word.removeprefix("--").partition("=") for word in words.split() if word != "default"]
    if wrong := [key for key, equals, _ in pairs if not equals]:
        raise InputError(f"--method takes FLAG=VALUE, such as classifier=lda; got '{wrong[0]}'.")
    changed = {key.replace("-", "_"): value for key, _, value in pairs}
    return parse_flags(options_of(paradigm), {**flags, **changed}, paradigm)


def _methods(paradigm: str, given: list[str], flags: Mapping[str, Any]) -> dict[str, Settings]:
    if "all" in given and paradigm != "mental":
        raise InputError("--method all is for --paradigm mental. Name each method, as in window=2.")
    names = [name for words in given for name in (EVERY_METHOD if words == "all" else [words])]
    own = " ".join(f"{key.replace('_', '-')}={value}" for key, value in flags.items() if value is not None)
    if not names:
        return {own or "default": _method(paradigm, "", flags)}
    return {name: _method(paradigm, name, flags) for name in names}


def _part_of(file: str, what: str, pattern: str | None, split: str | None) -> str:
    if pattern is None:
        return str(Path(file.rpartition("=")[2]).parent) if what == split else ""
    try:
        match = re.search(pattern, file)
    except re.error as error:
        raise InputError(f"--{what} {pattern} is not a regular expression: {error}. Try S[0-9]+.") from None
    if not match:
        raise InputError(f"--{what} {pattern} matches nothing in {file}. Widen it, or leave the file out.")
    return match[0]


@with_method_flags(PARADIGMS)
def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings, or CLASS=FILE")],
    paradigm: Annotated[str, typer.Option(metavar="NAME", help=" or ".join(PARADIGMS))] = "mental",
    split: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Hold out each run, trial, day or person (default: run, or trial)"),
    ] = None,
    person: Annotated[str | None, _pattern("person")] = None,
    day: Annotated[str | None, _pattern("day")] = None,
    condition: Annotated[str | None, _pattern("condition")] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="'FLAG=VALUE ...'", help="One of the methods to compare; or default, or all"),
    ] = None,
    last: Annotated[int | None, typer.Option(min=1, metavar="N", help="Test only the last N folds")] = None,
    shuffled: Annotated[bool, typer.Option("--shuffled", help="Also show the leaky figure")] = False,
    jobs: Annotated[int, typer.Option(min=1, max=256, metavar="N", help="Models to train at once")] = 1,
    rate: Rate = None,
    labels: Labels = None,
    tick_rate: TickRate = None,
    vote_rate: VoteRate = None,
    report: ReportFile = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Measure methods on data that they did not train on: within a person, across days or across people."""
    if paradigm not in PARADIGMS:
        raise InputError("evaluate takes --paradigm mental or ssvep. `bcid train` scores the others itself.")
    if split not in (None, *get_args(Split)):
        raise InputError(f"There is no --split {split}. {suggest(str(split), get_args(Split))}")
    if shuffled and paradigm != "mental":
        raise InputError("--shuffled is for --paradigm mental. Leave it out.")
    methods = _methods(paradigm, method or [], flags)
    timing = parse_flags(Timing, {"tick_rate": tick_rate, "vote_rate": vote_rate})
    check_outputs([report], files)
    if report:
        require_plots()
    patterns = {"person": person, "day": day, "condition": condition}
    runs = [
        Run(recording, **{what: _part_of(file, what, pattern, split) for what, pattern in patterns.items()})
        for file, recording in zip(files, open_inputs(files, rate, labels), strict=True)
    ]
    classes = getattr(_method(paradigm, "", flags), "classes", ())
    folds = plan(runs, cast(Split | None, split), classes and (*classes, NEUTRAL), last)
    from bcid.training.evaluation import evaluate  # slow to import, so after what can be refused at once

    results = evaluate(paradigm, methods, folds, timing, show_progress, jobs=jobs, shuffled=shuffled)
    if all("error" in result for result in results):
        raise InputError(results[0]["error"])
    print(json.dumps({"paradigm": paradigm, "results": results}) if as_json else as_text(results))
    if report:
        write_report(results, report)
