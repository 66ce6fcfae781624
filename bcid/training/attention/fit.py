"""Scales a band measure to the person's rest, or takes the headset's own value, and judges it."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from bcid.blocks import Timing
from bcid.decoders.attention import AttentionDecoder, AttentionSettings
from bcid.decoders.attention.bands import BandWindow, design_bands
from bcid.decoders.attention.decoder import check_rate
from bcid.decoders.attention.scale import Measure, Scale, Scales
from bcid.decoders.attention.screen import Screen
from bcid.decoders.blink.eyes import find_eyes
from bcid.decoders.model import Model
from bcid.errors import InputError
from bcid.events import NEUTRAL, Array, Level
from bcid.recordings.recording import Recording
from bcid.training.attention.judge import CONCENTRATE, THRESHOLD, auc, flaw, score, sides
from bcid.training.attention.options import Options
from bcid.training.cued import Cue, find_cues, folds, good_blocks
from bcid.training.paradigms import Progress

SETTLING_S, STRETCH_S, LEAST_S = 2.0, 12.0, 24.0
LEAST_WINDOWS = 16
# No ratio is turned over, however well that scores: more theta is what moving eyes give, and more alpha
# what closed ones give, and neither may speed a chair up.
CANDIDATES: tuple[tuple[Measure, Literal[1, -1]], ...] = (
    ("beta", 1),
    ("beta", -1),
    ("beta/alpha", 1),
    ("beta/theta", 1),
    ("beta/(alpha+theta)", 1),
)
WORTH_A_CHANGE = 0.03  # of AUC, over plain beta


def train(recordings: Sequence[Recording], options: Options, timing: Timing, progress: Progress) -> Model:
    cues = [
        cue for cue in find_cues(recordings, (CONCENTRATE, "relax", NEUTRAL)) if cue.seconds >= 2 * SETTLING_S
    ]
    stretches = [stretch for cue in cues for stretch in _stretches(cue)]
    for concentrating, name in ((True, CONCENTRATE), (False, "relax")):
        seconds = [each.seconds for each in stretches if (each.name == CONCENTRATE) == concentrating]
        if sum(seconds) < LEAST_S or len(seconds) < 2:
            raise InputError(
                f"There is too little of '{name}': record half a minute or more with `bcid calibrate`, "
                "or name whole files: concentrate=a.csv relax=b.csv."
            )
    progress("Scoring attention on time held out")
    own = all("esense" in recording.info.offers for recording in recordings)
    fit = _fit_esense if (options.use or ("esense" if own else "beta")) == "esense" else _fit_wave
    model, levels = fit(recordings, stretches, options, timing)
    scores = score(levels)
    why_not = flaw(scores, min(Counter(cue.name == CONCENTRATE for cue in cues).values()))
    verdict = (
        f"Not usable: {why_not}" if why_not else "Usable: concentrating raises attention well above rest."
    )
    return replace(model, usable=not why_not, verdict=verdict, scores=scores)


def summary(model: Model) -> list[str]:
    scores, scale = model.scores, model.settings.get("attention")
    measure = "the headset's own value"
    if scale:
        way = "more" if scale["sign"] > 0 else "less"
        measure = f"{way} {scale['measure']} on {' '.join(model.channels)}"
    return [
        f"Attention is {measure}.",
        f"On time held out: AUC {scores['auc']:.2f} (0.5 is chance); known for {scores['known']:.0%} of it.",
        f"Above {THRESHOLD}: {scores['hit']:.0%} of the time concentrating, {scores['false']:.0%} at rest.",
    ]


def _stretches(cue: Cue) -> list[Cue]:
    """A long cue is cut up, so that part of it can be held out."""
    start = cue.start + SETTLING_S
    edges = np.linspace(start, cue.end, max(1, int((cue.end - start) // STRETCH_S)) + 1).tolist()
    return [replace(cue, start=first, end=last) for first, last in pairwise(edges)]


def _by_stretch(
    recordings: Sequence[Recording],
    stretches: Sequence[Cue],
    timing: Timing,
    read: Callable[[Recording], Mapping[int, Array | float]],
    shape: tuple[int, ...] = (),
) -> dict[Cue, Array]:
    """What `read` knows for each tick of each stretch, and NaN for the other ticks."""
    known, unknown = [read(recording) for recording in recordings], np.full(shape, np.nan)

    def ticks(cue: Cue) -> range:
        return range(int(cue.start * timing.tick_rate) + 1, int(cue.end * timing.tick_rate) + 1)

    return {
        cue: np.array([known[cue.recording].get(tick, unknown) for tick in ticks(cue)]) for cue in stretches
    }


def _fit_esense(
    recordings: Sequence[Recording], stretches: Sequence[Cue], options: Options, timing: Timing
) -> tuple[Model, dict[Cue, Array]]:
    """There is nothing to fit, so all of the time counts as held out."""

    def read(recording: Recording) -> dict[int, float]:
        if "esense" not in recording.info.offers:
            raise InputError(
                f"{recording.name} has no attention value of the headset's own. Give --use beta."
            )
        decoder = AttentionDecoder(AttentionSettings(use="esense"), None)
        blocks = good_blocks(recording, decoder.start(recording.info, timing), timing)
        levels = ((block.tick, decoder.step(block)[0]) for block in blocks)
        return {tick: level.value for tick, level in levels if isinstance(level, Level) and level.value}

    info = recordings[0].info
    model = Model("attention", info.channels, info.rate, False, "", {"use": "esense"})
    return model, _by_stretch(recordings, stretches, timing, read)


def _fit_wave(
    recordings: Sequence[Recording], stretches: Sequence[Cue], options: Options, timing: Timing
) -> tuple[Model, dict[Cue, Array]]:
    info = recordings[0].info
    check_rate(info)
    channels = tuple(info.channels[place] for place in find_eyes(info, options.channels))
    model = Model("attention", channels, info.rate, False, "", arrays=design_bands(info.rate))

    def powers_of(usual_muscle: float | None) -> dict[Cue, Array]:
        def read(recording: Recording) -> dict[int, Array]:
            places, screen = (
                model.find_channels(recording.info),
                Screen(info.rate, timing.tick_rate, usual_muscle),
            )
            window = BandWindow(model.arrays, screen, places, timing.tick_rate, options.window)
            steps = ((block.tick, window.step(block)) for block in good_blocks(recording, places, timing))
            return {tick: powers for tick, powers in steps if powers is not None}

        return _by_stretch(recordings, stretches, timing, read, (4,))

    # Read twice, for the decoder will judge muscle against the person's rest, and not against the moment.
    _, rest = sides(powers_of(None), stretches)
    powers = powers_of(float(np.median(rest[:, 3])) if len(rest) else None)
    _, rest = sides(powers, stretches)
    if len(rest) < LEAST_WINDOWS:
        raise InputError(
            f"There is almost no clean signal at rest on {' '.join(channels)}. Seat the electrodes again and "
            "keep the jaw loose, or choose others with --channels."
        )
    levels: dict[Cue, Array] = {}
    for known, held_out in folds(stretches):
        scale = _best_scale(powers, known)
        levels |= {
            cue: scale.level(powers[cue]) if scale else np.full(len(powers[cue]), np.nan) for cue in held_out
        }
    attention = _best_scale(powers, stretches)
    assert attention
    scales = Scales(window_s=options.window, attention=attention, meditation=Scale.of_rest(rest, "alpha"))
    return replace(model, settings=scales.model_dump()), levels


def _best_scale(powers: Mapping[Cue, Array], stretches: Sequence[Cue]) -> Scale | None:
    if len({stretch.name == CONCENTRATE for stretch in stretches}) < 2:
        return None
    focused, rest = sides(powers, stretches)
    if len(rest) < LEAST_WINDOWS:
        return None

    def merit(scale: Scale) -> float:
        return auc(scale.level(focused), scale.level(rest)) + WORTH_A_CHANGE * (scale.measure == "beta")

    return max((Scale.of_rest(rest, measure, sign) for measure, sign in CANDIDATES), key=merit)
