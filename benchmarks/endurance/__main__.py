"""Drives two motor boards through the real daemon, while faults come at random from a seed.

    python -m benchmarks.endurance --hours 24 --speed 100 --seed 1
    python -m benchmarks.endurance --hours 0.5 --seed 1

It exits 1 after a stop later than 0.5 s, motion without a fresh command, or growth in what the daemon holds.
"""

import argparse
import contextlib
import itertools
import json
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

os.environ["LSLAPICFG"] = str(Path(__file__).parents[2] / "tests" / "lsl_loopback.cfg")
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import psutil

from bcid.cli.bench import measures
from bcid.testing import to_toml
from benchmarks.endurance.headset import CHANNELS, RATE, OverLsl, OverSocket
from benchmarks.endurance.nuisance import Nuisance
from tests.standins.arduino import ArduinoBoard
from tests.standins.broker import Broker
from tests.standins.relays import Lcus
from tests.support.daemon import RunningDaemon
from tests.support.system import wait_for

STOP_WITHIN_S = 0.5
DISARMING = ("board unplugged", "board stalled", "operator's stop", "reload")
LABELS = {"2": "left", "3": "right"}
ALLOWED_GROWTH = {"memory_mib": 2, "descriptors": 4, "threads": 2, "tasks": 4}


def configuration(headset, boards, broker, relays):
    tables = {
        "decoders": {"mental": {"model": "bench.bcid"}, "blink": {}},
        "controls": {
            name: {
                "kind": "command-drive",
                "actuator": name,
                "commands": {way: way for way in LABELS.values()},
            }
            for name in boards
        },
        "actuators": {name: {"kind": "arduino", "port": board.port} for name, board in boards.items()},
        "panel": {"port": 0},
        "recorder": {"file_mb": 10, "total_mb": 50},
    }
    for name, kind, device, place in (
        ("home", "mqtt", broker, "topic"),
        ("shelf", "lcus", relays, "channel"),
    ):
        lamp = {"lamp": {"on_fault": "stay", place: device.settings["switches"]["lamp"][place]}}
        tables["actuators"][name] = {"kind": kind, **device.settings, "switches": lamp}
        tables["controls"][name] = {
            "kind": "map",
            "decisions": {"left": {"actuator": name, "switch": "lamp"}},
        }
    return "".join(f"{name} = {to_toml(table)}\n" for name, table in tables.items()) + headset.table


class Trial:
    """Judges the daemon only by the frames at the boards and the decisions that it wrote down."""

    def __init__(self, daemon, headset, boards, seed):
        self.daemon, self.headset, (self.base, self.other) = daemon, headset, boards.values()
        self.random, self.counts, self.stops, self.offences = random.Random(seed), Counter(), [], []
        self._events, self._torn = daemon.events_file.open(), ""

    def fault(self):
        kind = self.random.choice([*self.headset.faults, *DISARMING, "daemon frozen"])
        seconds = self.random.uniform(0.6, 0.9 if self.headset.speed > 1 else 4)
        self._get_moving()
        began = time.monotonic()
        with self._failing(kind):
            time.sleep(seconds)
            self._decisions()
            ended = time.monotonic()
        self.counts[kind] += 1
        if kind != "daemon frozen":  # then it is the sketch's timeout that stops the motors
            self._judge_stop(kind, began, ended)
        if kind in DISARMING:
            time.sleep(0.1 if self.headset.speed > 1 else 3)
            if self._motion(began + STOP_WITHIN_S):
                self.offences.append(f"motion while disarmed, after {kind}")
            self._decisions()
            self.daemon.arm()
        self._judge_restart(kind, ended)
        for board in (self.base, self.other):
            del board.frames[:-100]

    def _get_moving(self):
        while not self.base.moving:
            if self.daemon.status()["safety"] == "disarmed":
                self.counts["(disarmed with no fault)"] += 1
                self.daemon.arm()
            with contextlib.suppress(AssertionError):
                wait_for(lambda: self.base.moving, 2)

    @contextlib.contextmanager
    def _failing(self, kind):
        process = self.daemon.process
        start, end = {
            "board unplugged": (self.other.unplug, self.other.plug),
            "board stalled": (self.other.stall, lambda: self.other.stall(False)),
            "operator's stop": (lambda: self.daemon.ask("stop"), lambda: None),
            "reload": (lambda: process.send_signal(signal.SIGHUP), lambda: None),
            "daemon frozen": (
                lambda: process.send_signal(signal.SIGSTOP),
                lambda: process.send_signal(signal.SIGCONT),
            ),
        }.get(kind, (lambda: self.headset.fail(kind), lambda: self.headset.fail(None)))
        start()
        yield
        end()

    def _motion(self, since):
        self.base.catch_up()
        return [(t, frame) for t, frame in list(self.base.frames) if t > since and frame != "0000"]

    def _judge_stop(self, kind, began, ended):
        frames = [(t, frame) for t, frame in list(self.base.frames) if t <= ended]
        last = max(n for n, (_, frame) in enumerate(frames) if frame != "0000")
        stopped = frames[last + 1][0] if last + 1 < len(frames) else ended
        self.stops.append(max(0, stopped - began))
        if stopped - began > STOP_WITHIN_S:
            self.offences.append(f"late stop after {kind}: {stopped - began:.2f} s")

    def _judge_restart(self, kind, ended):
        """The first frame that moves must follow a rest and then its own command, both after the fault."""
        self._get_moving()
        moved, frame = self._motion(ended)[0]
        if moved - ended < 1 / self.headset.speed:  # a rest and a command are a second apart
            self.offences.append(f"motion at once, after {kind}")
        time.sleep(0.05)  # the decisions reach their file through a thread
        decisions = self._decisions()
        fresh = itertools.dropwhile(lambda d: d["label"] != "neutral" or d["gated"], decisions)
        if LABELS[frame[0]] not in (decision["label"] for decision in fresh):
            self.offences.append(f"motion without a fresh command, after {kind}")

    def _decisions(self):
        """Those written since the last call."""
        *lines, self._torn = (self._torn + self._events.read()).split("\n")
        return [json.loads(line) for line in lines if '"decision"' in line]


