import json
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from bcid.cli.bench import measures
from bcid.cli.options import AsJson
from bcid.events import MAX_CHANNELS, MAX_RATE

LABELS = {
    "training_s": ("Training on 4 minutes", "{:.1f} s"),
    "decode_times_real_time": ("Decoding a recording", "{:.0f} times real time"),
    "ready_s": ("Time to ready", "{:.2f} s"),
    "memory_mib": ("Resident memory", "{:.0f} MiB"),
    "cpu": ("CPU", "{:.2%} of a core"),
    "wakes_per_s": ("Wake-ups", "{:.0f} a second"),
    "latency_median_ms": ("Sample in to frame out", "{:.1f} ms, with the panel open and the recorder on"),
    "latency_p99_ms": ("  99th percentile", "{:.1f} ms"),
}


def command(
    channels: Annotated[int, typer.Option(min=2, max=MAX_CHANNELS)] = 14,
    rate: Annotated[float, typer.Option(min=100, max=MAX_RATE, help="Samples a second")] = 128.0,
    seconds: Annotated[float, typer.Option(min=1, max=3600, help="For each of the two live runs")] = 15.0,
    as_json: AsJson = False,
) -> None:
    """Measure what the default decoder and the daemon cost on this machine, with simulated EEG."""
    with tempfile.TemporaryDirectory(prefix="bcid-bench-") as name:
        job = measures.Job(Path(name), channels, rate)
        print("Training and decoding", file=sys.stderr)
        figures = measures.offline(job)
        print(f"Running the daemon twice, for {seconds:g} s each", file=sys.stderr)
        figures |= measures.footprint(job, job.simulator, seconds) | measures.latency(job, seconds)
    if as_json:
        print(json.dumps(figures))
        return
    print(f"{channels} channels at {rate:g} Hz")
    for key, (label, form) in LABELS.items():
        print(f"{label:24} {form.format(figures[key])}")
