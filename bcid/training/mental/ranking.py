"""Ranks channels by what their rhythms add, and finds the fewest that do as well as any number."""

import numpy as np

from bcid.dsp.spatial import shrunk
from bcid.events import Array
from bcid.training.classifiers import Labels, fit_classifier

FOLDS = 3
AS_WELL = 0.03  # an accuracy this near the best always counts as equal


def _separation(powers: Array, labels: Labels) -> Array:
    """For each channel, how far apart the classes lie, in deviations squared, summed over its rhythms."""
    classes = [powers[labels == label] for label in np.unique(labels)]
    within = np.mean([rows.var(axis=0) for rows in classes], axis=0) + 1e-12
    ratios: Array = (np.var([rows.mean(axis=0) for rows in classes], axis=0) / within).sum(axis=0)
    return ratios


def _own_powers(covariances: Array) -> Array:
    """The log power that the other channels cannot explain, so that a channel gets no credit for theirs."""
    powers: Array = -np.log(np.linalg.inv(shrunk(covariances)).diagonal(axis1=-2, axis2=-1))
    return powers


def rank_channels(covariances: Array, labels: Labels) -> list[int]:
    """Best first. The least telling is dropped, and the rest are judged anew."""
    left, dropped = list(range(covariances.shape[-1])), []
    while left:
        worth = _separation(_own_powers(covariances[..., left, :][..., left]), labels)
        dropped.append(left.pop(int(worth.argmin())))
    return dropped[::-1]


def fewest_channels(covariances: Array, labels: Labels, trials: Labels) -> list[int]:
    """The shortest head of the ranking whose accuracy is within half a standard error of the best head's.

    `covariances` is (rows, rhythms, channels, channels), and `trials` numbers each row's cue.
    """
    ranking = rank_channels(covariances, labels)
    # Dealt out class by class, or a fixed order of cues could put a whole class in one fold.
    folds = np.unique(labels * (trials.max() + 1) + trials, return_inverse=True)[1] % FOLDS
    tests = [folds == n for n in np.unique(folds) if set(labels[folds != n]) == set(labels)]
    if not tests:
        return ranking
    weights = 1 / np.bincount(labels)[labels]
    accuracies = []
    for count in range(1, len(ranking) + 1):
        kept = ranking[:count]
        powers = _own_powers(covariances[..., kept, :][..., kept]).reshape(len(labels), -1)
        right = np.zeros(len(labels))
        for test in tests:
            classifier = fit_classifier("logistic", powers[~test], labels[~test], {"C": 0.1})
            right[test] = classifier.scores(powers[test]).argmax(axis=1) == labels[test]
        accuracies.append(float(np.average(right, weights=weights)))
    best = max(accuracies)
    enough = best - max(AS_WELL, np.sqrt(best * (1 - best) / len(set(trials))) / 2)
    return ranking[: 1 + next(n for n, accuracy in enumerate(accuracies) if accuracy >= enough)]
