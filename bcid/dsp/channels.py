"""Matches channels by name, whatever their order, case or decoration."""

import re
from collections.abc import Sequence

from bcid.errors import InputError

_DECORATION = re.compile(r"^EEG[ ._:-]+|[ ._-]+(REF|LE|AVG|AV|A1|A2|M1|M2)$")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def canonical(name: str) -> str:
    """`C3..`, `EEG C3` and `c3-Ref` are all `C3`."""
    bare = _DECORATION.sub("", name.upper().strip(" .\0\t")).strip(" .")
    return _OLD_NAMES.get(bare, bare)


def pick(wanted: Sequence[str], present: Sequence[str]) -> list[int]:
    """The place in `present` of each wanted channel."""
    names = [canonical(name) for name in present]
    if missing := [name for name in wanted if canonical(name) not in names]:
        raise InputError(
            f"The signal lacks the channel{'s' * (len(missing) > 1)} {' '.join(missing)}; it has "
            f"{' '.join(present) or 'none'}. Use the same headset throughout, or train on these channels."
        )
    if twice := [name for name in wanted if names.count(canonical(name)) > 1]:
        raise InputError(f"More than one channel is called {twice[0]}. Give each channel its own name.")
    return [names.index(canonical(name)) for name in wanted]
