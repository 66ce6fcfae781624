"""Fits classifiers with scikit-learn, and turns them into the arrays that `Classifier` runs."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from bcid.decoders.classifiers import Classifier, ClassifierName
from bcid.events import Array

Labels = NDArray[np.intp]  # 0 to classes - 1
Parameters = Mapping[str, Any]  # scikit-learn's own

GRIDS: dict[ClassifierName, list[Parameters]] = {
    "logistic": [{"C": c} for c in (0.001, 0.003, 0.01, 0.03, 0.1, 1.0)],
    "lda": [{"shrinkage": share} for share in (0.1, 0.3, 0.6, 0.9)],
    "linear-svm": [{"C": c} for c in (0.0001, 0.001, 0.01, 0.1)],
    "rbf-svm": [{"C": c, "gamma": gamma} for c in (0.3, 3.0) for gamma in ("scale", 0.001, 0.03)],
    "forest": [{"min_samples_leaf": leaf} for leaf in (2, 8, 32)],
    "tree": [{"max_depth": depth} for depth in (2, 4, 8)],
    "network": [{"alpha": alpha} for alpha in (0.1, 1.0, 10.0)],
}


def new_estimator(name: ClassifierName, classes: int, parameters: Parameters | None = None) -> Any:
    """Each is imported only when asked for: together they take a second to load."""
    even: dict[str, Any] = {"class_weight": "balanced", "random_state": 0}
    if name == "logistic":
        from sklearn.linear_model import LogisticRegression

        estimator, parameters = LogisticRegression(max_iter=300, **even), {"C": 0.01, **(parameters or {})}
        if "alpha" in estimator.get_params():  # scikit-learn 1.10 replaces C with its inverse
            parameters["alpha"] = 1 / parameters.pop("C")
    elif name == "lda":
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        estimator = LinearDiscriminantAnalysis("lsqr", "auto", priors=np.full(classes, 1 / classes))
    elif name in ("linear-svm", "rbf-svm"):
        from sklearn.svm import SVC, LinearSVC

        rbf = name == "rbf-svm"
        estimator = SVC(decision_function_shape="ovo", **even) if rbf else LinearSVC(C=0.001, **even)
    elif name == "forest":
        from sklearn.ensemble import RandomForestClassifier

        estimator = RandomForestClassifier(100, min_samples_leaf=2, **even)
    elif name == "tree":
        from sklearn.tree import DecisionTreeClassifier

        estimator = DecisionTreeClassifier(criterion="entropy", max_depth=6, min_samples_leaf=8, **even)
    else:
        from sklearn.neural_network import MLPClassifier

        estimator = MLPClassifier((32,), alpha=1.0, max_iter=100, random_state=0)
    return estimator.set_params(**(parameters or {}))


def _two_sided(weights: Array, bias: Array) -> dict[str, Any]:
    """scikit-learn gives one score for two classes."""
    if len(bias) == 1:
        weights, bias = np.hstack([-weights, weights]) / 2, np.concatenate([-bias, bias]) / 2
    return {"weights": weights, "bias": bias}


def _export_kernel(svm: Any) -> dict[str, Any]:
    """A class's score is the mean margin of its duels with the others."""
    classes, support = len(svm.classes_), svm.support_vectors_
    arrays = {"support": support, "norms": (support**2).sum(axis=1), "gamma": np.array(svm._gamma)}
    if classes == 2:
        return arrays | _two_sided(svm.dual_coef_.T, svm.intercept_)
    owner = np.repeat(np.arange(classes), svm.n_support_)
    weights, bias = np.zeros((len(support), classes)), np.zeros(classes)
    for first, second, intercept in zip(*np.triu_indices(classes, 1), svm.intercept_, strict=True):
        duel = svm.dual_coef_[second - 1] * (owner == first) + svm.dual_coef_[first] * (owner == second)
        side = (np.eye(classes)[first] - np.eye(classes)[second]) / classes
        weights += np.outer(duel, side)
        bias += intercept * side
    return arrays | {"weights": weights, "bias": bias}


