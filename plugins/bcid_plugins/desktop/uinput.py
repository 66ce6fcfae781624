"""Keys and pointer as a virtual device of the kernel, for Wayland and the console. Every method blocks."""

import string
import time
from pathlib import Path
from typing import Any

from bcid.plugin import DeviceError, Pointer, import_extra
from bcid_plugins.desktop.keys import NAMED, Stroke

# The kernel knows keys by position. These are the positions of the US layout: plain, then with shift.
_POSITIONS = {
    **{letter + letter.upper(): letter.upper() for letter in string.ascii_lowercase},
    **{digit + sign: digit for digit, sign in zip("1234567890", "!@#$%^&*()", strict=True)},
    "-_": "MINUS", "=+": "EQUAL", "[{": "LEFTBRACE", "]}": "RIGHTBRACE", "\\|": "BACKSLASH",
    ";:": "SEMICOLON", "'\"": "APOSTROPHE", "`~": "GRAVE", ",<": "COMMA", ".>": "DOT", "/?": "SLASH",
}  # fmt: skip
KEYS = {
    **{name: [f"KEY_{code}"] for name, (_, code) in NAMED.items()},
    **{pair[0]: [f"KEY_{code}"] for pair, code in _POSITIONS.items()},
    **{pair[1]: ["KEY_LEFTSHIFT", f"KEY_{code}"] for pair, code in _POSITIONS.items()},
}
CLICKS = {None: [], "left": ["BTN_LEFT"], "right": ["BTN_RIGHT"], "double": ["BTN_LEFT"] * 2}
SETTLE_S = 1.0  # the desktop misses what a new device sends at once
KEY_S, BUTTON_S = 0.002, 0.03  # libinput takes a quicker click for a bouncing contact


class Uinput:
    """If bcid dies the kernel removes the device, and that releases its keys."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._evdev = import_extra("evdev", "desktop")
        self._codes = self._evdev.ecodes.ecodes
        self._device: Any = None

    def can_type(self, stroke: Stroke) -> bool:
        return stroke.key in KEYS

    def open(self) -> None:
        names = {name for names in (*KEYS.values(), *CLICKS.values()) for name in names}
        events = {
            self._codes["EV_KEY"]: sorted(self._codes[name] for name in names),
            self._codes["EV_REL"]: [self._codes["REL_X"], self._codes["REL_Y"]],
        }
        # evdev would open the new device for reading, which takes the right to read every keyboard.
        write_only = type("WriteOnly", (self._evdev.UInput,), {"_find_device": lambda *_: None})
        try:
            self._device = write_only(events, name="bcid", devnode=str(self._path))
        except (self._evdev.UInputError, OSError):
            raise DeviceError(
                f"Cannot use {self._path}. Run `sudo modprobe uinput`, and let this user write to it."
            ) from None
        time.sleep(SETTLE_S)

    def check(self) -> None:
        self._emit("EV_SYN", {})

    def strike(self, stroke: Stroke) -> None:
        names = [name for key in (*stroke.modifiers, stroke.key) for name in KEYS[key]]
        self._press(list(dict.fromkeys(names)), KEY_S)

    def point(self, pointer: Pointer) -> None:
        if pointer.dx or pointer.dy:
            self._emit("EV_REL", {"REL_X": pointer.dx, "REL_Y": pointer.dy})
        for button in CLICKS[pointer.click]:
            self._press([button], BUTTON_S)

    def close(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            try:
                device.close()
            except OSError as error:
                raise self._lost(error) from error

    def _press(self, names: list[str], seconds: float) -> None:
        try:
            for name in names:
                self._emit("EV_KEY", {name: 1})
            time.sleep(seconds)
        finally:
            for name in reversed(names):
                self._emit("EV_KEY", {name: 0})
        time.sleep(seconds)

    def _emit(self, kind: str, values: dict[str, int]) -> None:
        try:
            for name, value in values.items():
                self._device.write(self._codes[kind], self._codes[name], value)
            self._device.syn()
        except OSError as error:
            raise self._lost(error) from error

    def _lost(self, error: OSError) -> DeviceError:
        return DeviceError(f"Cannot write to {self._path}: {error.strerror}. Check the uinput module.")
