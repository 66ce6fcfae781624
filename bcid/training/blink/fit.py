"""Fits the threshold, the longest gap and the polarity, and scores them on cues held out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from bcid.blocks import Timing
from bcid.decoders.blink.counter import DOUBLE, TRIPLE, WEAK_SHARE
from bcid.decoders.blink.eyes import LONGEST_GAP_S, BlinkStyle
from bcid.decoders.model import Model
from bcid.errors import InputError
from bcid.events import NEUTRAL, Json
from bcid.recordings.recording import Recording
from bcid.training.blink.options import Options
from bcid.training.blink.session import BLINKS_IN, LOWEST_PEAK_UV, Session
from bcid.training.cued import FOLDS, Cue, folds
from bcid.training.paradigms import Progress

LEAST_REST_S = 20
LEAST_FOUND = 0.75
LEAST_SHARE, MOST_SHARE = 0.6, 0.7  # of a weak forced blink, for the threshold; people tire
GAP_MARGIN = 1.2


def train(recordings: Sequence[Recording], options: Options, timing: Timing, progress: Progress) -> Model:
    session = Session(recordings, options.channels, timing)
    asked = Counter(cue.name for cue in session.cues)
    if min(asked[DOUBLE], asked[TRIPLE]) < FOLDS:
        raise InputError(
            f"This needs {FOLDS} or more cues each of {DOUBLE} and {TRIPLE}, with durations, and there are "
            f"{asked[DOUBLE]} and {asked[TRIPLE]}. Record them with `bcid calibrate`."
        )
    progress("Scoring blinks on cues held out")
    tally = Counter[str]()
    for known, held_out in folds(session.cues):
        tally += session.tally(_best_style(session, known), held_out)
    scores: Json = {
        name: {"cued": asked[name], "found": tally[f"{name}_found"], "misread": tally[f"{name}_misread"]}
        for name in (DOUBLE, TRIPLE)
    }
    rest_s = round(sum(cue.seconds for cue in session.cues if cue.name == NEUTRAL))
    scores |= {"false": tally["false"], "rest_s": rest_s}
    flaw = _flaw(scores)
    verdict = f"Not usable: {flaw}" if flaw else "Usable: doubles and triples are told apart, and from rest."
    model = session.model(_best_style(session, session.cues))
    return replace(model, usable=not flaw, verdict=verdict, scores=scores)


def summary(model: Model) -> list[str]:
    style, scores = model.settings, model.scores
    counts = "{found} of {cued} found, {misread} misread"
    return [
        f"A forced blink is a peak of {style['threshold']:g} µV or more on {' '.join(model.channels)}; "
        f"blinks up to {style['gap_s']:g} s apart are one gesture.",
        f"On cues held out: doubles {counts.format(**scores[DOUBLE])}; "
        f"triples {counts.format(**scores[TRIPLE])}.",
        f"False gestures: {scores['false']}, with {scores['rest_s']} s of rest.",
    ]


def _best_style(session: Session, cues: Sequence[Cue]) -> BlinkStyle:
    """The headset's usual polarity and filter, unless another reads more cues rightly."""
    usual, best, fewest = session.usual, session.usual, None
    gestures = sum(cue.name in (DOUBLE, TRIPLE) for cue in cues)
    for flip, refilter in product((False, True), repeat=2):
        changes = {"invert": usual.invert != flip, "high_pass": usual.high_pass != refilter}
        style = _sized(session, usual.model_copy(update=changes), cues)
        tally = session.tally(style, cues)
        mistakes = gestures - tally[f"{DOUBLE}_found"] - tally[f"{TRIPLE}_found"] + tally["false"]
        if fewest is None or mistakes < fewest - 1:
            best, fewest = style, mistakes
        if fewest <= 1:
            break
    return best


def _sized(session: Session, style: BlinkStyle, cues: Sequence[Cue]) -> BlinkStyle:
    forced: list[float] = []
    natural: list[float] = []
    gaps: list[float] = []
    for cue in cues:
        peaks, count = sorted(session.peaks(style, cue), key=lambda peak: -peak.height), BLINKS_IN[cue.name]
        if not count:
            natural += [peak.height for peak in peaks]
        elif len(peaks) >= count:
            forced += [peak.height for peak in peaks[:count]]
            gaps += [gap for gap in np.diff(sorted(peak.t for peak in peaks[:count])) if gap <= LONGEST_GAP_S]
    if not gaps:
        return style
    weak, strong_natural = np.percentile(forced, 15), np.percentile(natural or [0.0], 90)
    between = np.clip(np.sqrt(weak * strong_natural), LEAST_SHARE * weak, MOST_SHARE * weak)
    gap_s = np.clip(GAP_MARGIN * np.percentile(gaps, 95), style.gap_s, LONGEST_GAP_S)
    threshold = max(float(between), LOWEST_PEAK_UV / WEAK_SHARE)
    return style.model_copy(update={"threshold": round(threshold), "gap_s": round(float(gap_s), 2)})


def _flaw(scores: Json) -> str | None:
    if scores[TRIPLE]["misread"]:
        return (
            "a triple blink, which means stop, was read as a double. "
            "Make all three blinks equally hard, at an even pace, and calibrate again."
        )
    if any(scores[name]["found"] < LEAST_FOUND * scores[name]["cued"] for name in (DOUBLE, TRIPLE)):
        return (
            "too few gestures were found. Seat the electrode on bare skin above the eyebrow, "
            "blink firmly and briefly with the jaw loose, and calibrate again."
        )
    if scores["false"]:
        return (
            "gestures were found where none was asked for. "
            "Make forced blinks much harder than natural ones, and calibrate again."
        )
    if scores["rest_s"] < LEAST_REST_S:
        return (
            f"false gestures cannot be judged on so little rest. Record {LEAST_REST_S} s or more of neutral."
        )
    return None