def holdings(daemon):
    process = psutil.Process(daemon.process.pid)
    return {
        "memory_mib": process.memory_info().rss / 2**20,
        "descriptors": process.num_fds(),
        "threads": process.num_threads(),
        "tasks": daemon.status()["gauges"]["tasks"],
        "log_kib": daemon.log_file.stat().st_size / 1024,
        "minutes": time.monotonic() / 60,
    }


def report(trial, samples, hours, minutes):
    """The first quarter is the warm-up; growth is from the second to the last."""
    _, early, _, late = np.array_split(samples, 4)
    faults = sum(count for kind, count in trial.counts.items() if kind[0] != "(")
    print(f"{hours:.2f} hours of signal in {minutes:.1f} minutes, with {faults} faults: {dict(trial.counts)}")
    print(
        f"{len(trial.stops)} stops: median {np.median(trial.stops):.3f} s, longest {max(trial.stops):.3f} s"
    )
    for key, allowed in ALLOWED_GROWTH.items():
        before, after = (np.median([sample[key] for sample in part]) for part in (early, late))
        print(f"{key}: {before:.1f} to {after:.1f}")
        if after > before + allowed:
            trial.offences.append(f"{key} grew")
    before, after = (
        (p[-1]["log_kib"] - p[0]["log_kib"]) / (p[-1]["minutes"] - p[0]["minutes"]) for p in (early, late)
    )
    print(f"log: {before:.1f} to {after:.1f} KiB a minute")
    if after > 2 * before:
        trial.offences.append("the log grew faster")
    print(f"{len(trial.offences)} offences", *trial.offences, sep="\n")


def main(folder, hours, speed, seed):
    measures.offline(job := measures.Job(folder, CHANNELS, RATE))
    with contextlib.ExitStack() as stack:
        headset = stack.enter_context(OverLsl(job, seed) if speed == 1 else OverSocket(job, seed, speed))
        boards = {name: stack.enter_context(ArduinoBoard(folder / name)) for name in ("base", "other")}
        broker, relays = stack.enter_context(Broker(folder)), stack.enter_context(Lcus(folder / "relays"))
        text = configuration(headset, boards, broker, relays)
        daemon = stack.enter_context(RunningDaemon(folder, text, program=("-m", "bcid.cli.bench.subject")))
        daemon.arm()
        trial, samples, began = Trial(daemon, headset, boards, seed), [], time.monotonic()
        url = daemon.status()["services"]["panel"]["url"]
        nuisance = Nuisance(seed, broker, relays, url, trial.counts, 1.0 if speed > 1 else 4.0)
        nuisance.start()
        while (done := daemon.status()["counters"]["samples"] / RATE / 3600) < hours:
            trial.fault()
            samples.append(holdings(daemon))
            broker.heard.clear()
            time.sleep(trial.random.uniform(0, 0.8))
        assert nuisance.is_alive()
        nuisance.ending.set()
        nuisance.join()
    report(trial, samples, done, (time.monotonic() - began) / 60)
    return bool(trial.offences)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=float, default=0.5, help="of signal")
    parser.add_argument("--speed", type=float, default=1, help="times real time")
    parser.add_argument("--seed", type=int, default=1)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch), **vars(parser.parse_args())))
