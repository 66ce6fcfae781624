"""A board that runs the flicker sketch."""

import re

from tests.standins.serial_peer import SerialPeer


class LedBoard(SerialPeer):
    def __init__(self, link):
        super().__init__(link)
        self.extras = {"pins": {"lamp": 5, "fan": 6}}
        self.rates = {}  # of the LEDs that are on, by pin
        self.obeyed = 0
        self.heard = b""

    @property
    def safe(self):
        return not self.rates

    def take(self, data, now):
        line, end, _ = data.partition(b"\n")
        if end and (frame := re.fullmatch(rb"(\d\d)(\d{5})", line)):
            self.heard += line + end
            pin, rate = int(frame[1]), int(frame[2]) / 1000
            self.obeyed += rate > 0
            self.rates = {n: hertz for n, hertz in {**self.rates, pin: rate}.items() if pin and hertz}
        return len(line) + 1 if end else 0
