"""Loads pylsl, whose wheel holds no liblsl on a Raspberry Pi."""

import functools
import importlib
import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

from bcid.errors import InputError

# liblsl's own order.
_CONFIGURATIONS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


@functools.cache
def load_pylsl() -> Any:
    """The pylsl module, or an InputError that says what to install. The first call takes a while."""
    if "PYLSL_LIB" not in os.environ and not _library_in("pylsl") and (spare := _library_in("mne_lsl")):
        os.environ["PYLSL_LIB"] = str(spare)
    try:
        pylsl = importlib.import_module("pylsl")
    except (ImportError, RuntimeError, OSError, AttributeError) as error:
        raise InputError(
            f"LSL needs the liblsl library, and none loads here. Run: {sys.executable} -m pip install "
            "--no-deps mne-lsl (its wheel holds one), or set PYLSL_LIB to a liblsl.so of your own."
        ) from error
    _hush(pylsl)
    return pylsl


def _library_in(package: str) -> Path | None:
    spec = importlib.util.find_spec(package)
    folders = (spec.submodule_search_locations if spec else None) or []
    return next((file for folder in folders for file in Path(folder).glob("**/lib/*lsl*.so*")), None)


def _hush(pylsl: Any) -> None:
    """Keep liblsl's chatter out of our log, unless the user's own configuration asks for it."""
    paths = [Path(name).expanduser() for name in (os.environ.get("LSLAPICFG", ""), *_CONFIGURATIONS)]
    try:
        text = next((path.read_text() for path in paths if path.is_file()), "")
        if "[log]" not in text:
            pylsl.set_config_content(f"{text}\n[log]\nlevel = -3\n")
    except (OSError, ValueError, NotImplementedError):
        pass  # liblsl then reads the file for itself
