"""Opens the recordings named on a command line."""

import sys
from dataclasses import replace
from pathlib import Path

from bcid.errors import InputError
from bcid.events import Marker
from bcid.recordings.reader import open_recording
from bcid.recordings.recording import Recording


def warn(name: str, warning: str) -> None:
    print(f"bcid: warning: {name}: {warning}", file=sys.stderr)


def _renaming(label: str) -> tuple[str, str]:
    old, _, new = (part.strip() for part in label.rpartition("="))
    if not old or not new:
        raise InputError(f"--label takes OLD=NEW, such as T1=left; got '{label}'.")
    return old, new


def _open(argument: str, rate: float | None, renames: dict[str, str]) -> Recording:
    name, _, file = argument.partition("=")
    if not name or not file or "/" in name or Path(argument).exists():
        return open_recording(argument, rate=rate, labels=renames)
    recording = open_recording(Path(file).expanduser(), rate=rate)
    return replace(recording, markers=(Marker(0.0, name, recording.duration),))


def open_inputs(arguments: list[str], rate: float | None, labels: list[str] | None) -> list[Recording]:
    """Each argument is FILE, or CLASS=FILE for a file that is one class throughout."""
    renames = dict(map(_renaming, labels or []))
    recordings = [_open(argument, rate, renames) for argument in arguments]
    for recording in recordings:
        for warning in recording.warnings:
            warn(recording.name, warning)
    present = {marker.text for recording in recordings for marker in recording.markers}
    for old, new in renames.items():
        if new not in present:
            warn(f"--label {old}={new}", f"No marker is called '{old}'. `bcid inspect` lists the markers.")
    return recordings
