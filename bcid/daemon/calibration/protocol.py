"""A calibration protocol is data: a TOML file of cues."""

import random
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from bcid.daemon.locate import read_toml
from bcid.errors import InputError
from bcid.events import Json
from bcid.settings import Settings, parse, suggest

BUILT_IN = Path(__file__).with_name("protocols")
LONGEST_S = 3600
FLICKER_WARNING = (
    "This shows flickering light, which can cause a seizure in a person with photosensitive epilepsy, even "
    "one who has never had a seizure. Do not go on if that may apply to anyone who can see it. Stop at once "
    "on feeling unwell."
)
_RESERVED_OPTIONS = {"output", "report", "json", "paradigm", "help"}

Seconds = Annotated[float, Field(ge=0.25, le=600)]
Words = Annotated[str, Field(max_length=300, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
Flag = Annotated[str, Field(pattern="^[a-z][a-z0-9_-]*$")]


class Cue(Settings):
    marker: Words | None = None  # without one, the time is recorded and not trained on
    text: Words = ""
    picture: Words = ""  # default: the marker
    seconds: Seconds = 4  # default: the protocol's
    times: int = Field(1, ge=1, le=100)  # in each repeat
    beep: bool = True
    sound: Literal["chirp", "noise"] | None = None
    flicker_hz: float | None = Field(None, gt=0, le=60)
    show: Json = Field(default_factory=dict)  # for a page that draws more than a picture


class Protocol(Settings):
    title: Words
    description: Words = ""
    note: Words = ""  # follows the verdict
    paradigm: Literal["mental", "ssvep", "p300", "blink", "attention", "head"]
    cues: list[Cue] = Field(min_length=1, max_length=200)
    seconds: Seconds = 4
    repeats: int = Field(1, ge=1, le=200)
    shuffle: bool = False  # within each repeat, so that drift favours no class
    before: Cue = Cue(text="Get ready", picture="cross", seconds=3, beep=False)
    between: Cue | None = None
    neutral: Words | None = None  # the marker that stands for rest, where it has another name
    options: dict[Flag, bool | int | float | Words] = Field(default_factory=dict)  # for `bcid train`
    experiment: bool = False  # its model is taken up only on request
    flickers: bool = False
    panel_only: bool = False
    contact_s: float = Field(3, ge=0, le=60, description="Of good contact, before the first cue")
    patience_s: float = Field(120, gt=0, le=3600, description="Longest wait for contact or for samples")

    @model_validator(mode="after")
    def _can_be_run(self) -> "Protocol":
        if not any(cue.marker for cue in self.cues):
            raise ValueError("no cue has a marker, so there would be nothing to train on. Add some.")
        if reserved := _RESERVED_OPTIONS & self.options.keys():
            raise ValueError(f"calibration sets the option '{min(reserved)}' itself. Take it out.")
        if self.total_s > LONGEST_S:
            raise ValueError(f"the cues last longer than the limit of {LONGEST_S} s. Use fewer repeats.")
        return self

    @property
    def total_s(self) -> float:
        gap_s = self._timed(self.between).seconds if self.between else 0.0
        repeat_s = sum(cue.times * (self._timed(cue).seconds + gap_s) for cue in self.cues)
        return self._timed(self.before).seconds + self.repeats * repeat_s

    @property
    def warning(self) -> str | None:
        cues = [self.before, *filter(None, [self.between]), *self.cues]
        flickers = any(cue.flicker_hz or self._timed(cue).picture == "checkerboard" for cue in cues)
        return FLICKER_WARNING if flickers or self.flickers or self.paradigm in ("ssvep", "p300") else None

    def plan(self) -> list[Cue]:
        """Every cue, in an order that is new each time."""
        trials = [self._timed(cue) for cue in self.cues for _ in range(cue.times)]
        gap = [self._timed(self.between, beep=bool(self.between.marker))] if self.between else []
        cues = [self._timed(self.before)]
        for _ in range(self.repeats):
            for trial in random.sample(trials, len(trials)) if self.shuffle else trials:
                cues += [trial, *gap]
        return cues

    def summary(self) -> Json:
        about = self.model_dump(include={"title", "description", "paradigm", "panel_only"})
        return about | {"seconds": self.total_s, "warning": self.warning}

    def _timed(self, cue: Cue, **defaults: Any) -> Cue:
        defaults |= {"seconds": self.seconds, "picture": cue.marker or ""}
        return cue.model_copy(update={k: v for k, v in defaults.items() if k not in cue.model_fields_set})


def protocol_files(state_dir: Path | None = None) -> dict[str, Path]:
    """By name: ours, and the user's own in the state folder."""
    folders = [BUILT_IN, *([state_dir / "protocols"] if state_dir else [])]
    paths = {path.stem: path for folder in folders for path in folder.glob("*.toml")}
    return dict(sorted(paths.items()))


def find_protocol(name: str, state_dir: Path | None = None) -> Path:
    files = protocol_files(state_dir)
    if name not in files:
        raise InputError(f"There is no protocol called '{name}'. {suggest(name, files)}")
    return files[name]


def read_table(path: Path) -> Json:
    """A protocol's keys, over those of the built-in one that it `extends`."""
    table = read_toml(path)
    base = table.pop("extends", None)
    return table if base is None else read_table(find_protocol(str(base))) | table


def load_protocol(path: Path) -> Protocol:
    return parse(Protocol, read_table(path), path.name.removesuffix(".toml"))
