"""A simulated person who steers left and right without end, behind a link that can be made to fail."""

import contextlib
import socket

import numpy as np

from bcid.sources.simulation import CALIBRATION, channel_names, simulate
from tests.standins.lsl import Sender, electrodes
from tests.standins.player import Player

CHANNELS, RATE = 14, 128
SIGNAL_FAULTS = ("silent", "unplugged", "frozen", "not a number", "repeated")


class Headset(Player):
    rate = RATE

    def __init__(self, speed, seed):
        super().__init__(speed)
        self.fault = None
        self._signal = simulate(CALIBRATION * 4, CHANNELS, RATE, seed + 10).load()
        self._sent, self._held = 0, []

    def step(self, _, count):
        count = min(count, 2 * RATE)  # when the daemon cannot keep up, time goes slower
        places = self._sent + np.arange(count)
        if self.fault == "repeated":
            self._echoed += count
            places = self._sent - RATE + (self._echoed - count + np.arange(count)) % RATE
        else:
            self._sent, self._echoed = self._sent + count, 0
        rows = self._signal.take(places, axis=0, mode="wrap")
        if self.fault in ("frozen", "not a number"):
            rows[:] = 5.0 if self.fault == "frozen" else np.nan
        if count and self.fault not in ("silent", "unplugged"):
            self._held.append(rows)
        if self._held and self.fault != "backlog":
            self.send(np.concatenate(self._held))
            self._held = []

    def fail(self, fault):
        with self.lock:
            if fault == "unplugged":
                self.unplug()
            elif self.fault == "unplugged":
                self.plug()
            self.fault = fault


class OverLsl(Headset):
    """In real time, through the real driver."""

    faults = (*SIGNAL_FAULTS, "backlog")

    def __init__(self, job, seed):
        super().__init__(1, seed)
        self._sender = Sender(electrodes(*channel_names(CHANNELS)), RATE)
        self.table = f'[source]\nkind = "lsl"\nname = "{self._sender.name}"\n'
        self.plug, self.unplug = self._sender.plug, self._sender.unplug

    def send(self, rows):
        self._sender.outlet.push_chunk(rows.astype(np.float32))


class OverSocket(Headset):
    """Faster than real time, which the daemon would take for a backlog from any real driver."""

    faults = SIGNAL_FAULTS

    def __init__(self, job, seed, speed):
        super().__init__(speed, seed)
        self.table, self._path = job.socket_source(speed), job.folder / "eeg"

    def plug(self):
        self._server, self._link = socket.socket(socket.AF_UNIX), None
        self._server.bind(str(self._path))
        self._server.listen()
        self._server.setblocking(False)

    def unplug(self):
        for end in filter(None, (self._server, self._link)):
            end.close()
        self._path.unlink(missing_ok=True)

    def send(self, rows):
        with contextlib.suppress(BlockingIOError):
            link = self._server.accept()[0]
            link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**14)
            link.settimeout(5)
            if self._link:
                self._link.close()
            self._link = link
        with contextlib.suppress(OSError):
            if self._link:
                self._link.sendall(rows.tobytes())
