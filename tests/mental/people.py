"""Simulated people. They prove the wiring, never the accuracy."""

from dataclasses import replace

import numpy as np

from bcid import decode
from bcid.blocks import Timing
from bcid.decoders.base import DecoderSettings
from bcid.decoders.mental import MentalDecoder
from bcid.events import Chunk, Decision
from bcid.sources.simulation import simulate
from bcid.training.mental import fit
from bcid.training.mental.options import Options
from bcid.training.paradigms import quiet

CHANNELS = ("C3", "Cz", "C4", "O1", "AF4")
ROUND = [("neutral", 5), ("left", 4), ("right", 4)]


def person(script=ROUND * 6, seed=0, channels=CHANNELS, rate=128):
    return simulate(script, channels, rate, seed)


def changed(recording, data=None, **chunk):
    data = recording.load() if data is None else data
    return replace(recording, read=lambda: iter([Chunk(data, **chunk)]))


def train(recordings=None, timing=None, **options):
    return fit.train(recordings or [person()], Options(**options), timing or Timing(), quiet)


def run(model, recording, timing=None):
    decoder = MentalDecoder(DecoderSettings(), model)
    return list(decode(recording, [decoder], timing)), decoder


def commands(model, recording, start=0, end=np.inf):
    decisions = (event for event in run(model, recording)[0] if isinstance(event, Decision))
    return [d.label for d in decisions if start <= d.t <= end and d.label != "neutral"]