def _export_trees(trees: Sequence[Any], mean: Array, scale: Array) -> dict[str, Any]:
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])

    def children(side: str) -> Any:
        own = (getattr(tree, f"children_{side}") for tree in trees)
        joined = [np.where(c < 0, np.arange(len(c)), c) + root for c, root in zip(own, roots, strict=True)]
        return np.concatenate(joined)

    feature = np.concatenate([np.maximum(tree.feature, 0) for tree in trees])
    return {
        "roots": roots,
        "left": children("left"),
        "right": children("right"),
        "feature": feature,
        "threshold": np.concatenate([tree.threshold for tree in trees]) * scale[feature] + mean[feature],
        "shares": np.concatenate([tree.value[:, 0] for tree in trees]),
    }


def export(estimator: Any, mean: Array, scale: Array) -> Classifier:
    """The classifier that gives, on features x, what `estimator` gives on (x - mean) / scale."""

    def unscaled(weights: Array, bias: Array) -> tuple[Array, Array]:
        return weights / scale[:, None], bias - (mean / scale) @ weights

    if hasattr(estimator, "support_vectors_"):
        return Classifier({"mean": mean, "scale": scale, **_export_kernel(estimator)})
    if hasattr(estimator, "coefs_"):
        weights, bias = unscaled(estimator.coefs_[0], estimator.intercepts_[0])
        output = _two_sided(estimator.coefs_[1], estimator.intercepts_[1])
        return Classifier({"hidden_weights": weights, "hidden_bias": bias, **output})
    if hasattr(estimator, "coef_"):
        return Classifier(_two_sided(*unscaled(estimator.coef_.T, estimator.intercept_)))
    trees = [tree.tree_ for tree in getattr(estimator, "estimators_", [estimator])]
    return Classifier(_export_trees(trees, mean, scale))


def fit_classifier(
    name: ClassifierName,
    features: Array,
    labels: Labels,
    parameters: Parameters | None = None,
    *,
    standardise: bool | Array = True,
) -> Classifier:
    """Fit on (rows, features). The classes weigh the same, however many rows each has.

    `standardise` may also be the spread to divide each feature by.
    """
    mean = features.mean(axis=0)
    spread = features.std(axis=0) if standardise is True else np.zeros_like(mean) + standardise
    scale = np.where(spread > 1e-9, spread, 1.0)
    counts = np.bincount(labels)
    if name == "network":  # it takes no class weights, so the rows of a rare class are repeated
        rows = np.concatenate(
            [np.resize(np.flatnonzero(labels == n), counts.max()) for n in np.unique(labels)]
        )
        features, labels = features[rows], labels[rows]
    estimator = new_estimator(name, len(counts), parameters)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the held-out score judges the fit
        estimator.fit((features - mean) / scale, labels)
    return export(estimator, mean, scale)


def search_grid(
    name: ClassifierName,
    features: Array,
    labels: Labels,
    groups: Labels,
    fit: Callable[[Array, Labels, Parameters], Classifier] | None = None,
) -> Parameters:
    """The parameters with the best balanced accuracy over three folds that keep each group (trial) whole.

    Call it on a fold's training rows alone, so that the search is nested.
    """
    folds = np.unique(groups, return_inverse=True)[1] * 3 // len(np.unique(groups))
    tests = [folds == n for n in np.unique(folds) if set(labels[folds != n]) == set(labels)]
    fitter = fit or (lambda rows, truth, parameters: fit_classifier(name, rows, truth, parameters))

    def accuracy(parameters: Parameters) -> float:
        right = np.zeros(len(labels))
        for test in tests:
            scores = fitter(features[~test], labels[~test], parameters).scores(features[test])
            right[test] = scores.argmax(axis=1) == labels[test]
        return float((right / np.bincount(labels)[labels]).sum())

    return max(GRIDS[name], key=accuracy) if tests else {}
