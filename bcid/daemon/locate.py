"""Reads the configuration's text and finds its state folder. It imports little, so `ctl stop` is quick."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from bcid.errors import InputError
from bcid.text import read_text

SERVICE_CONFIGS, SERVICE_STATE = Path("/etc/bcid"), Path("/var/lib/bcid")
_CURES = {
    r"[“”‘’]": 'Use plain quotes, ", and not curly ones.',
    r"=\s*-?\d+,\d": "Write decimals with a point, as in 0.5.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
    r'=\s*".*\\': "Write a path with /, or put it in 'single quotes'.",
    r"=\s*[^\s\"'\[{\d+-]": 'Put text in quotes, as in kind = "replay".',
    r"^[^=\[]*$": "Begin a title or a remark with #.",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        cure = next((cure for sign, cure in _CURES.items() if re.search(sign, line)), "Correct that line.")
        raise InputError(f"{path} is not valid TOML: {error}. {cure}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not a configuration. Write one with `bcid init`.") from None
    return tables


def state_folder(config: Path, chosen: Path | None) -> Path:
    if chosen:
        return config.absolute().parent / chosen.expanduser()
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.split(":")[0])
    if config.absolute().is_relative_to(SERVICE_CONFIGS):
        return SERVICE_STATE
    import platformdirs

    return platformdirs.user_state_path("bcid")


def find_state_folder(config: Path) -> Path:
    """Works on a configuration with mistakes elsewhere, since a stop must get through all the same."""
    try:
        table = {key.lower(): value for key, value in read_toml(config).items()}.get("daemon", {})
        chosen = {key.lower(): value for key, value in table.items()}.get("state_dir")
    except (InputError, AttributeError):
        found = re.search(r"""^\s*state_dir\s*=\s*(["'])(.+?)\1""", read_text(config), re.M | re.I)
        chosen = found[2] if found else None
    return state_folder(config, Path(chosen) if isinstance(chosen, str) else None)
