"""A MindWave and its dongle, written from NeuroSky's serial guide. It shares no code with the parser."""

import struct
from collections import deque

import numpy as np

from tests.standins.player import SerialPlayer

MICROVOLTS_PER_COUNT = 0.2197265625


def packet(*payload):
    return bytes([0xAA, 0xAA, len(payload), *payload, ~sum(payload) & 0xFF])


def raw(counts):
    return b"".join(packet(0x80, 2, *struct.pack(">h", count)) for count in counts)


def summary(poor_signal=0, attention=50, meditation=50, bands=range(1, 9)):
    """The packet that comes once a second."""
    powers = b"".join(power.to_bytes(3) for power in bands)
    return packet(0x02, poor_signal, 0x83, 24, *powers, 0x04, attention, 0x05, meditation)


def to_counts(microvolts):
    return np.clip(np.round(np.ravel(microvolts) / MICROVOLTS_PER_COUNT), -2048, 2047).astype(int).tolist()


class MindWave(SerialPlayer):
    """Plays quiet EEG, or `data` in a loop, in real time, and in its place whatever `play` is given.

        with MindWave(Pty(tmp_path / "headset")) as headset:
            headset.attention = 80
            headset.play(microvolts)

    Faults: `silent`, `stalled`, `garbled`, `frozen` (a count), `poor_signal = 200`, `unplug()`, `plug()`.
    """

    rate = 512

    def __init__(self, pty, speed=1.0, seed=0, data=None):
        super().__init__(pty, speed)
        self.poor_signal, self.attention, self.meditation = 0, 50, 50
        self.garbled = False
        self.frozen = None
        self.queued = deque()
        self._loop = None if data is None else to_counts(data)
        self._random = np.random.default_rng(seed)

    def play(self, microvolts):
        with self.lock:
            self.queued.extend(to_counts(microvolts))

    def step(self, first, count):
        self.listen()
        self.stream(first, count)

    def stream(self, first, count):
        data = b""
        for n in range(first, first + count):
            data += raw([self._sample(n)])
            if n % 512 == 0:
                data += summary(self.poor_signal, self.attention, self.meditation)
        self.send(self._random.bytes(len(data)) if self.garbled else data)

    def cut(self):
        """Fall silent in the middle of a packet."""
        with self.lock:
            self.send(raw([0])[:5])
            self.silent = True

    def _sample(self, n):
        if self.frozen is not None:
            return self.frozen
        if self.queued:
            return self.queued.popleft()
        if self._loop:
            return self._loop[n % len(self._loop)]
        return round(40 * np.sin(2 * np.pi * 10 * n / 512) + self._random.normal(0, 30))


class Dongle(MindWave):
    """Streams only once it is told to connect to the headset `nearby`."""

    def __init__(self, pty, nearby=b"\xf6\x4f", connected=False):
        super().__init__(pty)
        self.nearby, self.connected = nearby, connected

    def step(self, first, count):
        if command := self.listen():
            self._obey(command)
        if self.connected:
            self.stream(first, count)
        elif first // 512 != (first + count) // 512:
            self.send(packet(0xD4, 1, 0))

    def drop(self):
        with self.lock:
            self.connected = False
            self.send(packet(0xD2, 2, *self.nearby))

    def _obey(self, command):
        if command == b"\xc1" and self.connected:
            self.drop()
        elif command == b"\xc1" or self.connected:
            self.send(packet(0xD3, 0))
        elif self.nearby and command in (b"\xc2", b"\xc0" + self.nearby):
            self.connected = True
            self.send(packet(0xD0, 2, *self.nearby))
        else:
            self.send(packet(0xD1, 0))
