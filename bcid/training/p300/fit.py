"""Trains a P300 model, and scores it on letters that it did not train on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bcid.blocks import Timing
from bcid.decoders.model import Model
from bcid.decoders.p300.markers import SIDE
from bcid.decoders.p300.recipe import REACH
from bcid.decoders.p300.scorer import EVERY_DELAY
from bcid.dsp.sites import nearest_channels
from bcid.errors import InputError
from bcid.events import Array, Json
from bcid.recordings.recording import Recording
from bcid.training.p300.letters import CopiedLetter, read_letters
from bcid.training.p300.options import Options
from bcid.training.p300.plots import report
from bcid.training.p300.scoring import epochs_of, fit_scorer
from bcid.training.p300.spelling import ScoredLetter, spelling_figures
from bcid.training.paradigms import Progress

__all__ = ["report", "summary", "train"]

USUAL_SITES = ("PO7", "P3", "Fz", "Cz", "Pz", "P4", "PO8", "Oz")
MOST_CHANNELS, MOST_FEATURES = 16, 2048
FOLDS = 5
USUAL_FLASHES = 60  # what the usual mean at an offset weighs, against the flashes seen there
CLEARLY = 4.0  # standard errors by which targets must stand out
WIDEST_SEPARATION = 4.0  # no single flash is trusted more than this


def train(recordings: Sequence[Recording], options: Options, timing: Timing, progress: Progress) -> Model:
    info = recordings[0].info
    channels = options.channels or nearest_channels(info.channels, USUAL_SITES, MOST_CHANNELS)
    if not 0 < len(channels) * len(options.window_points) <= MOST_FEATURES:
        raise InputError(
            f"{len(channels)} channels give {len(channels) * len(options.window_points)} features, and the "
            f"limits are 1 to {MOST_FEATURES}. Change --channels, --window or --band."
        )
    letters = read_letters(recordings, channels, options)
    held_out = _held_out(letters, channels, options, progress)
    scores = np.concatenate([one.scores[:, REACH] for one in held_out])
    offsets = np.concatenate([one.letter.offsets(one.lines) for one in held_out])
    plain = scores[np.abs(offsets) >= min(2, np.abs(offsets).max())]
    centre, spread = plain.mean(), plain.std() + 1e-9
    scores = (scores - centre) / spread
    means = _means(scores, offsets, np.concatenate([one.lines // SIDE for one in held_out]))
    held_out = [replace(one, scores=(one.scores - centre) / spread) for one in held_out]
    separation = float(scores[offsets == 0].mean())
    figures = {"separation": round(separation, 2), **spelling_figures(held_out, means, options.average)}
    usable, verdict = _judge(figures, separation * np.sqrt(np.sum(offsets == 0)) > CLEARLY)

    progress(f"Training on all {len(letters)} letters")
    scorer = fit_scorer(letters, channels, options)
    scorer = replace(
        scorer, scale=np.array([scorer.scale[0] + centre * scorer.scale[1], scorer.scale[1] * spread])
    )
    arrays = {**scorer.stored(), "means": means}
    return Model(
        "p300", channels, info.rate, usable, verdict, options.model_dump(mode="json"), figures, arrays
    )


def _held_out(
    letters: Sequence[CopiedLetter], channels: Sequence[str], options: Options, progress: Progress
) -> list[ScoredLetter]:
    folds = np.array_split(np.arange(len(letters)), min(FOLDS, len(letters)))
    scored = []
    for number, fold in enumerate(folds, 1):
        progress(f"Testing on held-out letters, {number} of {len(folds)}")
        scorer = fit_scorer([*letters[: fold[0]], *letters[fold[-1] + 1 :]], channels, options)
        for letter in letters[fold[0] : fold[-1] + 1]:
            lines, epochs = epochs_of(letter, scorer.cleaner, options, EVERY_DELAY)
            scores = scorer.scores(epochs.reshape(-1, *epochs.shape[2:]))
            scored.append(ScoredLetter(letter, lines, scores.reshape(len(lines), -1)))
    return scored


def _means(scores: Array, offsets: NDArray[np.intp], axes: NDArray[np.intp]) -> Array:
    """The mean score at each offset from the target, as `Evidence` takes them.

    They differ by side, as the upper and lower halves of the view evoke different responses.
    """
    own = np.clip(scores[offsets == 0].mean(), 0.01, WIDEST_SEPARATION)
    beside = scores[np.abs(offsets) == 1]
    sums, counts = np.zeros((2, 2, 2 * SIDE - 1))
    sums[:, [SIDE - 2, SIDE]] = USUAL_FLASHES * np.clip(beside.sum() / max(1, len(beside)), 0, own / 2)
    np.add.at(sums, (axes, offsets + SIDE - 1), scores)
    np.add.at(counts, (axes, offsets + SIDE - 1), 1)
    means: Array = np.clip(sums / (counts + USUAL_FLASHES), -own / 2, 0.7 * own)
    means[:, SIDE - 1] = own
    return means


def _judge(figures: Json, stands_out: bool) -> tuple[bool, str]:
    if not stands_out:
        return False, (
            "Not usable: the target's flashes look like the others. Check the electrodes and the markers' "
            "timing, and ask the person to count each flash of their letter."
        )
    if figures["hit"] <= 0.5 or figures["hit"] < 4 * figures["wrong"]:
        return False, "Not usable yet: there is a response, but too few letters came out right. Copy more."
    return True, "Usable: most held-out letters came out right, and few wrong."


def summary(model: Model) -> list[str]:
    scores = model.scores
    return [
        f"Of {scores['letters']} held-out letters, {scores['hit']:.0%} came out right and "
        f"{scores['wrong']:.0%} wrong; the rest typed nothing.",
        f"A letter took {scores['rounds']:g} rounds: about {scores['letters_per_min']:.1f} a minute.",
        f"With nobody attending, {scores['idle']:.0%} of tries typed a letter.",
        f"A target's flash stands {scores['separation']:.2f} standard deviations above the others.",
    ]
