"""Learns where on the head each line shows, how strong it is, and what it is like at rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bcid.decoders.ssvep.detector import Detector, blind_gains
from bcid.training.scoring import scored_from
from bcid.training.ssvep.looks import Look

SHARED = 0.5  # of a line's pattern, that is taken from the same harmonic of the other lights
FEWEST_TICKS = 40


def settled(look: Look, tick_rate: int) -> NDArray[np.bool_]:
    times = look.ticks / tick_rate
    return (times >= scored_from(look.cue)) & (times <= look.cue.end)


def fit_detector(
    looks: Sequence[Look], labels: Sequence[str], heard: NDArray[np.bool_], tick_rate: int
) -> Detector:
    names = np.concatenate([np.full(settled(look, tick_rate).sum(), look.cue.name) for look in looks])
    lines = np.concatenate([look.lines.window[settled(look, tick_rate), :, :, 0] for look in looks])
    noise = np.eye(lines.shape[-1])
    moments = []
    for light, label in enumerate(labels):
        own = lines[names == label, light]
        # The noise counts as one more tick, so that a light never seen gets no pattern of its own.
        moments.append((np.einsum("thc,thd->hcd", own, own.conj()) + noise) / (len(own) + 1))
    weights = heard[..., None, None]
    common = (weights * moments).sum(axis=0) / np.maximum(weights.sum(axis=0), 1)
    powers, axes = np.linalg.eigh((1 - SHARED) * np.array(moments) + SHARED * common)
    gains = blind_gains(heard)
    power = np.maximum(powers[..., -1] - 1, 0) + gains / (1 - gains)
    extra = heard * np.maximum(power / (1 + power) - gains, 0)
    detector = Detector.expecting(gains, axes[..., -1] * np.sqrt(extra)[..., None])

    # A light's pattern owes nothing to these ticks, so they show its rest as new data would.
    strengths = np.concatenate(
        [detector.strengths(look.lines)[0][settled(look, tick_rate)] for look in looks]
    )
    rests = [strengths[names != label, light] for light, label in enumerate(labels)]
    if min(map(len, rests)) < FEWEST_TICKS:
        return detector
    means, spreads = np.array([(rest.mean(), rest.std()) for rest in rests]).T
    # A few seconds of rest can be calmer than theory by chance.
    return replace(detector, rest_mean=means, rest_spread=np.maximum(spreads, 0.8 * detector.rest_spread))
