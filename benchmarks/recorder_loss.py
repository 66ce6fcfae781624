"""Seconds of signal that `kill -9` takes from a recording.

python benchmarks/recorder_loss.py

The daemon records the simulator in real time, and is killed at a random moment, right after it has said how
many samples it has taken in. Exits 1 if a second or more is lost.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from bcid.daemon.client import NoDaemonError, ask
from bcid.recordings.reader import open_recording

KILLS, RATE = 10, 128
CONFIGURATION = '[source]\nkind = "simulator"\nchannels = 14\n[recorder]\n[daemon]\nstate_dir = "state"\n'


def samples(folder):
    with suppress(NoDaemonError):
        return ask(folder / "state", {"do": "status"})["counters"]["samples"]
    return 0


def loss(folder, delay):
    (folder / "bcid.toml").write_text(CONFIGURATION)
    command = [sys.executable, "-m", "bcid", "run", "-c", folder / "bcid.toml"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as daemon:
        while samples(folder) < 2 * RATE and daemon.poll() is None:
            time.sleep(0.1)
        time.sleep(delay)
        taken = samples(folder)
        daemon.kill()
    (path,) = (folder / "state" / "recordings").iterdir()
    return max(0, taken - open_recording(path).samples) / RATE


def main():
    dice, losses = random.Random(0), []
    for _ in range(KILLS):
        with tempfile.TemporaryDirectory() as folder:
            losses.append(loss(Path(folder), dice.random()))
    print(json.dumps({"kills": KILLS, "mean_s": sum(losses) / KILLS, "most_s": max(losses)}))
    sys.exit(max(losses) >= 1)


if __name__ == "__main__":
    main()
