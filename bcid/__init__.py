"""Turn a consumer EEG headset into a control.

The public names are `open_recording`, `open_decoder` and `decode`, and all of `bcid.plugin`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bcid.decoders.loading import open_decoder
    from bcid.engine import decode
    from bcid.recordings.reader import open_recording

__all__ = ["decode", "open_decoder", "open_recording"]
_HOMES = {
    "decode": "bcid.engine",
    "open_decoder": "bcid.decoders.loading",
    "open_recording": "bcid.recordings.reader",
}


def __getattr__(name: str) -> Any:
    # Lazily, because the command must limit numpy's threads before numpy loads.
    if name not in _HOMES:
        raise AttributeError(f"module 'bcid' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)
