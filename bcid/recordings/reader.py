"""Opens a recording of any format, which it tells from the content. Only that format's reader is imported."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from types import MappingProxyType

from bcid.errors import InputError
from bcid.events import Chunk
from bcid.recordings import edf
from bcid.recordings.limits import MAX_FILE_BYTES
from bcid.recordings.recording import Recording
from bcid.text import open_binary

_HEAD_BYTES = 2**16


def open_recording(
    path: str | PathLike[str], *, rate: float | None = None, labels: Mapping[str, str] = MappingProxyType({})
) -> Recording:
    """`rate` is for a file that does not give its own. `labels` renames markers, as in `{"T1": "left"}`."""
    path = Path(path)
    with open_binary(path) as file:
        head, size = file.read(_HEAD_BYTES), file.seek(0, 2)
    with _naming(path):
        if not size:
            raise InputError("It is empty. Record or copy it again.")
        if size > MAX_FILE_BYTES:
            raise InputError(f"It is larger than the limit of {MAX_FILE_BYTES >> 30} GiB. Split it up.")
        recording = _read(path, head, size, rate)
        if not recording.samples:
            raise InputError("It ends before its first samples. Record or copy it again.")

    def read() -> Iterator[Chunk]:
        with _naming(path):
            yield from recording.read()

    markers = (replace(m, text=labels[m.text]) if m.text in labels else m for m in recording.markers)
    return replace(recording, markers=tuple(sorted(markers, key=lambda marker: marker.t)), read=read)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _read(path: Path, head: bytes, size: int, rate: float | None) -> Recording:
    if edf.recognises(head):
        return edf.read(path)
    if head.startswith(b"XDF:"):
        from bcid.recordings import xdf

        return xdf.read(path, size, rate)
    from bcid.recordings import captures

    if captures.is_thinkgear(head):
        return captures.read_thinkgear(path)
    from bcid.recordings import tables

    return tables.read(path, rate)
