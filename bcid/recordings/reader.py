"""Opens a recording of any format, which it tells from the content. Only that format's reader is imported."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from types import MappingProxyType

from bcid.errors import InputError
from bcid.events import NEUTRAL, Chunk
from bcid.recordings import edf
from bcid.recordings.limits import MAX_FILE_BYTES, UNKNOWN_FORMAT
from bcid.recordings.recording import Recording
from bcid.text import decode, open_binary

_HEAD_BYTES = 2**16
# MNE tells its formats by their names.
_MNE_TEXT = (".ahdr", ".lay", ".set", ".vhdr")
_MNE_FOLDERS = (".ds", ".mefd", ".mff")
_MNE_BINARY = (
    ".cdt", ".cnt", ".con", ".dat", ".data", ".eeg", ".fif", ".fif.gz", ".gdf", ".nedf", ".ns3", ".nxe",
    ".raw", ".sqd", *_MNE_FOLDERS,
)  # fmt: skip
_PACKED = (b"PK\3\4", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")


def open_recording(
    path: str | PathLike[str], *, rate: float | None = None, labels: Mapping[str, str] = MappingProxyType({})
) -> Recording:
    """`rate` is for a file that does not give its own. `labels` renames markers, as in `{"T1": "left"}`."""
    path = Path(path)
    head, size = b"", None
    if not (path.suffix.lower() in _MNE_FOLDERS and path.is_dir()):
        with open_binary(path) as file:
            head, size = file.read(_HEAD_BYTES), file.seek(0, 2)
    with _naming(path):
        if size == 0:
            raise InputError("It is empty. Record or copy it again.")
        if size and size > MAX_FILE_BYTES:
            raise InputError(f"It is larger than the limit of {MAX_FILE_BYTES >> 30} GiB. Split it up.")
        recording = _read(path, head, size or 0, rate)
        if not recording.samples:
            raise InputError("It ends before its first samples. Record or copy it again.")

    if rate is not None and rate != recording.info.rate:
        ignored = f"It gives its own rate, {recording.info.rate:g} Hz, which is used in place of {rate:g}."
        recording = replace(recording, warnings=(*recording.warnings, ignored))

    def read() -> Iterator[Chunk]:
        with _naming(path):
            yield from recording.read()

    renames = {NEUTRAL: NEUTRAL} | {old.lower(): new for old, new in labels.items()}
    markers = (
        replace(m, text=labels.get(m.text) or renames.get(m.text.lower(), m.text)) for m in recording.markers
    )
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
    suffix = path.suffix.lower()
    if head.startswith(b"MATLAB") and suffix != ".set":
        from bcid.recordings import competition

        return competition.read(path, size, rate)
    from bcid.recordings import captures

    if captures.is_thinkgear(head):
        return captures.read_thinkgear(path)
    text = decode(head[:4096]).rstrip("\0")
    binary = 50 * sum(c < "\t" or "\x0e" <= c < " " for c in text) >= len(text)
    if suffix in _MNE_TEXT or (binary and path.name.lower().endswith(_MNE_BINARY)):
        from bcid.recordings import through_mne

        return through_mne.read(path)
    if head.startswith(_PACKED) and head[30:].startswith(b"model.json"):
        raise InputError("It is a model, not a recording. Give it to `bcid decode` with --model.")
    if head.startswith(_PACKED):
        raise InputError("It is an archive or a workbook. Unpack it, or save it as CSV.")
    if binary:
        raise InputError(UNKNOWN_FORMAT)
    if captures.is_athena(text):
        return captures.read_athena(path)
    from bcid.recordings import tables

    return tables.read(path, rate)
