"""One tick of the default mental decoder, beside pyRiemann's on the same features.

Needs pyriemann. Both get the same blocks of 14 channels at 128 Hz, and both filter them, take three
covariances to the tangent space and classify. bcid also runs its artifact gates, follows drift and votes.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time
from statistics import median

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import sosfilt
from sklearn.linear_model import LogisticRegression

from bcid.blocks import Timing, cut_blocks
from bcid.decoders.base import DecoderSettings
from bcid.decoders.mental import MentalDecoder
from bcid.sources.simulation import simulate
from bcid.training.mental.fit import train
from bcid.training.mental.options import Options
from bcid.training.paradigms import quiet

CHANNELS, RATE, REPEATS = 14, 128, 9
SCRIPT = [("neutral", 4), ("left", 4), ("right", 4)] * 5


class Peer:
    def __init__(self, recording):
        options = Options()
        self.filters = [np.vstack([options.pass_filter(RATE), f]) for f in options.rhythm_filters(RATE)]
        self.states = [np.zeros((len(sections), CHANNELS, 2)) for sections in self.filters]
        self.windows = np.zeros((len(self.filters), CHANNELS, RATE))
        self.estimator = Covariances()
        seconds = recording.load().reshape(-1, RATE, CHANNELS)
        covariances = np.array([self.covariances(second) for second in seconds]).swapaxes(0, 1)
        self.spaces = [TangentSpace().fit(band) for band in covariances]
        labels = [name for name, length in SCRIPT for _ in range(length)]
        self.classifier = LogisticRegression().fit(self.vectors(covariances), labels)

    def covariances(self, data):
        self.windows = np.roll(self.windows, -len(data), axis=2)
        for n, sections in enumerate(self.filters):
            self.windows[n, :, -len(data) :], self.states[n] = sosfilt(sections, data.T, zi=self.states[n])
        return self.estimator.transform(self.windows)

    def vectors(self, covariances):
        return np.hstack(
            [space.transform(band) for space, band in zip(self.spaces, covariances, strict=True)]
        )

    def step(self, block):
        return self.classifier.predict_proba(self.vectors(self.covariances(block.data)[:, None]))


def microseconds(decoder, blocks):
    start = time.process_time()
    for block in blocks:
        decoder.step(block)
    return 1e6 * (time.process_time() - start) / len(blocks)


def main():
    recording = simulate(SCRIPT, CHANNELS, RATE)
    # The simulator blinks often, and a gated window would cost less than a full one.
    ours = MentalDecoder(DecoderSettings(), train([recording], Options(gates=["none"]), Timing(), quiet))
    ours.start(recording.info, Timing())
    peer, blocks = Peer(recording), list(cut_blocks(recording.info, recording.read(), 8))
    rounds = [(microseconds(ours, blocks), microseconds(peer, blocks)) for _ in range(REPEATS)]
    own, other = map(median, zip(*rounds, strict=True))
    print(f"bcid {own:.0f} µs of CPU a tick, pyRiemann {other:.0f} µs: a share of {own / other:.2f}")


if __name__ == "__main__":
    main()
