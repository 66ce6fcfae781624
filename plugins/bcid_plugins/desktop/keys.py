"""The names of keys, and what they are called by X11 and by Linux."""

from typing import NamedTuple

from bcid.plugin import suggest

# name: (X keysym, Linux key code's name)
MODIFIERS = {
    "ctrl": (0xFFE3, "LEFTCTRL"),
    "shift": (0xFFE1, "LEFTSHIFT"),
    "alt": (0xFFE9, "LEFTALT"),
    "super": (0xFFEB, "LEFTMETA"),
}
NAMED = MODIFIERS | {
    "enter": (0xFF0D, "ENTER"),
    "space": (0x20, "SPACE"),
    "tab": (0xFF09, "TAB"),
    "backspace": (0xFF08, "BACKSPACE"),
    "delete": (0xFFFF, "DELETE"),
    "escape": (0xFF1B, "ESC"),
    "home": (0xFF50, "HOME"),
    "left": (0xFF51, "LEFT"),
    "up": (0xFF52, "UP"),
    "right": (0xFF53, "RIGHT"),
    "down": (0xFF54, "DOWN"),
    "page_up": (0xFF55, "PAGEUP"),
    "page_down": (0xFF56, "PAGEDOWN"),
    "end": (0xFF57, "END"),
    "volume_down": (0x1008FF11, "VOLUMEDOWN"),
    "mute": (0x1008FF12, "MUTE"),
    "volume_up": (0x1008FF13, "VOLUMEUP"),
    "play_pause": (0x1008FF14, "PLAYPAUSE"),
    "previous_track": (0x1008FF16, "PREVIOUSSONG"),
    "next_track": (0x1008FF17, "NEXTSONG"),
    **{f"f{n}": (0xFFBD + n, f"F{n}") for n in range(1, 13)},
}
_SPELLINGS = {name.replace("_", ""): name for name in NAMED} | {"esc": "escape", "return": "enter"}
_WHITE_SPACE = {" ": "space", "\n": "enter", "\t": "tab"}


class Stroke(NamedTuple):
    key: str  # one character, or one of NAMED
    modifiers: tuple[str, ...] = ()


def stroke_of(keys: str) -> Stroke:
    """From `a`, `right` or `ctrl+c`. ValueError says what is wrong with it."""
    *modifiers, key = (
        [*keys[:-1].split("+")[:-1], "+"] if keys.endswith("++") or keys == "+" else keys.split("+")
    )
    modifiers = [modifier.strip().lower() for modifier in modifiers]
    for modifier in modifiers:
        if modifier not in MODIFIERS:
            raise ValueError(f"'{modifier}' is no modifier key. {suggest(modifier, MODIFIERS)}")
    key = _WHITE_SPACE.get(key, key.strip())
    if len(key) == 1 and key.isprintable():
        return Stroke(key.lower() if modifiers and key.isascii() else key, tuple(modifiers))
    if name := _SPELLINGS.get(key.lower().replace("_", "")):
        return Stroke(name, tuple(modifiers))
    raise ValueError(f"there is no key '{key}'. {suggest(key, NAMED)}")


def strokes_in(text: str) -> list[Stroke]:
    """Text is only ever text: a control character, which would act as a key, is left out."""
    return [Stroke(_WHITE_SPACE.get(c, c)) for c in text if c.isprintable() or c in _WHITE_SPACE]
