"""What `bcid bench` leaves out: real drivers, idling and long inputs. Run: python -m benchmarks.daemon"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "tests" / "lsl_loopback.cfg")
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from bcid.cli.bench import measures
from bcid.recordings.xdf_writer import write_xdf
from bcid.sources.simulation import CALIBRATION, channel_names, simulate
from tests.standins.arduino import ArduinoBoard
from tests.standins.lsl import Sender, electrodes
from tests.standins.thinkgear import MindWave
from tests.support.chair import chair_tables
from tests.support.pty import Pty

SECONDS = 20


def show(name, figures):
    print(f"{name:34}", *(f"{key} {value:.4g}" for key, value in figures.items()), sep="  ", flush=True)


def thinkgear(job):
    tables = chair_tables(job.folder)
    with ArduinoBoard(job.folder / "board"):
        with MindWave(Pty(job.folder / "headset")) as headset:
            headset.interval = 1 / 512  # a packet at a time, as the radio sends them
            show("MindWave chair", measures.footprint(job, tables, SECONDS))
        show("the same, with no headset", measures.footprint(job, tables, SECONDS))
    alone = tables.partition("[controls")[0] + "[panel]\nport = 0"
    show("no headset, no motor board, panel", measures.footprint(job, alone, SECONDS))


def lsl(job):
    sender = Sender(electrodes(*channel_names(job.channels)), job.rate)
    sender.plug()

    def connect():
        sender.outlet.wait_for_consumers(30)
        return lambda samples: sender.outlet.push_chunk(samples.astype("float32"))

    source = f'[source]\nkind = "lsl"\nname = "{sender.name}"\n'
    show("latency over LSL", measures.latency_through(job, source, connect, 3 * SECONDS))


def decoding(job):
    """The whole command, with its start-up."""
    for minutes in (6.4, 64):
        recording = simulate(CALIBRATION * round(minutes * 60 / 128), job.channels, job.rate)
        write_xdf(file := job.folder / "long.xdf", recording.info, recording.chunks())
        command = [sys.executable, "-m", "bcid", "decode", file, "--model", job.folder / "bench.bcid"]
        began = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        seconds = time.perf_counter() - began
        show(f"decode {minutes:g} minutes", {"seconds": seconds, "times_real_time": 60 * minutes / seconds})


if __name__ == "__main__":
    for channels, rate, runs in ((14, 128, [thinkgear, lsl]), (8, 160, [decoding])):
        with tempfile.TemporaryDirectory() as folder:
            measures.offline(job := measures.Job(Path(folder), channels, rate))
            for run in runs:
                run(job)
