"""A headset's clock: a thread that sends whatever has fallen due."""

import threading
import time


class Player:
    """Subclasses give `rate` and `step(first, count)`. While `silent`, samples are lost, as on a radio."""

    rate = 0.0
    interval = 0.01

    def __init__(self, speed=1.0):
        self.speed = speed
        self.silent = False
        self.position = 0  # samples of time gone by
        self.lock = threading.RLock()
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._play, daemon=True)

    def __enter__(self):
        self.plug()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ending.set()
        self._thread.join()
        self.unplug()

    def _play(self):
        start = time.monotonic()
        while not self._ending.wait(self.interval):
            due = int((time.monotonic() - start) * self.rate * self.speed)
            with self.lock:
                self.step(self.position, due - self.position)
                self.position = due


class SerialPlayer(Player):
    """While `stalled`, bytes pile up, and then arrive in a burst."""

    def __init__(self, pty, speed=1.0):
        super().__init__(speed)
        self.pty, self.port = pty, pty.link
        self.stalled = False
        self.received = b""  # all that the driver has written
        self._held = b""

    def plug(self):
        with self.lock:
            if self.pty.master is None:
                self.pty.plug()

    def unplug(self):
        with self.lock:
            self.pty.unplug()

    def listen(self):
        self.received += (data := self.pty.read())
        return data

    def send(self, data):
        with self.lock:
            if not self.silent:
                self._held += data
            if self._held and not self.stalled:
                self.pty.write(self._held)
                self._held = b""
