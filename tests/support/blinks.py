"""Made-up blinks, rhythms and muscle, shaped like the real ones. They prove logic, never accuracy."""

import numpy as np
from scipy.signal import butter, sosfilt

from bcid.blocks import Timing, cut_blocks
from bcid.events import Chunk, Gesture, StreamInfo

RATE = 512
MINDWAVE = StreamInfo(("Fp1",), RATE, (-450.0, 449.78), frozenset({"eeg", "esense"}))


def rhythm(seconds, low, high, rms, rate=RATE, seed=0):
    noise = np.random.default_rng([seed, int(low)]).normal(size=round(seconds * rate))
    band = sosfilt(butter(2, [low, min(high, 0.45 * rate)], "bandpass", fs=rate, output="sos"), noise)
    return rms * band / band.std()


def background(seconds, rate=RATE, seed=0):
    return 7 + rhythm(seconds, 1, 12, 5, rate, seed) + rhythm(seconds, 12, 45, 3, rate, seed)


def bump(signal, at, height, width, rate=RATE):
    return height * np.exp(-0.5 * ((np.arange(len(signal)) / rate - at) / width) ** 2)


def with_blinks(signal, times, height=170, rate=RATE):
    """As a ThinkGear shows them: a peak at each time, and then a trough."""
    for at in times:
        signal = (
            signal + bump(signal, at, height, 0.035, rate) - bump(signal, at + 0.17, 0.6 * height, 0.06, rate)
        )
    return signal


def during(signal, start, end, rate=RATE):
    t = np.arange(len(signal)) / rate
    return signal * ((start <= t) & (t < end))


def run(decoder, signal, info=MINDWAVE, events=(), tick_rate=8):
    """The decoder's events for an array, or for a list of chunks."""
    chunks = (
        signal if isinstance(signal, list) else [Chunk(signal.reshape(len(signal), -1), events=tuple(events))]
    )
    decoder.start(info, Timing(tick_rate=tick_rate))
    return [event for block in cut_blocks(info, chunks, tick_rate) for event in decoder.step(block)]


def gestures(events):
    return [event.name for event in events if isinstance(event, Gesture)]
