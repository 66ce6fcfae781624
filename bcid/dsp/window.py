"""The newest samples of a stream, in an array that is allocated once."""

import numpy as np

from bcid.events import Array


class MovingWindow:
    def __init__(self, length: int, channels: int) -> None:
        self.length = length
        self._buffer = np.zeros((2 * length, channels))  # twice the size, so that it seldom has to slide
        self._end = length
        self._filled = 0

    @property
    def full(self) -> bool:
        return self._filled == self.length

    @property
    def data(self) -> Array:
        """(samples so far, channels), oldest first: a view that the next push overwrites."""
        return self._buffer[self._end - self._filled : self._end]

    def reset(self) -> None:
        self._filled = 0

    def push(self, samples: Array) -> None:
        samples = samples[-self.length :]
        if self._end + len(samples) > len(self._buffer):
            self._buffer[: self.length] = self._buffer[self._end - self.length : self._end]
            self._end = self.length
        self._buffer[self._end : self._end + len(samples)] = samples
        self._end += len(samples)
        self._filled = min(self.length, self._filled + len(samples))
