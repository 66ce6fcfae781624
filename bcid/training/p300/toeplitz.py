"""The default classifier: a linear discriminant that needs few letters to train.

The background is taken as stationary, which makes its covariance block-Toeplitz (Sosulski and Tangermann,
2022). The response is shrunk towards what evoked potentials are like: smooth, strongest near 0.3 s, and made
of a few patterns over the head.
"""

import numpy as np
from numpy.typing import NDArray

from bcid.decoders.classifiers import Classifier
from bcid.events import Array

RIDGE = 0.01
PEAK_S, WIDTH_S, SMOOTH_S = 0.3, 0.2, 0.03
KEPT = 0.3  # of the first guess, at each refinement of the prior
REFINEMENTS = 2
DOUBT = 2.0  # epochs overlap, so their mean is noisier than their count says


def toeplitz_covariance(noise: Array) -> Array:
    """(epochs, times, channels) to a square of times × channels. Long lags are tapered to nothing."""
    count, times, channels = noise.shape
    flat = noise.reshape(count, -1)
    full = (flat.T @ flat / count).reshape(times, channels, times, channels)
    blocks = np.array([np.diagonal(full, lag, 0, 2).sum(axis=-1) / times for lag in range(1 - times, times)])
    steps = np.arange(times)
    tiled: Array = blocks[steps - steps[:, None] + times - 1]
    return tiled.transpose(0, 2, 1, 3).reshape(flat.shape[1], -1)


def _likely_response(measured: Array, error: Array, background: Array, times: Array) -> Array:
    """The posterior mean under a Gaussian prior, time ⊗ space, that is refined from its own result."""
    apart = (times[:, None] - times) / SMOOTH_S
    smooth = np.exp(-(apart**2) / 2) + 1e-3 * np.eye(len(times))
    blur = np.exp(-(apart**2) / 3)
    usual = envelope = np.exp(-(((times - PEAK_S) / WIDTH_S) ** 2))
    space = 0.03 * background
    for _ in range(REFINEMENTS + 1):
        prior = np.kron(np.sqrt(np.outer(envelope, envelope)) * smooth, space)
        response: Array = (prior @ np.linalg.solve(prior + error, measured.ravel())).reshape(measured.shape)
        strength = (response * np.linalg.solve(background, response.T).T).sum(axis=1)
        alike = background * strength.sum() / len(background)
        found = (1 - KEPT) * response.T @ response + KEPT * alike
        space = 1.5 * found / envelope.sum() + 0.002 * background  # a shrunk estimate understates its prior
        strength = blur @ strength
        envelope = KEPT * usual + (1 - KEPT) * strength / (strength.max() + 1e-30)
    return response


def fit_toeplitz(epochs: Array, targets: NDArray[np.bool_], times: Array) -> Classifier:
    """`epochs` is (rows, times, channels), and `times` are seconds after the flash."""
    hit, miss = epochs[targets].mean(axis=0), epochs[~targets].mean(axis=0)
    covariance = toeplitz_covariance(epochs - np.where(targets[:, None, None], hit, miss))
    covariance += (RIDGE * np.median(np.diag(covariance)) + 1e-12) * np.eye(len(covariance))
    error = DOUBT * covariance * (1 / targets.sum() + 1 / (~targets).sum())
    channels = epochs.shape[2]
    response = _likely_response(hit - miss, error, covariance[:channels, :channels], times)
    weights = np.linalg.solve(covariance, response.ravel())
    return Classifier({"weights": np.outer(weights, [-0.5, 0.5]), "bias": np.zeros(2)})
