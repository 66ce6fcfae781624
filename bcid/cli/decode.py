import json
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from bcid.blocks import Timing
from bcid.cli.inputs import open_inputs
from bcid.cli.options import Rate
from bcid.decoders.loading import open_decoder
from bcid.engine import decode
from bcid.errors import InputError
from bcid.events import DECODED, Notice
from bcid.settings import parse


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording")],
    model: Annotated[Path | None, typer.Option(help="A model from `bcid train`")] = None,
    blinks: Annotated[bool, typer.Option("--blinks", help="Find blink gestures")] = False,
    ssvep: Annotated[str | None, typer.Option(metavar="HZ,HZ", help="Flicker rates, with no model")] = None,
    rate: Rate = None,
    tick_rate: Annotated[int, typer.Option(help="Predictions a second")] = 8,
    vote_rate: Annotated[float, typer.Option(help="Decisions a second")] = 1.0,
) -> None:
    """Run the engine over a recording at full speed, and print its events as JSON lines."""
    timing = parse(Timing, {"tick_rate": tick_rate, "vote_rate": vote_rate})
    decoders = [open_decoder(model)] if model else []
    if blinks and not any("blink" in decoder.offers for decoder in decoders):
        decoders.append(open_decoder(kind="blink"))
    if ssvep:
        decoders.append(open_decoder(kind="ssvep", rates=ssvep.split(",")))
    if not decoders:
        raise InputError("Say what to decode: --model MODEL, --blinks or --ssvep 13,17.")
    [recording] = open_inputs([file], rate, None)
    faults: Counter[str] = Counter()
    was_good = False
    for event in decode(recording, decoders, timing):
        if isinstance(event, DECODED):
            print(json.dumps(event.to_json()))
        elif isinstance(event, Notice):
            was_good |= event.name == "signal_good"
            if event.name == "signal_bad":
                faults[event.text] += 1
    for text, count in faults.most_common(3):
        print(f"{text} ({count} times). Live, nothing would have been obeyed then.", file=sys.stderr)
    for warning in filter(None, (decoder.status().get("warning") for decoder in decoders)):
        print(warning, file=sys.stderr)
    if not was_good:
        print("The signal is never good for 2 s. Live, nothing would have been obeyed.", file=sys.stderr)
