"""The cues of a decoder of commands, and how they are held out."""

import hashlib
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from bcid.errors import InputError
from bcid.events import NEUTRAL, Marker
from bcid.recordings.recording import Recording
from bcid.training.cued import Cue, find_cues

HELD_OUT = "held out"  # takes the place of a cue that training must not see
LEAST_CUE_S = 0.5
LEAST_PAUSE_S = 3.0
PIECES, LEAST_PIECE_S = 3, 3.0


def class_cues(recordings: Sequence[Recording], names: Collection[str] = ()) -> list[Cue]:
    """The cues of `names`. By default those are the markers with a duration or, if none has one, all."""
    markers = [marker for recording in recordings for marker in recording.markers]
    names = names or {marker.text for marker in markers if marker.duration} or {m.text for m in markers}
    return [cue for cue in find_cues(recordings, set(names) - {HELD_OUT}) if cue.seconds >= LEAST_CUE_S]


def with_pauses_as_rest(recordings: Sequence[Recording]) -> list[Recording]:
    """Unlabelled time is unknown, but where rest was never cued the pauses between cues stand in for it."""
    cues = class_cues(recordings)
    if any(marker.text in (NEUTRAL, HELD_OUT) for recording in recordings for marker in recording.markers):
        return list(recordings)
    pauses = [
        (cue.recording, Marker(cue.end, NEUTRAL, following.start - cue.end))
        for cue, following in pairwise(cues)
        if cue.recording == following.recording and following.start - cue.end >= LEAST_PAUSE_S
    ]
    markers = [list(recording.markers) for recording in recordings]
    for place, pause in pauses if len(pauses) >= PIECES else ():
        markers[place].append(pause)
    in_order = (tuple(sorted(own, key=lambda marker: marker.t)) for own in markers)
    return [replace(recording, markers=own) for recording, own in zip(recordings, in_order, strict=True)]


def cut_rare(cues: Sequence[Cue]) -> list[Cue]:
    """Cut the cues of a class that has only one or two, so that some of it can be held out."""
    counts = Counter(cue.name for cue in cues)
    trials = []
    for cue in cues:
        pieces = PIECES if counts[cue.name] < PIECES and cue.seconds >= PIECES * LEAST_PIECE_S else 1
        edges = [cue.start + cue.seconds * n / pieces for n in range(pieces + 1)]
        trials += [replace(cue, start=start, end=end) for start, end in pairwise(edges)]
    return trials


def check_distinct(recordings: Sequence[Recording]) -> None:
    """A copy would be tested by a model that had trained on its twin."""
    lengths = Counter(recording.samples for recording in recordings)
    seen: dict[bytes, str] = {}
    for recording in (recording for recording in recordings if lengths[recording.samples] > 1):
        digest = hashlib.sha256()
        for chunk in recording.read():
            digest.update(chunk.data.tobytes())
        if digest.digest() in seen:
            raise InputError(
                f"{recording.name} holds the same signal as {seen[digest.digest()]}, so nothing of it could "
                "be held out. Give each recording once."
            )
        seen[digest.digest()] = recording.name
