"""The figure that shuffled windows give. It is wrong, and is here only to be set beside the right one."""

from collections.abc import Sequence

import numpy as np

from bcid.blocks import Timing
from bcid.recordings.recording import Recording
from bcid.training.mental.calibration import Calibration
from bcid.training.mental.learn import fit_rows
from bcid.training.mental.options import Options

FOLDS = 5


def leaky_accuracy(recordings: Sequence[Recording], options: Options, timing: Timing) -> float:
    """Balanced accuracy on windows drawn at random, whose overlapping neighbours were trained on."""
    calibration = Calibration(recordings, options, timing)
    labels, rivals = calibration.labels, max(2, len(calibration.commands))
    view = calibration.view(np.ones(len(labels), dtype=bool))
    folds = np.random.default_rng(0).integers(FOLDS, size=len(labels))
    guesses = np.zeros_like(labels)
    for fold in range(FOLDS):
        scores = fit_rows(calibration, view, folds != fold).scores(view.centred[folds == fold])
        guesses[folds == fold] = scores[:, :rivals].argmax(axis=1)
    return float(np.mean([np.mean(guesses[view.survey.clean & (labels == n)] == n) for n in range(rivals)]))
