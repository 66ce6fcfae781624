"""`bcid train`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from bcid.blocks import Timing
from bcid.cli.inputs import open_inputs
from bcid.cli.method_flags import parse_flags, with_method_flags
from bcid.cli.options import AsJson, Labels, Rate
from bcid.cli.outputs import check_outputs
from bcid.errors import InputError
from bcid.report import require_plots
from bcid.training.paradigms import PARADIGMS, options_of, trainer_of

TickRate = Annotated[int | None, typer.Option(help="Predictions a second, as in [timing] (default: 8)")]
VoteRate = Annotated[float | None, typer.Option(help="Decisions a second, as in [timing] (default: 1)")]
ReportFile = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a report with plots, where there is one")
]


def show_progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@with_method_flags(PARADIGMS)
def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings, or CLASS=FILE")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MODEL", help="The model to write")],
    paradigm: Annotated[str, typer.Option(metavar="NAME", help=", ".join(PARADIGMS))] = "mental",
    rate: Rate = None,
    labels: Labels = None,
    tick_rate: TickRate = None,
    vote_rate: VoteRate = None,
    report: ReportFile = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Fit a model, score it on trials that it did not train on, and say whether it is usable."""
    options = parse_flags(options_of(paradigm), flags, paradigm)
    timing = parse_flags(Timing, {"tick_rate": tick_rate, "vote_rate": vote_rate})
    check_outputs([output, report], files)
    recordings = open_inputs(files, rate, labels)
    trainer = trainer_of(paradigm)
    write_report: Any = getattr(trainer, "report", None)
    if report:
        if not write_report:
            raise InputError(f"There is no report for --paradigm {paradigm}. Leave out --report.")
        require_plots()
    model = trainer.train(recordings, options, timing, show_progress)
    model.save(output)
    if report:
        write_report(recordings, options, model, report)
    if as_json:
        names = ("paradigm", "usable", "verdict", "channels", "rate", "settings", "scores")
        print(json.dumps({"model": str(output), **{name: getattr(model, name) for name in names}}))
    else:
        print(*trainer.summary(model), f"Saved {output}.", model.verdict, sep="\n")
