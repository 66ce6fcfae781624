"""A calibration's recordings, and what a style of blinking makes of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from bcid.blocks import Timing
from bcid.decoders.blink import BlinkDecoder, BlinkSettings
from bcid.decoders.blink.counter import DOUBLE, TRIPLE
from bcid.decoders.blink.eyes import BlinkStyle, BlinkWatcher, find_eyes, usual_style
from bcid.decoders.blink.shape import Peak
from bcid.decoders.model import Model
from bcid.events import NEUTRAL, Gesture
from bcid.recordings.recording import Recording
from bcid.training.cued import Cue, find_cues, good_blocks

BLINKS_IN = {NEUTRAL: 0, "blink": 1, DOUBLE: 2, TRIPLE: 3}
LOWEST_PEAK_UV = 25.0
LATE_S = 1.0  # a slow gesture runs over into the rest that follows it


class Session:
    def __init__(self, recordings: Sequence[Recording], wanted: Sequence[str], timing: Timing) -> None:
        info = recordings[0].info
        places = find_eyes(info, wanted)
        self.channels = tuple(info.channels[place] for place in places)
        self.usual = usual_style(info, places)
        cues = find_cues(recordings, BLINKS_IN)
        self.cues = [cue for cue in (_with_lateness(cue, cues) for cue in cues) if cue.seconds > 0]
        self._recordings, self._timing = recordings, timing
        self._places = [find_eyes(recording.info, self.channels) for recording in recordings]
        self._peaks: dict[tuple[bool, bool, int], list[Peak]] = {}

    def model(self, style: BlinkStyle) -> Model:
        return Model("blink", self.channels, self._recordings[0].info.rate, False, "", style.model_dump())

    def peaks(self, style: BlinkStyle, cue: Cue) -> list[Peak]:
        """Every clean peak in a cue, however small."""
        key = style.invert, style.high_pass, cue.recording
        if key not in self._peaks:
            recording, places = self._recordings[cue.recording], self._places[cue.recording]
            watcher = BlinkWatcher(style, recording.info.rate, places, LOWEST_PEAK_UV)
            blocks = good_blocks(recording, places, self._timing)
            self._peaks[key] = [peak for block in blocks for peak in watcher.step(block) if peak.clean]
        return [peak for peak in self._peaks[key] if cue.holds(peak.t)]

    def tally(self, style: BlinkStyle, cues: Sequence[Cue]) -> Counter[str]:
        """What the real decoder reports in each cue."""
        gestures = {place: self._gestures(style, place) for place in {cue.recording for cue in cues}}
        tally = Counter[str]()
        for cue in cues:
            names = [gesture.name for gesture in gestures[cue.recording] if cue.holds(gesture.start)]
            if cue.name not in (DOUBLE, TRIPLE):
                tally["false"] += len(names)
            elif set(names) == {cue.name}:
                tally[f"{cue.name}_found"] += 1
            elif names:
                tally[f"{cue.name}_misread"] += 1
        return tally

    def _gestures(self, style: BlinkStyle, place: int) -> list[Gesture]:
        recording, decoder = self._recordings[place], BlinkDecoder(BlinkSettings(), self.model(style))
        blocks = good_blocks(recording, decoder.start(recording.info, self._timing), self._timing)
        return [event for block in blocks for event in decoder.step(block) if isinstance(event, Gesture)]


def _with_lateness(cue: Cue, cues: Sequence[Cue]) -> Cue:
    asked = [other for other in cues if other.name != NEUTRAL and other.recording == cue.recording]
    if cue.name == NEUTRAL:
        ends = (other.end + LATE_S for other in asked if other.start < cue.start)
        return replace(cue, start=max([cue.start, *ends]))
    starts = (other.start for other in asked if other.start > cue.start)
    return replace(cue, end=min([cue.end + LATE_S, *starts]))
