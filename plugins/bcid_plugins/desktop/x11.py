"""Keys and pointer through the X server's XTEST extension. Every method blocks."""

import contextlib
from collections.abc import Iterator
from typing import Any

from bcid.plugin import DeviceError, Pointer, import_extra
from bcid_plugins.desktop.keys import NAMED, Stroke

KEY_DOWN, KEY_UP, BUTTON_DOWN, BUTTON_UP, MOTION = 2, 3, 4, 5, 6
CLICKS = {None: [], "left": [1], "right": [3], "double": [1, 1]}
CAPS_LOCK = 2


def _keysym(key: str) -> int:
    if key in NAMED:
        return NAMED[key][0]
    return ord(key) if ord(key) < 0x100 else 0x1000000 + ord(key)


class X11:
    """A key's press and release leave in one write, so that not even `kill -9` can come between them."""

    def __init__(self, display: str | None) -> None:
        self._name = display
        self._connect = import_extra("Xlib.display", "desktop").Display
        self._errors = import_extra("Xlib.error", "desktop")
        self._display: Any = None
        self._keymap: dict[int, list[int]] = {}
        self._borrowed: list[int] = []  # spare keys lent to characters that the layout lacks, oldest first
        self._caps_lock = False

    def can_type(self, stroke: Stroke) -> bool:
        return True

    def open(self) -> None:
        with self._explained():
            self._display = self._connect(self._name)
            if not self._display.has_extension("XTEST"):
                raise DeviceError('The X server has no XTEST extension. Set backend = "uinput".')

    def check(self) -> None:
        """Also learns the layout, which the user may have changed."""
        with self._explained():
            info = self._display.display.info
            rows = self._display.get_keyboard_mapping(
                info.min_keycode, info.max_keycode - info.min_keycode + 1
            )
            self._keymap = {code: list(row) for code, row in enumerate(rows, start=info.min_keycode)}
            self._caps_lock = bool(self._display.screen().root.query_pointer().mask & CAPS_LOCK)
            while self._display.pending_events():  # or they would pile up
                self._display.next_event()

    def strike(self, stroke: Stroke) -> None:
        with self._explained():
            code, shifted = self._find(stroke.key)
            if self._caps_lock and len(stroke.key) == 1 and stroke.key.swapcase() != stroke.key:
                shifted ^= not stroke.modifiers
            modifiers = dict.fromkeys([*stroke.modifiers, *["shift"] * shifted])
            codes = [*(self._find(modifier)[0] for modifier in modifiers), code]
            for event, order in ((KEY_DOWN, codes), (KEY_UP, codes[::-1])):
                for key in order:
                    self._display.xtest_fake_input(event, key)
            self._display.sync()

    def point(self, pointer: Pointer) -> None:
        with self._explained():
            if pointer.dx or pointer.dy:
                self._display.xtest_fake_input(MOTION, detail=1, x=pointer.dx, y=pointer.dy)
            for button in CLICKS[pointer.click]:
                self._display.xtest_fake_input(BUTTON_DOWN, button)
                self._display.xtest_fake_input(BUTTON_UP, button)
            self._display.sync()

    def close(self) -> None:
        if self._display is not None:
            with contextlib.suppress(DeviceError), self._explained():
                for code in self._borrowed:
                    self._assign(code, 0, 0)
                self._display.sync()
                self._display.close()
        self._display, self._borrowed = None, []

    def _find(self, key: str) -> tuple[int, bool]:
        """The key code that gives it, and whether that takes shift."""
        for level in (0, 1):
            for code, row in self._keymap.items():
                if row[level : level + 1] == [_keysym(key)]:
                    return code, bool(level)
        spare = [code for code, row in self._keymap.items() if not any(row)] or self._borrowed[:1]
        if not spare:
            raise DeviceError("The keyboard layout lacks a character and has no spare key. Choose another.")
        self._borrowed = [*(code for code in self._borrowed if code != spare[-1]), spare[-1]]
        cases = (key.lower(), key.upper())
        if key not in cases or any(len(case) != 1 for case in cases):
            cases = (key, key)
        self._assign(spare[-1], *map(_keysym, cases))
        return spare[-1], key != cases[0]

    def _assign(self, code: int, *keysyms: int) -> None:
        self._keymap[code] = list(keysyms)
        self._display.change_keyboard_mapping(code, [keysyms])

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        errors = self._errors
        try:
            yield
        except (errors.DisplayError, errors.ConnectionClosedError, errors.XError, OSError, OverflowError):
            raise DeviceError(
                f"Cannot reach the X display {self._name or 'of this session'}. "
                "Log in there, and check the display setting and XAUTHORITY."
            ) from None
