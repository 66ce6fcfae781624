"""What a headset sends beside its EEG, kept until the next samples can carry it."""

import numpy as np

from bcid.events import Array, Chunk, Event, Reading

GYRO_LASTS_S = 0.3


class Extras:
    def __init__(self, rate: float, *, gyro: bool) -> None:
        self.battery: float | None = None
        self.contact: Array | None = None
        self._rate, self._has_gyro = rate, gyro
        self._told_battery: float | None = None
        self._turned, self._turns = np.zeros(3), 0
        self._gyro, self._gyro_age = np.full(3, np.nan), 0.0

    def turn(self, rates: Array) -> None:
        """Gyro samples: (samples, 3), in degrees a second."""
        self._turned += rates.sum(axis=0)
        self._turns += len(rates)

    def chunk(self, data: Array, gap: float = 0.0, events: tuple[Event, ...] = ()) -> Chunk:
        if self.battery != self._told_battery and self.battery is not None:
            self._told_battery = self.battery
            events += (Reading(0.0, "battery", self.battery),)
        return Chunk(data, gap, self._held_gyro(len(data), gap), self.contact, events)

    def _held_gyro(self, samples: int, gap: float) -> Array | None:
        """The mean since the last chunk; else the last mean, until that is stale."""
        if not self._has_gyro:
            return None
        self._gyro_age += gap + samples / self._rate
        if self._turns:
            self._gyro, self._gyro_age = self._turned / self._turns, 0.0
            self._turned, self._turns = np.zeros(3), 0
        return np.full((samples, 3), self._gyro if self._gyro_age <= GYRO_LASTS_S else np.nan)
