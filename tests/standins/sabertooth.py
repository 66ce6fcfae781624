"""A Sabertooth 2x12 in packet serial mode. It never answers."""

import time

from tests.standins.serial_peer import SerialPeer


class Sabertooth(SerialPeer):
    def __init__(self, link, address=128):
        super().__init__(link)
        self.address = address
        self.obeyed = self.bad_sums = 0
        self.history = []  # (drive, turn), with right positive
        self.strays = b""
        self.power_cycle()

    def power_cycle(self):
        self.drive = self.turn = None  # mixed mode waits for both
        self.timeout_s = self.heard = 0

    def take(self, data, now):
        if not 128 <= data[0] <= 135:
            self.strays += data[:1]
            return 1
        if len(data) < 4:
            return 0
        address, command, value, total = data[:4]
        if (address + command + value) % 128 != total:
            self.bad_sums += 1
        elif address == self.address:
            self.heard = now
            if command == 14:
                self.timeout_s = value / 10
            elif command in (8, 9):
                self.drive = value if command == 8 else -value
            elif command in (10, 11):
                self.turn = value if command == 10 else -value
                self.history.append((self.drive, self.turn))
            self.obeyed += command in (8, 9, 10, 11) and value > 0
        return 4

    @property
    def moving(self):
        timed_out = self.timeout_s and time.monotonic() - self.heard > self.timeout_s
        return None not in (self.drive, self.turn) and not self.safe and not timed_out

    @property
    def safe(self):
        return self.drive == self.turn == 0
