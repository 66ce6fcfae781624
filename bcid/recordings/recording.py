"""A recording of any format, read a piece at a time so that its length costs no memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bcid.blocks import shifted
from bcid.events import Array, Chunk, Marker, StreamInfo


@dataclass(frozen=True, slots=True, eq=False)
class Recording:
    name: str
    info: StreamInfo
    samples: int
    markers: tuple[Marker, ...]  # in order, in seconds of signal
    read: Callable[[], Iterator[Chunk]]  # from the start, without the markers
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_array(
        cls, name: str, info: StreamInfo, data: Array, markers: tuple[Marker, ...] = ()
    ) -> "Recording":
        """`data` is (samples, channels), in µV."""
        return cls(name, info, len(data), markers, lambda: iter([Chunk(data)]))

    @property
    def duration(self) -> float:
        return self.samples / self.info.rate

    def chunks(self) -> Iterator[Chunk]:
        """The recording as a source would deliver it, with its markers."""
        seen = given = 0
        for chunk in self.read():
            start, first = seen / self.info.rate, given
            seen += len(chunk.data)
            while given < len(self.markers) and self.markers[given].t < seen / self.info.rate:
                given += 1
            markers = tuple(shifted(marker, -start) for marker in self.markers[first:given])
            yield replace(chunk, events=chunk.events + markers) if markers else chunk

    def load(self) -> Array:
        """All of the EEG at once: (samples, channels), in µV."""
        return np.concatenate([chunk.data for chunk in self.read()], dtype=np.float64)
