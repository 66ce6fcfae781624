"""Spatial filters, as matrices (channels, outputs), and the geometry of covariances (..., n, n)."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bcid.events import Array

SHRINKAGE = 1e-3  # keeps a covariance invertible when channels are duplicated or re-referenced


def common_average(channels: int) -> Array:
    return np.eye(channels) - 1 / channels


def neighbour_mean(positions: Array) -> Array:
    """Each output is a mean of the other channels; channel i weighs exp(−d / mean distance from i)."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    reach = distances.sum(axis=1, keepdims=True) / (len(positions) - 1)
    weights = np.exp(-distances / np.maximum(reach, 1e-9))
    np.fill_diagonal(weights, 0)
    shares: Array = weights / weights.sum(axis=0)
    return shares


def laplacian(positions: Array) -> Array:
    return np.eye(len(positions)) - neighbour_mean(positions)


def shrunk(covariances: Array) -> Array:
    size = covariances.shape[-1]
    power = covariances.trace(axis1=-2, axis2=-1)[..., None, None]
    result: Array = covariances + (power * (SHRINKAGE / size) + 1e-20) * _identity(size)
    return result


def _map_eigenvalues(matrices: Array, function: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    result: Array = (vectors * function(values)[..., None, :]) @ vectors.mT
    return result


def _log(values: Array) -> Array:
    return np.log(np.maximum(values, 1e-30))


def whitener(covariances: Array) -> Array:
    """M^(−1/2), where M is the log-Euclidean mean over the first axis."""
    mean_log = _map_eigenvalues(shrunk(covariances), _log).mean(axis=0)
    return _map_eigenvalues(mean_log, lambda values: np.exp(-values / 2))


@lru_cache(maxsize=8)
def _identity(size: int) -> Array:
    return np.eye(size)


@lru_cache(maxsize=8)
def upper_triangle(size: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """Rows, columns, and the weights that keep a symmetric matrix's norm."""
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def tangent_vectors(covariances: Array, whitening: Array) -> Array:
    """upper(log(W C W)), shaped (..., n (n + 1) / 2). Its length is C's Riemannian distance from W^−2."""
    rows, columns, weights = upper_triangle(covariances.shape[-1])
    return _map_eigenvalues(whitening @ shrunk(covariances) @ whitening, _log)[..., rows, columns] * weights


def common_spatial_patterns(class_covariances: Sequence[Array]) -> Array:
    """For each class, the two filters under which its share of the variance is least and greatest."""
    covariances = shrunk(np.array(class_covariances))
    white = whitener(covariances.mean(axis=0, keepdims=True))
    vectors = np.linalg.eigh(white @ covariances @ white)[1]
    if len(covariances) == 2:  # one class's least is the other's greatest, so go two deep
        chosen = vectors[0][:, [0, -1, 1, -2]] if len(white) > 4 else vectors[0]
    else:
        chosen = np.vstack([vectors[..., 0], vectors[..., -1]]).T[:, : len(white)]
    filters: Array = white @ chosen
    return filters
