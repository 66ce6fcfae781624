"""Tells the ticks that show the brain from those that show the eyes or the jaw."""

from collections import deque
from statistics import median
from typing import Literal

from bcid.decoders.muscle import muscle_band
from bcid.dsp.filters import CausalFilter, band_pass
from bcid.events import Array

Grade = Literal["clean", "disturbed", "muscle"]

MEMORY_S = 30
# Each limit is a multiple of the usual power, and no less than a power in µV².
EYES, TENSION, MUSCLE = (12.0, 300.0), (2.5, 12.0), (5.0, 30.0)
ALWAYS_MUSCLE = 200.0  # µV²
DEAD = 0.01  # µV²; a frozen signal says nothing of what is usual


def power(band: CausalFilter, data: Array) -> float:
    filtered = band(data).ravel()
    return float(filtered @ filtered) / len(filtered)


class Screen:
    """Learns what is usual from the last half minute, unless `usual_muscle` fixes it."""

    def __init__(self, rate: float, tick_rate: int, usual_muscle: float | None = None) -> None:
        self.usual_muscle = usual_muscle
        self.muscle = 0.0  # µV², in the last tick
        self._muscle_band = CausalFilter(muscle_band(rate))
        self._eye_band = CausalFilter(band_pass(1.0, 6.0, rate, 2))
        self._muscles: deque[float] = deque(maxlen=MEMORY_S * tick_rate)
        self._eyes: deque[float] = deque(maxlen=MEMORY_S * tick_rate)

    def restart(self) -> None:
        self._muscle_band.reset()
        self._eye_band.reset()

    def grade(self, data: Array) -> Grade:
        self.muscle, eyes = power(self._muscle_band, data), power(self._eye_band, data)
        usual = self.usual_muscle or median(self._muscles or [self.muscle])
        if self.muscle > ALWAYS_MUSCLE or _exceeds(self.muscle, usual, MUSCLE):
            return "muscle"  # and never learned, or a long clench would become usual
        if self.muscle > DEAD:
            self._muscles.append(self.muscle)
            self._eyes.append(eyes)
        blinking = _exceeds(eyes, median(self._eyes or [eyes]), EYES)
        return "disturbed" if blinking or _exceeds(self.muscle, usual, TENSION) else "clean"


def _exceeds(value: float, usual: float, limit: tuple[float, float]) -> bool:
    times, least = limit
    return value > max(times * usual, least)
