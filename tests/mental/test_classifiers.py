import warnings
from typing import get_args

import numpy as np
import pytest

from bcid.decoders.classifiers import LEAST_SHARE, Classifier, ClassifierName
from bcid.training.classifiers import export, fit_classifier, new_estimator, search_grid

NAMES = get_args(ClassifierName)


def blobs(classes, rows=120, seed=0):
    labels = np.arange(rows) % classes
    noise = np.random.default_rng(seed).normal(size=(rows, 5))
    return (noise + 3 * np.eye(5)[labels]) * [1, 10, 100, 0.1, 1] + 7, labels


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("name", NAMES)
def test_stored_arrays_give_what_scikit_learn_gives(name, classes):
    features, labels = blobs(classes)
    mean, scale = features.mean(axis=0), features.std(axis=0)
    with warnings.catch_warnings(action="ignore"):
        estimator = new_estimator(name, classes).fit((features - mean) / scale, labels)
    ours = Classifier.from_stored(export(estimator, mean, scale).stored())
    fresh, _ = blobs(classes, seed=1)
    scores, scaled = ours.scores(fresh), (fresh - mean) / scale

    if name in ("forest", "tree"):
        got, expected = np.exp(scores) - LEAST_SHARE, estimator.predict_proba(scaled)
    elif "svm" not in name:
        got, expected = ours.probabilities(fresh), estimator.predict_proba(scaled)
    elif classes == 2:
        got, expected = scores[:, 1] - scores[:, 0], estimator.decision_function(scaled)
    elif name == "linear-svm":
        got, expected = scores, estimator.decision_function(scaled)
    else:
        first, second = np.triu_indices(classes, 1)
        duels = np.eye(classes)[first] - np.eye(classes)[second]
        got, expected = scores, estimator.decision_function(scaled) @ duels / classes
    np.testing.assert_allclose(got, expected, atol=1e-9)
    np.testing.assert_allclose(ours.scores(fresh[3]), scores[3], atol=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_a_rare_class_and_a_constant_feature_are_learnt(name):
    features, labels = blobs(2, rows=600)
    features[:, 4] = 1.0
    kept = (labels == 0) | (np.arange(600) < 80)
    scores = fit_classifier(name, features[kept], labels[kept]).scores(features[~kept])
    assert np.mean(scores.argmax(axis=1) == 1) > 0.8


def test_the_grid_search_finds_that_a_chessboard_needs_a_deep_tree():
    features = np.random.default_rng(0).uniform(0, 3, size=(900, 2))
    labels = features.astype(int).sum(axis=1) % 2
    assert search_grid("tree", features, labels, np.arange(900) // 10) == {"max_depth": 8}
