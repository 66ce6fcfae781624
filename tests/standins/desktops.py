"""A real X server with a window that takes the keys, and the kernel's side of a uinput device."""

import contextlib
import os
import struct
import subprocess

import evdev.uinput
from Xlib import X
from Xlib.display import Display

from tests.standins.network import Cable
from tests.standins.serial_peer import SerialPeer
from tests.support.system import program


class XDesktop(Cable):
    """The driver comes through the cable, as to a display on another machine."""

    def __enter__(self):
        ready, told = os.pipe()
        arguments = ["-displayfd", str(told), "-screen", "0", "800x600x8", "-nolisten", "tcp", "-noreset"]
        self.server = subprocess.Popen(
            [program("Xvfb", "xvfb"), *arguments, "-extension", "GLX"],
            pass_fds=[told],
            stderr=subprocess.DEVNULL,
        )
        os.close(told)
        with os.fdopen(ready) as pipe:
            number = int(pipe.readline())
        self.upstream = f"/tmp/.X11-unix/X{number}"
        self.name = f":{number}"
        self.display = Display(self.name)
        self.root = self.display.screen().root
        window = self.root.create_window(0, 0, 800, 600, 0, 0, event_mask=X.KeyPressMask | X.ButtonPressMask)
        window.map()
        self.display.sync()
        window.set_input_focus(X.RevertToParent, X.CurrentTime)
        self.display.sync()
        self._keys, self._clicks = [], []
        return super().__enter__()

    def __exit__(self, *_):
        super().__exit__()
        self.display.close()
        self.server.terminate()
        self.server.wait()

    @property
    def settings(self):
        return {"display": f"127.0.0.1:{self.port - 6000}"}

    @property
    def keys(self):
        """(keysym, whether ctrl was down) for each press but a modifier's."""
        self.display.sync()
        while self.display.pending_events():
            event = self.display.next_event()
            if event.type == X.ButtonPress:
                self._clicks.append(event.detail)
            elif event.type == X.KeyPress:
                plain, shifted, *_ = self.display.get_keyboard_mapping(event.detail, 1)[0]
                locked = bool(event.state & X.LockMask) and ord("a") <= plain <= ord("z")
                if not 0xFFE1 <= plain <= 0xFFEE:
                    keysym = shifted if bool(event.state & X.ShiftMask) != locked and shifted else plain
                    self._keys.append((keysym, bool(event.state & X.ControlMask)))
        return self._keys

    @property
    def clicks(self):
        return self.keys is not None and self._clicks

    @property
    def obeyed(self):
        return len(self.keys)

    @property
    def safe(self):
        return not any(self.display.query_keymap()) and not self.root.query_pointer().mask & 0x1F00


EVENT = struct.Struct("llHHi")  # struct input_event
EV_SYN, EV_KEY, EV_REL = 0, 1, 2


class UinputKernel(SerialPeer):
    """A terminal is the character device. evdev opens it and writes to it; only its ioctls are replaced."""

    def __init__(self, link, monkeypatch):
        super().__init__(link)
        self.events, self.declared, self._unsynced = [], set(), []
        native = evdev.uinput._uinput
        for name in ("set_phys", "setup", "create"):
            monkeypatch.setattr(native, name, lambda *_: None)
        monkeypatch.setattr(native, "enable", lambda _, kind, code: self.declared.add((kind, code)))
        monkeypatch.setattr(native, "close", self._destroy)

    @property
    def settings(self):
        return {"backend": "uinput", "device": self.port}

    def _destroy(self, descriptor):
        self.catch_up()
        self.events += [(EV_KEY, code, 0) for code in self.down]
        with contextlib.suppress(OSError):
            os.close(descriptor)

    def take(self, data, now):
        if len(data) < EVENT.size:
            return 0
        *_, kind, code, value = EVENT.unpack_from(data)
        if kind == EV_SYN:
            self.events, self._unsynced = self.events + self._unsynced, []
        elif (kind, code) in self.declared:
            self._unsynced.append((kind, code, value))
        return EVENT.size

    @property
    def down(self):
        keys = {code: value for kind, code, value in self.events if kind == EV_KEY}
        return [code for code, value in keys.items() if value]

    @property
    def obeyed(self):
        return sum(kind == EV_KEY and value == 1 for kind, _, value in self.events)

    @property
    def safe(self):
        return not self.down
