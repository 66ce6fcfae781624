"""Finds the windows that hold something other than thought. Levels are judged against the calibration's."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from bcid.blocks import Block
from bcid.decoders.mental.method import Method
from bcid.decoders.muscle import LOWEST_RATE, muscle_band
from bcid.dsp.bank import FilterBank, narrow_band_pass
from bcid.dsp.channels import canonical
from bcid.dsp.filters import band_pass, high_pass
from bcid.dsp.window import MovingWindow
from bcid.events import Array, StreamInfo

CLOSED_EYES = "closed eyes"
# Alpha is the brain's own, so such a window is still read, though it commands nothing.
READABLE = (None, CLOSED_EYES)
MUSCLE, BROAD, ALPHA = range(3)  # the rows of the levels
# Times the usual power. Any channel surges when its electrode or cable moves.
MUSCLE_LIMIT, FRONTAL_LIMIT, SURGE_LIMIT = 12.0, 8.0, 30.0
MOST_GAIN = math.log(4)  # how far the limits follow a signal that is stronger than at calibration
ODD_SHIFT, SHIFT_S = math.log(6), 20
EYES_S = 2.0  # alpha comes in bursts at any time, but stays high only while the eyes are shut
MOST_ALPHA = 10.0  # so that the gate opens within seconds of the eyes
STUCK_S, STUCK_SAMPLES = 0.1, 8
MOST_MICROVOLTS = 1e9


def is_frontal(channel: str) -> bool:
    name = canonical(channel)
    return name.startswith(("FP", "AF")) or name in ("F7", "F8")


def alpha_weights(channels: Sequence[str]) -> Array:
    """A mean over the back of the head, or over what there is."""
    behind = np.array([canonical(name).startswith(("O", "P", "I")) for name in channels], dtype=float)
    return behind / behind.sum() if behind.any() else np.full(len(channels), 1 / len(channels))


def is_broken(block: Block, data: Array) -> bool:
    """Filters must start afresh after this block, of which `data` holds the channels in use."""
    return bool(block.gap) or not np.abs(data).max() < MOST_MICROVOLTS


class LevelMeter:
    """The log power of each channel, (3, channels), over a window and never less than a second."""

    def __init__(self, method: Method, rate: float, tick_rate: int, channels: int) -> None:
        muscle = muscle_band(rate) if rate >= LOWEST_RATE else high_pass(rate / 3, rate)
        self._bank = FilterBank([muscle, band_pass(1.0, 30.0, rate), narrow_band_pass(8.0, 13.0, rate)])
        self._powers = MovingWindow(math.ceil(max(method.window, 1.0) * tick_rate), 3 * channels)

    def reset(self) -> None:
        self._bank.reset()
        self._powers.reset()

    def step(self, data: Array) -> Array:
        signal = self._bank(data)
        self._powers.push(np.einsum("sc,sc->c", signal, signal)[None] / len(signal))
        powers = self._powers.data
        levels: Array = np.log(powers.sum(axis=0) / len(powers) + 1e-20).reshape(3, -1)
        return levels


class FaultWatch:
    """What needs no calibration: a channel that is railed or stuck, and a head that moves."""

    def __init__(self, method: Method, info: StreamInfo, tick_rate: int) -> None:
        self._rails = info.rails
        self._most_change = method.motion_limit / tick_rate if "motion" in method.gates else math.inf
        self._stuck_ticks = math.ceil(max(STUCK_S, STUCK_SAMPLES / info.rate) * tick_rate)
        self._hold = math.ceil(method.window * tick_rate) + 1
        self._previous: Array | None = None
        self._still = self._until = 0
        self._turning = np.empty((0, 3))
        self._fault = ""

    def step(self, block: Block, data: Array) -> str | None:
        """The fault, for as long as it is in the window."""
        moved = block.gyro is not None and self._has_moved(block.gyro)
        if fault := "a railed or flat channel" if self._is_railed(data) else "head motion" if moved else None:
            self._fault, self._until = fault, block.tick + self._hold
        return self._fault if block.tick < self._until else None

    def _is_railed(self, data: Array) -> bool:
        before, self._previous = self._previous, data[-1]
        stuck = (data == (data[0] if before is None or len(data) >= STUCK_SAMPLES else before)).all(axis=0)
        self._still = self._still + 1 if stuck.any() else 0
        if self._still >= self._stuck_ticks:
            return True
        if self._rails is None:
            return False
        low, high = self._rails
        margin = 1e-4 * (high - low)
        return bool(data.min() <= low + margin or data.max() >= high - margin)

    def _has_moved(self, gyro: Array) -> bool:
        # A sensor's noise never reads exactly 0, but a lost packet does.
        rates = np.concatenate([self._turning, np.where((gyro != 0) & np.isfinite(gyro), gyro, np.nan)])
        self._turning = rates[-1:]
        return bool((np.fmax.reduce(rates) - np.fmin.reduce(rates) > self._most_change).any())


class LevelGate:
    """`usual` holds the calibration's median levels, and `eyes` how far alpha may rise above them."""

    def __init__(
        self, method: Method, channels: Sequence[str], usual: Array, eyes: float, tick_rate: int
    ) -> None:
        def limit(gate: str, factor: float) -> float:
            return math.log(factor) if gate in method.gates else math.inf

        self._usual = usual
        self._frontal = np.array([is_frontal(name) for name in channels])
        self._limits = np.full_like(usual, math.inf)
        self._limits[MUSCLE] = limit("muscle", MUSCLE_LIMIT)
        surge = limit("motion", SURGE_LIMIT)
        self._limits[BROAD] = np.where(self._frontal, limit("frontal", FRONTAL_LIMIT), surge)
        self._alpha_weights, self._eyes = (
            alpha_weights(channels),
            eyes if "eyes" in method.gates else math.inf,
        )
        self._tick_rate = tick_rate
        self._channels = channels
        self._gain, self._shift = np.zeros(len(channels)), np.zeros(len(channels))
        self._ticks = self._shut_ticks = 0
        self.alpha = 1.0  # times the usual power, over the last seconds

    @property
    def odd_channels(self) -> list[str]:
        """Those that have lately been far stronger or weaker than at calibration."""
        return list(compress(self._channels, np.abs(self._shift) > ODD_SHIFT))

    def step(self, levels: Array) -> str | None:
        excess = levels - self._usual - self._gain
        self._ticks += 1
        if self._ticks % self._tick_rate == 0:
            self._shift += (np.median(levels - self._usual, axis=0) - self._shift) / SHIFT_S
            self._follow_gain(excess)
        if (over := excess > self._limits).any():
            if over[MUSCLE].any():
                return "muscle"
            return "blinks or eye movement" if over[BROAD, self._frontal].any() else "a moving electrode"
        alpha = min(MOST_ALPHA, math.exp(excess[ALPHA] @ self._alpha_weights))
        self.alpha += (alpha - self.alpha) / (EYES_S * self._tick_rate)
        # Eyes that have been shut for a while count as shut until alpha is nearly back to its usual level.
        settled = self._shut_ticks > EYES_S * self._tick_rate
        shut = self.alpha > (math.sqrt(self._eyes) if settled else self._eyes)
        self._shut_ticks = self._shut_ticks + 1 if shut else 0
        return CLOSED_EYES if shut else None

    def _follow_gain(self, excess: Array) -> None:
        """A running median, quick at first, of the rise that all bands share: an artifact lifts only some."""
        step = max(0.02, self._tick_rate / (self._ticks + 2 * self._tick_rate))
        self._gain = np.clip(self._gain + step * np.sign(excess.min(axis=0)), 0, MOST_GAIN)
