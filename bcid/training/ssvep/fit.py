"""Trains an SSVEP model, and scores it on cues that it did not train on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcid.blocks import Timing
from bcid.decoders.model import RATE_TOLERANCE, Model
from bcid.decoders.ssvep.decoder import Caller, SsvepSettings
from bcid.decoders.ssvep.detector import Detector
from bcid.decoders.ssvep.rates import clashes, label_of, rate_of
from bcid.decoders.ssvep.recipe import THRESHOLD
from bcid.dsp.channels import pick
from bcid.errors import InputError
from bcid.events import NEUTRAL, Event, Json
from bcid.recordings.recording import Recording
from bcid.settings import parse
from bcid.training.cued import Cue, folds
from bcid.training.paradigms import Progress
from bcid.training.scoring import Tally
from bcid.training.ssvep.looks import Look, alpha_peak, measure
from bcid.training.ssvep.options import Options
from bcid.training.ssvep.patterns import fit_detector
from bcid.training.trials import class_cues, cut_rare

THRESHOLDS = THRESHOLD * 1.05 ** np.arange(34)
FEWEST_CUES, FEWEST_REST_S = 2, 10.0
FEWEST_HITS, HITS_TO_A_WRONG = 0.2, 4


def train(recordings: Sequence[Recording], options: Options, timing: Timing, progress: Progress) -> Model:
    cues, rates = _cues(recordings)
    labels, info = [label_of(rate) for rate in rates], recordings[0].info
    channels = options.channels_among(info.channels)
    heard = options.meter(rates, len(channels), info.rate, timing.tick_rate).heard
    looks: dict[Cue, Look] = {}
    for number, recording in enumerate(recordings):
        progress(f"Measuring {recording.name}")
        if abs(recording.info.rate / info.rate - 1) > RATE_TOLERANCE:
            raise InputError(f"{recording.name} is not sampled at {info.rate:g} Hz. Use one rate throughout.")
        meter = options.meter(rates, len(channels), info.rate, timing.tick_rate)
        own, places = (
            [cue for cue in cues if cue.recording == number],
            pick(channels, recording.info.channels),
        )
        looks |= {look.cue: look for look in measure(recording, own, places, meter, timing)}
    if scarce := [label for label in labels if sum(cue.name == label for cue in looks) < FEWEST_CUES]:
        raise InputError(f"{scarce[0]} has fewer than {FEWEST_CUES} cues with good signal. Record more.")

    def fitted(cues: Sequence[Cue]) -> tuple[Detector, float]:
        own = [looks[cue] for cue in cues]
        detector = fit_detector(own, labels, heard, timing.tick_rate)
        rest = [look for look in own if look.cue.name == NEUTRAL]
        for threshold in THRESHOLDS.tolist():
            false = _tally(rest, detector, threshold, labels, timing).figures()["false_per_min"]
            if (false or 0) <= options.false_per_min:
                break
        return detector, threshold

    progress("Testing on held-out cues")
    tally = Tally()
    for kept, held in folds(list(looks)):
        tally.outcomes += _tally([looks[cue] for cue in held], *fitted(kept), labels, timing).outcomes
    figures = tally.figures()
    detector, threshold = fitted(list(looks))
    alpha = alpha_peak(list(looks.values()))
    settings = options.model_dump(mode="json") | {
        "rates": list(rates),
        "threshold": threshold,
        "alpha": alpha,
    }
    return Model(
        "ssvep", channels, info.rate, *_judge(figures, options), settings, figures, detector.stored()
    )


def _cues(recordings: Sequence[Recording]) -> tuple[list[Cue], tuple[float, ...]]:
    texts = {marker.text for recording in recordings for marker in recording.markers}
    if not (rates := {text: rate for text in texts if (rate := rate_of(text)) is not None}):
        raise InputError(
            "The recordings have no cue that names a rate, such as `13 Hz`. Give theirs that name, as in "
            '--label "T1=13 Hz".'
        )
    cues = class_cues(recordings, [*rates, NEUTRAL])
    named = [replace(cue, name=label_of(rates[cue.name])) if cue.name in rates else cue for cue in cues]
    lights = [cue for cue in named if cue.name != NEUTRAL]
    rest = cut_rare([cue for cue in named if cue.name == NEUTRAL])
    return lights + rest, parse(SsvepSettings, {"rates": sorted(set(rates.values()))}, "cues").rates


def _tally(
    looks: Sequence[Look], detector: Detector, threshold: float, labels: Sequence[str], timing: Timing
) -> Tally:
    tally = Tally()
    for look in looks:
        evidence = dict(zip(look.ticks.tolist(), zip(*detector.scores(look.lines), strict=True), strict=True))
        caller = Caller(labels, threshold, timing)
        events: list[Event] = []
        for tick in range(min(evidence), max(evidence) + 1):
            events += caller.call(tick, evidence.get(tick))
        tally.add([look.cue], events, labels, timing.tick_rate)
    return tally


def _judge(figures: Json, options: Options) -> tuple[bool, str]:
    if figures["interval"][0] <= figures["chance"]:
        return False, (
            "Not usable: the lights cannot clearly be told apart. Check the contact at the back of the head, "
            "bring the lights nearer, or try other rates."
        )
    if figures["rest_s"] < FEWEST_REST_S:
        return (
            False,
            "Not usable: there is too little rest to count false commands. Record `neutral` cues too.",
        )
    if figures["hit"] < max(FEWEST_HITS, HITS_TO_A_WRONG * figures["wrong"]):
        return False, "Not usable: too few cues gave the right command. Try brighter lights, or other rates."
    if figures["false_per_min"] > 3 * max(1.0, options.false_per_min):
        return False, "Not usable: rest gives too many commands. Try other rates, or move the lights aside."
    return True, "Usable: held-out cues gave far more right commands than wrong ones."


def summary(model: Model) -> list[str]:
    scores = model.scores
    low, high = scores["interval"]
    lines = [
        f"Held-out accuracy is {scores['accuracy']:.0%} ({low:.0%} to {high:.0%}); "
        f"chance is {scores['chance']:.0%}.",
        f"Of {scores['cues']} cues, {scores['hit']:.0%} gave the right command "
        f"and {scores['wrong']:.0%} a wrong one.",
    ]
    if scores["rest_s"]:
        lines.append(
            f"{scores['rest_s']:.0f} s of rest gave {scores['false_per_min']:.1f} commands a minute."
        )
    return lines + clashes(model.settings["rates"], model.settings["alpha"])
