"""What the fits share: a recording's cues, its good signal, and folds of cues."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcid.blocks import Block, Timing, cut_blocks
from bcid.decoders.quality import SignalLimits, SignalMonitor
from bcid.recordings.recording import Recording

FOLDS = 4


@dataclass(frozen=True, slots=True)
class Cue:
    name: str
    recording: int
    start: float
    end: float

    @property
    def seconds(self) -> float:
        return self.end - self.start

    def holds(self, t: float) -> bool:
        return self.start <= t < self.end


def find_cues(recordings: Sequence[Recording], names: Collection[str]) -> list[Cue]:
    """A marker with no duration lasts until the next."""
    cues = []
    for place, recording in enumerate(recordings):
        following = [*(marker.t for marker in recording.markers[1:]), recording.duration]
        for marker, next_t in zip(recording.markers, following, strict=False):
            if marker.text in names:
                end = marker.t + marker.duration if marker.duration else next_t
                cues.append(Cue(marker.text, place, marker.t, min(end, recording.duration)))
    return [cue for cue in cues if cue.seconds > 0]


def folds(cues: Sequence[Cue], count: int = FOLDS) -> Iterator[tuple[list[Cue], list[Cue]]]:
    """The cues to fit on and those held out, which are a run in time of each kind of cue."""
    totals, seen = Counter(cue.name for cue in cues), Counter[str]()
    fold_of = {}
    for cue in cues:
        fold_of[cue] = count * seen[cue.name] // totals[cue.name]
        seen[cue.name] += 1
    for fold in sorted(set(fold_of.values())):
        yield [cue for cue in cues if fold_of[cue] != fold], [cue for cue in cues if fold_of[cue] == fold]


def good_blocks(recording: Recording, places: Sequence[int], timing: Timing) -> Iterator[Block]:
    """Signal that the daemon would not obey is left out, and shows as a gap."""
    monitor = SignalMonitor(SignalLimits(), recording.info, places)
    lost = 0.0
    for block in cut_blocks(recording.info, recording.chunks(), timing.tick_rate):
        if monitor.step(block):
            lost += 1 / timing.tick_rate
        else:
            yield replace(block, data=np.nan_to_num(block.data), gap=block.gap + lost)
            lost = 0.0
