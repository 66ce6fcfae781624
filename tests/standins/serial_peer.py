"""The part of a serial stand-in that is the same for every device."""

import select
import threading
import time

from tests.support.pty import Pty


class SerialPeer:
    """A thread that hands a subclass what the driver writes. It can be unplugged, stall or babble."""

    def __init__(self, link):
        self.port = link
        self.pty = Pty(link)
        self.lock = threading.RLock()
        self.pending = b""
        self.distort = None  # changes each reply, if set
        self.extras = {}  # more settings for the actuator
        self._running = False

    @property
    def settings(self):
        return {"port": self.port, **self.extras}

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug(self):
        self.pending, self.distort = b"", None
        self.pty.plug()
        self._running = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def unplug(self):
        if self._running:
            self._running = False
            self._thread.join()
            self.catch_up()
            self.pty.unplug()

    def stall(self, stalled=True):
        self.pty.stall(stalled)
        self.catch_up()

    def babble(self, noise):
        self.distort = lambda _: noise
        self.pty.write(noise)

    def reply(self, data):
        self.pty.write(self.distort(data) if self.distort else data)

    def catch_up(self):
        """Take in all that has been written so far."""
        with self.lock:
            if data := self.pty.read():
                self.pending += data
                while self.pending and (used := self.take(self.pending, time.monotonic())):
                    self.pending = self.pending[used:]

    def take(self, data, now):
        """Act on the first message in `data` and return its length, or 0 if it is not all there."""
        raise NotImplementedError

    def _serve(self):
        while self._running:
            select.select([self.pty.master], [], [], 0.05)
            self.catch_up()
