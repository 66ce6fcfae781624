"""Refuses, before any long work, an output that would fail or would destroy something."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from bcid.errors import InputError
from bcid.recordings.reader import open_recording


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path]) -> None:
    taken = {Path(name).resolve() for given in map(str, inputs) for name in (given, given.partition("=")[2])}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice, and writing it would lose data. Choose another name.")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"Cannot write {path}. Give a file's name, in a folder that exists.")
        if _is_a_recording(path):  # as `-o *.edf` makes it
            raise InputError(f"{path} is a recording, and would be lost. Choose another name.")
        taken.add(path.resolve())


def _is_a_recording(path: Path) -> bool:
    with contextlib.suppress(InputError):
        return path.is_file() and open_recording(path).samples > 0
    return False
