"""Simulated sittings of copy-spelling and of looking at lights. They prove wiring, never accuracy."""

import random
from dataclasses import replace
from functools import cache

from bcid import decode
from bcid.blocks import Timing
from bcid.controls.flashing import flash_order
from bcid.decoders.loading import make_decoder
from bcid.decoders.p300 import P300Decoder
from bcid.events import Letter
from bcid.sources.simulation import simulate
from bcid.training.paradigms import options_of, quiet, trainer_of

ENOBIO = ["PO7", "P3", "Fz", "Cz", "Pz", "P4", "PO8", "Oz"]
CELLS = [(1, 2), (3, 6), (6, 1), (4, 4)]


def spelling(cells, rounds=6, seed=0, rows=6, columns=6, step=0.125):
    """A cell of None is a letter that nobody attends to."""
    chance, script = random.Random(seed), [("ready", 2)]
    for cell in cells:
        script.append(("trial {} {}".format(*cell) if cell else "trial", 0.5))
        for line in flash_order(rows, columns, rounds, chance):
            script.append((f"row {line}" if line > 0 else f"column {-line}" if line else "blank", step))
        script.append(("pause", 2.5))
    return simulate(script, ENOBIO, seed=seed)


def looking(rates=(12.8, 15.6), repeats=4, seed=0, rate=128.0):
    script = [(text, 6) for _ in range(repeats) for hertz in rates for text in (f"{hertz:g} Hz", "neutral")]
    return simulate([("neutral", 6), *script], ENOBIO, rate, seed)


def trained(paradigm, recordings, **options):
    return trainer_of(paradigm).train(recordings, options_of(paradigm)(**options), Timing(), quiet)


@cache
def speller_model():
    return trained("p300", [spelling(CELLS)])


def p300(model=None, **settings):
    return make_decoder("p300", P300Decoder.Settings(**settings), model or speller_model())


def spelt(recording, decoder=None):
    return [(e.row, e.column) for e in decode(recording, [decoder or p300()]) if isinstance(e, Letter)]


def remarked(recording, change):
    """`change` gives each marker's replacement, or None."""
    return replace(recording, markers=tuple(filter(None, map(change, recording.markers))))
