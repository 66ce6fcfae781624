"""A board with the drive sketch: `with ArduinoBoard(tmp_path / "tty") as board`, then open `board.port`."""

import re
import time

from tests.standins.serial_peer import SerialPeer


class ArduinoBoard(SerialPeer):
    def __init__(self, link):
        super().__init__(link)
        self.frames = []  # (time.monotonic(), frame), a frame being text such as "2128"
        self.malformed = []

    def take(self, data, now):
        line, newline, _ = data.partition(b"\n")
        if not newline:
            return 0
        if re.fullmatch(rb"0000|[1-4]\d{3}", line) and int(line[1:]) <= 255:
            self.frames.append((now, line.decode()))
        else:
            self.malformed.append(line)
        return len(line) + 1

    @property
    def last(self):
        self.catch_up()
        return self.frames[-1][1] if self.frames else None

    @property
    def moving(self):
        return self.last not in (None, "0000") and time.monotonic() - self.frames[-1][0] < 0.3

    @property
    def obeyed(self):
        return sum(frame != "0000" for _, frame in self.frames)

    @property
    def safe(self):
        return self.last == "0000"
