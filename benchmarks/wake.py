"""Does a wake sequence fire by chance? python benchmarks/wake.py RECORDINGS_FOLDER

Recordings in which nobody gives a command go through the real decoders into a sleeping menu. It gets every
event, even those that a bad signal would keep from it.
"""

import json
import sys
from collections import Counter
from itertools import product
from pathlib import Path

import bcid
from bcid.blocks import Timing
from bcid.controls.menu import MenuControl, MenuSettings
from bcid.decoders.loading import make_decoder
from bcid.errors import InputError
from bcid.events import NEUTRAL, Decision, Gesture, Notice
from bcid.registry import find
from bcid.settings import parse
from bcid.training.paradigms import options_of, quiet, trainer_of

NO_GESTURES = ("blinks/no-commands.bin", "blinks/hard-single-blinks.bin", "attention/*.csv")
OTHER_TASKS = ("mental/*.?df", "ssvep/*.edf", "p300/*.bdf", "vendor/*")


def count_wakes(events, **table):
    settings, wakes, menu = parse(MenuSettings, {"switch": {"button": "none"}, **table}), 0, None
    for event in events:
        menu = menu or MenuControl(settings)
        if any(isinstance(output, Notice) for output in menu.handle(event)):
            wakes, menu = wakes + 1, None
    return wakes


def by_blinks(folder, patterns):
    """The default sequence, on each of these files that has a channel near the eyes."""
    tally = Counter()
    for path in sorted(path for pattern in patterns for path in folder.glob(pattern)):
        try:
            recording = bcid.open_recording(path)
            events = list(bcid.decode(recording, [bcid.open_decoder(kind="blink")]))
        except InputError:
            continue
        tally.update(files=1, seconds=round(recording.duration), wakes=count_wakes(events))
        tally.update(wakes_by_two=count_wakes(events, wake=[{"gesture": "triple_blink"}] * 2))
        tally.update(event.name for event in events if isinstance(event, Gesture))
    return tally


def by_thought(folder, only=""):
    """Each sequence of two commands, on each person's idle runs, with a model trained on that person."""
    tally = Counter()
    for name, case in json.loads((folder / "cases.json").read_text()).items():
        if only not in name or not case.get("idle"):
            continue
        runs = [bcid.open_recording(folder / file) for file in case["folds"][0]["train"]]
        model = trainer_of("mental").train(runs, options_of("mental")(), Timing(), quiet)
        for file in case["idle"]:
            recording = bcid.open_recording(folder / file)
            decoder = make_decoder("mental", find("decoder", "mental").Settings(), model)
            events = list(bcid.decode(recording, [decoder]))
            false = sum(isinstance(event, Decision) and event.label != NEUTRAL for event in events)
            tally.update(runs=1, seconds=round(recording.duration), false_decisions=false)
            for labels in product(decoder.labels, repeat=2):
                tally.update(wakes=count_wakes(events, wake=[{"decision": label} for label in labels]))
    return tally


if __name__ == "__main__":
    root = Path(sys.argv[1])
    print("Blinks, no gestures:", dict(by_blinks(root, NO_GESTURES)))
    print("Blinks, other tasks:", dict(by_blinks(root, OTHER_TASKS)))
    print("Blinks, real triples, which must wake it:", dict(by_blinks(root, ["blinks/long-runs.bin"])))
    print("Thought, idle:", dict(by_thought(root / "mental")))
