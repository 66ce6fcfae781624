"""Passwords and tokens live in files of their own, so that a configuration can be shared."""

from pathlib import Path

from bcid.plugin import InputError, read_text


def read_secret(path: Path) -> str:
    lines = read_text(path, limit=8192).strip().splitlines()
    if len(lines) != 1 or not lines[0].isprintable():
        raise InputError(f"{path} must hold the secret alone, on one line.")
    return lines[0]
