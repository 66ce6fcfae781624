"""The cost of `bcid train --paradigm mental` on two simulated runs of 2 minutes, start-up included.

Its arguments are passed on as flags.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bcid.recordings.xdf_writer import write_xdf
from bcid.sources.simulation import simulate

SCRIPT = [("neutral", 4), ("left", 4), ("neutral", 4), ("right", 4)] * 8
HEADSETS = [(8, 160), (14, 128), (64, 1000)]  # channels, rate


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main():
    for channels, rate in HEADSETS:
        with tempfile.TemporaryDirectory() as folder:
            runs = [Path(folder, f"run{seed}.xdf") for seed in range(2)]
            for seed, path in enumerate(runs):
                recording = simulate(SCRIPT, channels, rate, seed)
                write_xdf(path, recording.info, recording.chunks())
            command = [
                sys.executable,
                "-m",
                "bcid",
                "train",
                *runs,
                "-o",
                Path(folder, "model"),
                *sys.argv[1:],
            ]
            cpu, wall = cpu_seconds(), time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            cpu, wall = cpu_seconds() - cpu, time.perf_counter() - wall
        print(f"{channels} channels at {rate} Hz: {cpu:.1f} s of CPU, {wall:.1f} s by the clock")


if __name__ == "__main__":
    main()
