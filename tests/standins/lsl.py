"""Real LSL outlets, on loopback."""

import uuid

import numpy as np

from bcid.sources.liblsl import load_pylsl
from tests.standins.player import Player

pylsl = load_pylsl()


def unique(name):
    """Tests that run side by side see each other's streams."""
    return f"{name}-{uuid.uuid4().hex[:8]}"


def marker_outlet(name, kind="string"):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, kind, name))


class Sender(Player):
    """Plays `data` in a loop; with none, each channel counts samples from 1000 times its place.

    `channels` holds a dict of `label`, `unit` and `type` for each, any of which may be missing.
    """

    def __init__(self, channels, rate=250, data=None, name=None, kind=None, source_id=None, age=0.0):
        super().__init__()
        self.channels, self.rate, self.data, self.age = channels, rate, data, age
        self.name, self.kind = name or unique("EEG"), kind or unique("type")
        self.source_id = source_id or self.name
        self.outlet = None
        self.start = None

    def plug(self):
        info = pylsl.StreamInfo(
            self.name, self.kind, len(self.channels), self.rate, "float32", self.source_id
        )
        if any(self.channels):
            listed = info.desc().append_child("channels")
            for channel in self.channels:
                element = listed.append_child("channel")
                for key, value in channel.items():
                    element.append_child_value(key, value)
        self.outlet = pylsl.StreamOutlet(info)

    def unplug(self):
        with self.lock:
            self.outlet = None

    def cut(self):
        self.silent = True

    def stamp(self, sample):
        return self.start + sample / self.rate - self.age

    def step(self, first, count):
        if self.start is None:
            self.start = pylsl.local_clock() - (first + count) / self.rate
        if self.outlet and count and not self.silent:
            n = np.arange(first, first + count)
            counted = n[:, None] + 1000 * np.arange(len(self.channels))
            rows = counted if self.data is None else self.data[n % len(self.data)]
            self.outlet.push_chunk(np.ascontiguousarray(rows, np.float32), self.stamp(n[-1]))


class PatientSender(Sender):
    """Begins its data when the first inlet opens, so that what is decoded is the same each time."""

    begun = False

    def step(self, first, count):
        if not self.begun and self.outlet.have_consumers():
            self.begun, self.data = True, np.roll(self.data, first, axis=0)
        if self.begun:
            super().step(first, count)


def electrodes(*labels, unit="microvolts"):
    return [{"label": label, "unit": unit, "type": "EEG"} for label in labels]
