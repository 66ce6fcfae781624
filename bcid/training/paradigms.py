"""Finds what trains each paradigm: a package here, with a light `options.py` and a `fit.py`."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any, Protocol, cast

from bcid.blocks import Timing
from bcid.decoders.model import Model
from bcid.errors import InputError
from bcid.recordings.recording import Recording
from bcid.settings import Settings, suggest

PARADIGMS = ("mental", "ssvep", "p300", "blink", "attention")

Progress = Callable[[str], None]


class Trainer(Protocol):
    """A `fit.py`. It may also have `report(recordings, options, model, path)`, which writes HTML."""

    def train(
        self, recordings: Sequence[Recording], options: Any, timing: Timing, progress: Progress
    ) -> Model: ...

    def summary(self, model: Model) -> list[str]:
        """The model's scores, in lines that the verdict will follow."""


def _part(paradigm: str, module: str) -> Any:
    if paradigm not in PARADIGMS:
        raise InputError(f"There is no paradigm called '{paradigm}'. {suggest(paradigm, PARADIGMS)}")
    return importlib.import_module(f"bcid.training.{paradigm}.{module}")


def options_of(paradigm: str) -> type[Settings]:
    return cast(type[Settings], _part(paradigm, "options").Options)


def trainer_of(paradigm: str) -> Trainer:
    return cast(Trainer, _part(paradigm, "fit"))


def quiet(_: str) -> None:
    """Progress that nobody watches."""
