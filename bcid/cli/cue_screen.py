"""Shows a calibration in a terminal: a picture, a bell, and a sound where the cue has one."""

import io
import shutil
import subprocess
import sys
import tempfile
import time
import wave
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from rich.align import Align
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from bcid.events import Json

PLAYERS = ("pw-play", "paplay", "aplay")
SOUND_RATE, CHIRP_HZ, LOUDNESS = 22050, (300, 3000), 0.15

# Seven rows each, a mark to a square.
_UP = "...#... ..###.. .#####. ####### ..###.. ..###.. ..###.."
_CROSS = "....... ...#... ...#... .#####. ...#... ...#... ......."
_RING = "..###.. .#...#. #.....# #.....# #.....# .#...#. ..###.."
_BALL = "..###.. .#####. ####### ####### ####### .#####. ..###.."
_DOT = "....... ....... ..###.. ..###.. ..###.. ....... ......."
_EYE = "....... ..###.. .#...#. #..#..# .#...#. ..###.. ......."
_WAVE = "....... ....... .##.... #..#..# ....##. ....... ......."


def _grid(rows: str) -> np.ndarray:
    return np.array([[mark == "#" for mark in row] for row in rows.split()])


_ARROWS = {way: np.rot90(_grid(_UP), turns) for turns, way in enumerate(("up", "left", "down", "right"))}
_SPACED_EYE = np.pad(_grid(_EYE), ((0, 0), (1, 1)))
PICTURES = {
    **_ARROWS,
    **{f"edge_{way}": arrow for way, arrow in _ARROWS.items()},
    **{name: np.tile(_SPACED_EYE, n) for n, name in enumerate(("blink", "double_blink", "triple_blink"), 1)},
    **{name: _grid(_CROSS) for name in ("cross", "centre")},
    **{name: _grid(_RING) for name in ("rest", "neutral")},
    **{name: _grid(_BALL) for name in ("pull", "concentrate")},
    **{name: _grid(_WAVE) for name in ("relax", "listen")},
    "push": _grid(_DOT),
}


def find_player() -> str | None:
    return next(filter(None, map(shutil.which, PLAYERS)), None)


def sound_file(kind: str, seconds: float) -> bytes:
    """A sweep each second, or white noise of the same power, as a WAV."""
    t = np.arange(round(seconds * SOUND_RATE)) / SOUND_RATE % 1
    low, high = CHIRP_HZ
    chirp = np.sin(2 * np.pi * (low * t + (high - low) * t**2 / 2))
    samples = chirp if kind == "chirp" else np.random.default_rng().uniform(-1, 1, len(t))
    with wave.open(content := io.BytesIO(), "wb") as file:
        file.setparams((1, 2, SOUND_RATE, 0, "NONE", ""))
        file.writeframes((samples / samples.std() * LOUDNESS * 2**15).astype("<i2").tobytes())
    return content.getvalue()


@contextmanager
def _playing(player: str, kind: str, seconds: float) -> Iterator[None]:
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        file.write(sound_file(kind, seconds))
        file.flush()
        with subprocess.Popen([player, file.name], stderr=subprocess.DEVNULL) as child:
            try:
                yield
            finally:
                child.kill()


def _picture(cue: Json, width: int, height: int) -> Text:
    grid = PICTURES.get(cue["picture"], np.zeros((7, 1), bool))
    if cue["picture"] == "checkerboard":
        reversals = int(time.monotonic() * (cue["flicker_hz"] or 0))
        rows, columns = np.indices((max(1, height - 6), width // 2))
        grid = (rows // 3 + columns // 3 + reversals) % 2
    return Text("\n".join("".join("██" if on else "  " for on in row) for row in grid), no_wrap=True)


def _contact(status: Json) -> str:
    return "  ".join(f"{name} {contact:.0%}" for name, contact in status["contact"].items())


class CueScreen:
    """Where stderr is no terminal, it prints a line for each cue and message."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._live = Live(console=self._console, screen=True, auto_refresh=False)
        self._sound = ExitStack()
        self._number: int | None = None
        self._message = ""

    def __enter__(self) -> "CueScreen":
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._sound.close()
        self._live.stop()

    def show(self, status: Json) -> None:
        cue = status["cue"]
        if (cue and cue["number"]) != self._number:
            self._number = cue and cue["number"]
            self._sound.close()
            if cue:
                self._begin(cue, status["cues"])
        if self._console.is_terminal:
            self._live.update(self._page(status), refresh=True)
        elif status["message"] not in ("", self._message):
            print(status["message"], file=sys.stderr, flush=True)
        self._message = status["message"]

    def _begin(self, cue: Json, count: int) -> None:
        if not self._console.is_terminal:
            print(f"{cue['number']}/{count} {cue['text'] or cue['marker']}", file=sys.stderr, flush=True)
        elif cue["beep"]:
            self._console.bell()
        if cue["sound"] and (player := find_player()):
            self._sound.enter_context(_playing(player, cue["sound"], cue["left_s"] + 0.1))

    def _page(self, status: Json) -> Align:
        cue, (width, height) = status["cue"], self._console.size
        minutes, seconds = divmod(round(status["left_s"]), 60)
        if cue:
            parts = [_picture(cue, width, height), Text(cue["text"] or cue["marker"] or "", "bold")]
            last = f"{status['message']} {minutes}:{seconds:02} to go. Ctrl-C cancels."
        else:
            parts = [Text(status["title"], "bold"), Text(status["message"])]
            last = f"{_contact(status) if status['stage'] == 'contact' else ''}\nCtrl-C cancels."
        rows = (Align.center(row) for part in (*parts, Text(last.strip(), "dim")) for row in (part, Text()))
        return Align.center(Group(*rows), vertical="middle", height=height)
