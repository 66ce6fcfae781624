"""Text as people save it: UTF-8, UTF-16, UTF-32 or Windows-1252, any byte-order mark, any line ends."""

import codecs
import io
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from bcid.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # begins as UTF-16's does, so it comes first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A long file may show only at its end that it is not UTF-8, so the fallback works byte by byte.
codecs.register_error("bcid-windows", _as_windows_1252)


def _codec(head: bytes) -> tuple[str, str]:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding, "replace"
    even, odd = head[:512:2].count(0), head[1:512:2].count(0)
    if max(even, odd) > len(head[:512]) / 4 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le", "replace"
    return "utf-8-sig", "bcid-windows"


def decode(data: bytes) -> str:
    return data.decode(*_codec(data))


@contextmanager
def open_binary(path: Path) -> Iterator[io.BufferedReader]:
    """A plain file, with every failure to read it as an InputError."""
    try:
        if not stat.S_ISREG(mode := path.stat().st_mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise InputError(f"Cannot read {path}: it is {kind}. Give a file's name.")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from error


@contextmanager
def open_text(path: Path) -> Iterator[IO[str]]:
    """For reading line by line. Every line end reads as a newline."""
    with open_binary(path) as file, io.TextIOWrapper(file, *_codec(file.peek(512))) as text:
        yield text


def read_text(path: Path, limit: int = 2**20) -> str:
    """The whole of a small file, of at most `limit` characters."""
    with open_text(path) as file:
        text = file.read(limit + 1)
    if len(text) > limit:
        raise InputError(f"{path} is longer than the limit of {limit:,} characters. Is it the right file?")
    return text.lstrip("\ufeff").rstrip("\x1a")
