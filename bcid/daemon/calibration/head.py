"""Fits the head pointer's 2 × 2 transform to the turns that a user made towards known places."""

from itertools import combinations, pairwise

import numpy as np

from bcid.controls.head_pointer import Fit
from bcid.errors import InputError
from bcid.events import Array
from bcid.recordings.recording import Recording
from bcid.settings import parse

# In shares of the screen, right and down from its middle.
PLACES = {
    "centre": (0, 0),
    "edge_left": (-0.5, 0),
    "edge_right": (0.5, 0),
    "edge_up": (0, -0.5),
    "edge_down": (0, 0.5),
}
STILL_S = 0.75  # at the end of each cue
LEAST_TURN_DEG, LARGEST_ERROR, FOLDS = 1.0, 0.15, 4


def _moves(recording: Recording) -> tuple[Array, Array]:
    """From each place to the next: degrees turned (moves, 3), and shares of the screen (moves, 2)."""
    rate = recording.info.rate
    gyro = np.concatenate(
        [np.full((len(c.data), 3), np.nan) if c.gyro is None else c.gyro for c in recording.read()]
    )
    cues = [marker for marker in recording.markers if marker.text in PLACES]
    ends = [min(len(gyro), round((cue.t + cue.duration) * rate)) for cue in cues]
    stills = [gyro[max(0, end - round(STILL_S * rate)) : end] for end in ends]
    rests = [still.mean(axis=0) for still in stills if len(still) and np.isfinite(still).all()]
    offset = np.median(rests, axis=0) if rests else np.nan
    turns = np.array([(gyro[a:b] - offset).sum(axis=0) / rate for a, b in pairwise(ends)]).reshape(-1, 3)
    shifts = np.diff(np.array([PLACES[cue.text] for cue in cues]).reshape(-1, 2), axis=0)
    whole = np.isfinite(turns).all(axis=1)
    return turns[whole], shifts[whole]


def fit_head(recording: Recording) -> tuple[Fit, bool, str]:
    """The fit, whether it is usable, and the verdict."""
    turns, shifts = _moves(recording)
    if len(turns) < 2 * FOLDS or np.linalg.matrix_rank(shifts) < 2:
        raise InputError(f"The gyro saw {len(turns)} whole turns, which is too few. Calibrate again.")

    def least_turn(pair: list[int]) -> float:
        return float(np.linalg.svd(turns[:, pair], compute_uv=False)[-1] / np.sqrt(len(turns)))

    pair = max(map(list, combinations(range(3), 2)), key=least_turn)
    if least_turn(pair) < LEAST_TURN_DEG:
        raise InputError("The head hardly turned both across and up and down. Turn further, and try again.")
    turns, misses = turns[:, pair], []
    for held_out in np.array_split(np.arange(len(turns)), FOLDS):
        transform = np.linalg.lstsq(np.delete(turns, held_out, 0), np.delete(shifts, held_out, 0))[0]
        misses += np.linalg.norm(turns[held_out] @ transform - shifts[held_out], axis=1).tolist()
    table = {
        "axes": ["xyz"[n] for n in pair],
        "transform": np.linalg.lstsq(turns, shifts)[0].T.round(5).tolist(),
    }
    error = float(np.mean(misses))
    usable = error <= LARGEST_ERROR
    verdict = f"On turns that it was not fitted to, the pointer lands {error:.0%} of the screen from its aim."
    cure = " Turn by the same amount each time, and hold still at each place."
    return parse(Fit, table), usable, f"Usable. {verdict}" if usable else f"Not usable. {verdict}{cure}"
