"""Fits the classifier on some rows of a view, and gives the arrays that `Judge` runs."""

from typing import Any

import numpy as np

from bcid.decoders.classifiers import Classifier
from bcid.decoders.mental.judge import drift_weight
from bcid.dsp.spatial import upper_triangle
from bcid.events import NEUTRAL, Array
from bcid.training.classifiers import Labels, Parameters, fit_classifier, search_grid
from bcid.training.mental.calibration import Calibration, View
from bcid.training.mental.channels import distances
from bcid.training.mental.survey import Mask

ROWS_PER_S, MOST_ROWS = 4, 6000  # neighbouring windows add little but time
POWER_EMPHASIS = 1.5  # a channel's own power tells more than its link with another
PRIOR_CUES = 30.0  # at this many cues the hand prior parts left from right by one deviation
HAND_REACH = 0.3
LEAST_C = 0.002


def _spread(view: View, rows: Array, labels: Labels) -> tuple[Array, float]:
    """What to divide each feature by, and the deviation within a class in the tangent space.

    That space has one unit for all directions, and scaling each by itself would only magnify the quiet ones.
    """
    spread = rows.std(axis=0)
    if (whitening := view.arrays.get("whitening")) is None:
        return spread, 0.0
    first, second, _ = upper_triangle(whitening.shape[-1])
    emphasis = np.tile(np.where(first == second, POWER_EMPHASIS, 1.0), len(whitening))
    tangent = rows[:, : len(emphasis)]
    deviation = float(np.sqrt(np.mean([tangent[labels == n].var(axis=0) for n in np.unique(labels)])))
    spread[: len(emphasis)] = deviation * np.sqrt(np.mean(emphasis**2)) / emphasis
    return spread, deviation


def _hand_shifts(calibration: Calibration, view: View) -> Array:
    """(classes, features): where imagining each hand should move the features, half a unit each way.

    A hand weakens the rhythms over the other side's motor cortex. A few cues find that direction only
    roughly, so their windows are nudged along it before fitting. Held-out windows never are.
    """
    shifts = np.zeros((len(calibration.classes), view.features.shape[1]))
    options, whitening = calibration.options, view.arrays.get("whitening")
    hands = [name.lower() for name in calibration.classes]
    if (
        whitening is None
        or not options.hand_prior
        or options.spatial == "csp"
        or {"left", "right"} - {*hands}
    ):
        return shifts
    near = np.exp(-0.5 * (distances(view.survey.channels, ("C3", "C4")) / HAND_REACH) ** 2)
    sides = near[:, 0] - near[:, 1]
    if min(sides.max(), -sides.min()) < 0.1:  # it takes a channel near each hand's area
        return shifts
    first, second, _ = upper_triangle(len(near))
    left = np.tile(np.where(first == second, sides[first], 0), len(whitening))
    shifts[hands.index("left"), : len(left)] = left / np.linalg.norm(left) / 2
    shifts[hands.index("right")] = -shifts[hands.index("left")]
    return shifts


def fit_rows(calibration: Calibration, view: View, allowed: Mask) -> Classifier:
    options = calibration.options
    every = np.flatnonzero(calibration.learnable(view.survey, allowed))
    stride = max(calibration.timing.tick_rate // ROWS_PER_S, -(-len(every) // MOST_ROWS))
    own = (every[calibration.labels[every] == label] for label in range(len(calibration.classes)))
    kept = np.sort(np.concatenate([rows[::stride] for rows in own]))
    rows, labels, trials = view.centred[kept], calibration.labels[kept], calibration.trial_of[kept]
    spread, deviation = _spread(view, rows, labels)
    cues = len(set(trials[labels < len(calibration.commands)]))
    shifts = _hand_shifts(calibration, view) * deviation * min(1.5, PRIOR_CUES / cues)

    def fit(features: Array, truth: Labels, parameters: Parameters) -> Classifier:
        nudged = features + shifts[truth]
        return fit_classifier(options.classifier, nudged, truth, parameters, standardise=spread)

    if options.grid_search:
        return fit(rows, labels, search_grid(options.classifier, rows, labels, trials, fit))
    # Overlapping windows look like more evidence than they are, so the penalty is heavy.
    # It is the same for each row, or the final model would be surer than those that set its threshold.
    fraction = len(every) / np.count_nonzero(view.survey.clean & (calibration.labels >= 0))
    defaults = {"logistic": {"C": max(LEAST_C, 0.2 / rows.shape[1]) / fraction}, "lda": {"shrinkage": 0.8}}
    return fit(rows, labels, defaults.get(options.classifier, {}))


def learn(calibration: Calibration, view: View, allowed: Mask) -> dict[str, Any]:
    classifier = fit_rows(calibration, view, allowed)
    rows = allowed & view.survey.clean
    offset = np.zeros(view.features.shape[1])
    if calibration.method.drift:
        # Live, the running mean leaves clear commands out, and so settles this far from the plain mean.
        scores = classifier.scores(view.centred[rows])
        commands = scores[:, : len(calibration.commands)]
        rest = scores[:, -1] if NEUTRAL in calibration.classes else commands.mean(axis=1)
        weights = [drift_weight(log_odds) for log_odds in commands.max(axis=1) - rest]
        offset = np.average(view.centred[rows], axis=0, weights=weights)
    return {
        **view.arrays,
        **classifier.stored(),
        "offset": offset,
        "baseline": view.features[view.survey.clean].mean(axis=0) + offset,
        "spread": view.centred[rows].std(axis=0) + 1e-9,
    }
