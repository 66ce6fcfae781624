"""Where the electrodes of the 10-20 and 10-10 systems lie on a round head.

x runs to the right ear, y to the nose and z up to Cz. A step of 10% is 18° of arc.
"""

import math
import re

import numpy as np

from bcid.dsp.channels import canonical
from bcid.events import Array

STEP = math.radians(18)
# Steps from Cz towards the nose.
_ROWS = {"N": 5, "FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_ROWS |= {"CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4, "I": -5}
_NEAR = {"A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10"}
_NAME = re.compile(r"([A-Z]{1,2}?)(Z|10|[1-9])")


def _point(down: float, around: float) -> Array:
    """Steps down from Cz, and steps around from the nose to the right."""
    ring = math.sin(down * STEP)
    return np.array([ring * math.sin(around * STEP), ring * math.cos(around * STEP), math.cos(down * STEP)])


def position(name: str) -> Array | None:
    """A point on the unit sphere, or None for a name that is no electrode's."""
    bare = canonical(name)
    match = _NAME.fullmatch(_NEAR.get(bare, bare))
    if not match or match[1] not in _ROWS:
        return None
    row = _ROWS[match[1]]
    middle = _point(row, 0)
    if match[2] == "Z":
        return middle
    number = int(match[2])
    column, side = (number + 1) // 2, -1 if number % 2 else 1
    if abs(row) >= 4 or column == 5:  # Fp1, O1 and the lowest ring
        return _point(5 if column == 5 else abs(row), side * (5 - max(-4, min(4, row))))
    edge = _point(4, side * (5 - row))
    arc, share = math.acos(middle @ edge), column / 4
    return (math.sin((1 - share) * arc) * middle + math.sin(share * arc) * edge) / math.sin(arc)


def map_position(name: str) -> tuple[float, float] | None:
    """Seen from above with the nose at +y: Cz is (0, 0), T8 (0.8, 0), and the head's outline has radius 1."""
    if (point := position(name)) is None:
        return None
    x, y, z = point
    radius, around = math.acos(min(1.0, z)) / (5 * STEP), math.atan2(x, y)
    return round(radius * math.sin(around), 4), round(radius * math.cos(around), 4)
