"""Runs a fitted classifier from its stored arrays, with numpy alone.

`bcid.training.classifiers` fits them. Each gives scores, (..., classes), whose softmax is its belief.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bcid.events import Array

ClassifierName = Literal["logistic", "lda", "linear-svm", "rbf-svm", "forest", "tree", "network"]
Arrays = Mapping[str, NDArray[Any]]

PREFIX = "classifier."
LEAST_SHARE = 0.01  # added to a tree's shares, so that a pure leaf is not infinitely sure


def softmax(scores: Array) -> Array:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    shares: Array = odds / odds.sum(axis=-1, keepdims=True)
    return shares


def _linear(arrays: Arrays, features: Array) -> Any:
    return features @ arrays["weights"] + arrays["bias"]


def _kernel(arrays: Arrays, features: Array) -> Any:
    scaled = (features - arrays["mean"]) / arrays["scale"]
    distances = (scaled**2).sum(axis=-1, keepdims=True) - 2 * scaled @ arrays["support"].T + arrays["norms"]
    return _linear(arrays, np.exp(-arrays["gamma"] * distances))


def _network(arrays: Arrays, features: Array) -> Any:
    return _linear(arrays, np.maximum(features @ arrays["hidden_weights"] + arrays["hidden_bias"], 0))


def _trees(arrays: Arrays, features: Array) -> Any:
    """Walks all trees at once. Children come after their parent, and a leaf is its own child."""
    rows = np.atleast_2d(features).astype(np.float32)  # scikit-learn compares in single precision
    nodes = np.tile(arrays["roots"], (len(rows), 1))
    while True:
        above = np.take_along_axis(rows, arrays["feature"][nodes], axis=1) > arrays["threshold"][nodes]
        children = np.where(above, arrays["right"][nodes], arrays["left"][nodes])
        if not (children > nodes).any():
            break
        nodes = np.maximum(nodes, children)  # so that even a damaged model cannot loop
    shares = arrays["shares"][nodes].mean(axis=1)
    return np.log(shares + LEAST_SHARE).reshape(*features.shape[:-1], -1)


def _runner(arrays: Arrays) -> Callable[[Arrays, Array], Any]:
    telltales = {"support": _kernel, "hidden_weights": _network, "roots": _trees}
    return next((run for name, run in telltales.items() if name in arrays), _linear)


@dataclass(frozen=True, slots=True, eq=False)
class Classifier:
    arrays: Arrays

    @classmethod
    def from_stored(cls, arrays: Arrays, prefix: str = PREFIX) -> "Classifier":
        return cls({name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)})

    def stored(self, prefix: str = PREFIX) -> dict[str, NDArray[Any]]:
        """Its arrays, named for a model file."""
        return {prefix + name: array for name, array in self.arrays.items()}

    def scores(self, features: Array) -> Array:
        """(features,) or (rows, features) in. Of two classes, the log-odds are the scores' difference."""
        scores: Array = _runner(self.arrays)(self.arrays, features)
        return scores

    def probabilities(self, features: Array) -> Array:
        return softmax(self.scores(features))
