"""An OpenBCI Cyton behind its dongle, written from OpenBCI's data format and SDK pages."""

import numpy as np

from tests.standins.player import SerialPlayer

MICROVOLTS_PER_COUNT = 4.5e6 / 24 / 8388607


def packet(counter, counts, footer=0xC0):
    channels = b"".join(int(count).to_bytes(3, signed=True) for count in counts)
    return bytes([0xA0, counter % 256]) + channels + bytes(6) + bytes([footer])


class Board(SerialPlayer):
    """Plays `data`, (samples, 8 or 16) in µV, in a loop."""

    rate = 250

    def __init__(self, pty, data=None, daisy=False, streaming=False):
        super().__init__(pty)
        self.daisy, self.sixteen, self.streaming = daisy, daisy, streaming
        self.data = np.random.default_rng(0).normal(0, 20, (500, 16)) if data is None else data
        self.powered = True
        self.counter = 0

    def step(self, first, count):
        for command in self.listen():
            self._obey(chr(command))
        if self.streaming:
            self.send(b"".join(self._next() for _ in range(count)))

    def cut(self):
        with self.lock:
            self.send(self._next()[:20])
            self.silent = True

    def _next(self):
        n, self.counter = self.counter, self.counter + 1
        row = self.data[((n - 1) // 2 if self.sixteen else n) % len(self.data)]
        half = row[8:16] if self.sixteen and n % 2 == 0 else row[:8]
        return packet(n, np.round(half / MICROVOLTS_PER_COUNT))

    def _obey(self, command):
        if not self.powered:
            self.send(b"Failure: Communications timeout - Device failed to poll Host$$$")
        elif command in "sb":
            self.streaming, self.counter = command == "b", 0
        elif command == "v":
            self.sixteen = self.daisy
            extra = b"On Daisy ADS1299 Device ID: 0x3E\n" if self.daisy else b""
            self.send(
                b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
                + extra
                + b"Firmware: v3.1.2\n$$$"
            )
        elif command == "C":
            self.sixteen = self.daisy
            self.send(b"16$$$" if self.daisy else b"no daisy to attach!8$$$")
        elif command == "c" and self.sixteen:
            self.sixteen = False
            self.send(b"daisy removed$$$")
