"""Fits the steps before the classifier: reference, blink removal and scaling."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcid.decoders.p300.scorer import Cleaner
from bcid.dsp.channels import pick
from bcid.dsp.positions import position
from bcid.errors import InputError
from bcid.events import Array
from bcid.training.p300.options import Options

MOST_SAMPLES = 40_000
MAD_TO_SD = 1.4826
BLINK_KURTOSIS = 6.0  # Gaussian noise has 3


def fit_cleaner(points: Array, channels: Sequence[str], options: Options) -> Cleaner:
    """`points` is (flashes, points, channels)."""
    samples = points.reshape(-1, len(channels))
    samples = samples[:: 1 + len(samples) // MOST_SAMPLES]
    mixing = _referencing(channels, options.reference)
    if options.ica:
        mixing = mixing @ _without_blinks(samples[::3] @ mixing, channels)  # neighbours say much the same
    centre, spread = _scale(samples @ mixing, options.scaling)
    # A flat channel, such as the new reference, stays flat.
    cleaner = Cleaner(mixing, centre, np.where(spread > 1e-6, spread, 1.0), np.array(1.0))
    loudness = np.median((cleaner.scaled(points[::4]) ** 2).mean(axis=(1, 2)))
    return replace(cleaner, loudness=np.array(loudness + 1e-12))


def _referencing(channels: Sequence[str], reference: str | None) -> Array:
    mixing = np.eye(len(channels))
    if reference and reference.lower() == "average":
        mixing -= 1 / len(channels)
    elif reference:
        mixing[pick([reference], channels)] -= 1
    return mixing


def _scale(samples: Array, scaling: str) -> tuple[Array, Array]:
    if scaling == "min-max":
        return (samples.max(axis=0) + samples.min(axis=0)) / 2, np.ptp(samples, axis=0) / 2
    if scaling == "z-score":
        return samples.mean(axis=0), samples.std(axis=0)
    centre = np.median(samples, axis=0)
    return centre, MAD_TO_SD * np.median(np.abs(samples - centre), axis=0)


def _without_blinks(samples: Array, channels: Sequence[str]) -> Array:
    """The mixing that drops the spikiest of the components that are strongest at the front, if any is."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    fronts = np.array([-1.0 if (point := position(name)) is None else point[1] for name in channels])
    if fronts.max() < 0.3:
        raise InputError(
            "--ica finds blinks at a frontal channel, such as Fz, and there is none. Leave it out."
        )
    spread = samples.std(axis=0) + 1e-9
    if (rank := np.linalg.matrix_rank(np.atleast_2d(np.cov((samples / spread).T)), tol=1e-6)) < 2:
        return np.eye(len(channels))
    ica = FastICA(rank, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # near-Gaussian components never settle
        sources = ica.fit_transform(samples / spread)
    frontal = fronts[np.abs(ica.mixing_).argmax(axis=0)] >= max(0.3, fronts.max() - 0.25)
    kurtosis = np.where(frontal, (sources**4).mean(axis=0), 0)
    if kurtosis.max() < BLINK_KURTOSIS:
        return np.eye(len(channels))
    blink = kurtosis.argmax()
    removed: Array = np.outer(ica.components_[blink] / spread, ica.mixing_[:, blink] * spread)
    return np.eye(len(channels)) - removed
