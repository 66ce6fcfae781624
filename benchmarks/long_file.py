"""Peak memory and CPU time of `bcid decode` on a long recording, as EDF, XDF and CSV.

python benchmarks/long_file.py [--hours 0.8 8] [--formats edf csv]

The signal is one simulated minute, over and over. Exits 1 if a run takes 300 MiB or more.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from bcid.events import Chunk
from bcid.recordings.edf_writer import write_edf
from bcid.recordings.table_writer import write_csv
from bcid.recordings.xdf_writer import write_xdf
from bcid.sources.simulation import simulate

CHANNELS, RATE, LIMIT_MIB = 14, 128, 300
MINUTE = [("neutral", 5), ("left", 5), ("neutral", 5), ("right", 5)] * 3
WRITERS = {
    "edf": write_edf,
    "xdf": lambda path, recording: write_xdf(path, recording.info, recording.chunks()),
    "csv": write_csv,
}
# A child's own `ru_maxrss` starts from its parent's, so it reports the kernel's figure as it ends.
MEASURED = """
import atexit, re, sys, time
from bcid.cli import main
peak = lambda: re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
atexit.register(lambda: print(peak(), time.process_time(), file=sys.stderr))
main()
"""


def repeated(minute, times):
    data = minute.load()
    markers = tuple(replace(marker, t=marker.t + 60 * n) for n in range(times) for marker in minute.markers)
    return replace(
        minute, samples=len(data) * times, markers=markers, read=lambda: iter([Chunk(data)] * times)
    )


def measure(path, model):
    """Predictions made, peak MiB and CPU seconds."""
    command = [sys.executable, "-c", MEASURED, "decode", path, "--model", model]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        predictions = sum('"prediction"' in line for line in process.stdout)
        said = process.stderr.read()
    if process.returncode:
        sys.exit(said)
    peak_kib, cpu_s = map(float, said.split()[-2:])
    return predictions, peak_kib / 1024, cpu_s


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=float, nargs="+", default=[0.8, 8])
    parser.add_argument("--formats", nargs="+", choices=WRITERS, default=list(WRITERS))
    options = parser.parse_args()
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        model, calibration = Path(folder, "model.bcid"), Path(folder, "calibration.edf")
        write_edf(calibration, simulate(script=MINUTE * 4, channels=CHANNELS, rate=RATE, seed=1))
        train = [sys.executable, "-m", "bcid", "train", calibration, "--paradigm", "mental", "-o", model]
        subprocess.run(train, check=True, capture_output=True)
        minute = simulate(script=MINUTE, channels=CHANNELS, rate=RATE, seed=2)
        for hours in options.hours:
            for kind in options.formats:
                WRITERS[kind](path := Path(folder, f"long.{kind}"), repeated(minute, round(hours * 60)))
                predictions, peak, cpu_s = measure(path, model)
                row = {"format": kind, "hours": hours, "file_mb": round(path.stat().st_size / 1e6)}
                row |= {"predictions": predictions, "peak_mib": round(peak), "cpu_s": round(cpu_s, 1)}
                print(json.dumps(row), flush=True)
                peaks.append(peak)
                path.unlink()
    sys.exit(max(peaks) >= LIMIT_MIB)


if __name__ == "__main__":
    main()
