"""A serial device's end of a pseudo-terminal."""

import contextlib
import os
import pty
import termios
import tty


class Pty:
    """The driver opens `link`. Plugging in again puts a new terminal behind the same link."""

    def __init__(self, link):
        self.link = link
        self.master = self.slave = None

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug(self):
        self.master, self.slave = pty.openpty()
        tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        self.link.symlink_to(os.ttyname(self.slave))

    def unplug(self):
        if self.master is not None:
            master, self.master = self.master, None
            self.link.unlink()
            os.close(master)
            os.close(self.slave)

    def read(self):
        """What has arrived, without waiting."""
        with contextlib.suppress(OSError, TypeError):
            return os.read(self.master, 65536)
        return b""

    def write(self, data):
        """Like a real line, it loses what nobody takes."""
        with contextlib.suppress(OSError, TypeError):
            os.write(self.master, data)

    def stall(self, stalled=True):
        termios.tcflow(self.slave, termios.TCOOFF if stalled else termios.TCOON)

    @property
    def baud_code(self):
        return termios.tcgetattr(self.master)[4]
