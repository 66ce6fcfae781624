"""The packets of an OpenBCI Cyton: 33 bytes with a counter and no checksum."""

from collections.abc import Iterator

import numpy as np

from bcid.events import Chunk

STOP, RESET, START, EIGHT_CHANNELS, SIXTEEN_CHANNELS = b"s", b"v", b"b", b"c", b"C"
END_OF_REPLY = b"$$$"

PACKET_RATE = 250.0
MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)  # at the gain that a reset restores
RAILS = (-187500.0, 187500.0)

_SIZE, _HEADER = 33, 0xA0


class CytonStream:
    """Takes any bytes in any pieces, and never raises. With a Daisy, two packets make one sample."""

    def __init__(self, *, daisy: bool) -> None:
        self.samples = 0
        self._packets = 2 if daisy else 1
        self._rest = b""
        self._counter: int | None = None  # of the last packet
        self._half = b""  # the board's channels, while the Daisy's are awaited
        self._sampled: int | None = None  # the counter of the last whole sample

    def feed(self, data: bytes) -> list[Chunk]:
        runs: list[tuple[int, list[bytes]]] = []
        for counter, sample in self._samples(data):
            lost = 0 if self._sampled is None else (counter - self._sampled - self._packets) % 256
            self._sampled = counter
            if lost or not runs:
                runs.append((lost, []))
            runs[-1][1].append(sample)
        return [self._chunk(lost, samples) for lost, samples in runs]

    def _samples(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        for counter, follows, channels in self._frames(data):
            if self._packets == 1:
                yield counter, channels
            elif counter % 2 == 0 and follows and self._half:
                yield counter, self._half + channels
            self._half = channels if counter % 2 else b""

    def _frames(self, data: bytes) -> Iterator[tuple[int, bool, bytes]]:
        """A packet must be framed and be followed by a header; after a loss, by a whole next packet."""
        buffer, at = self._rest + data, 0
        while 0 <= (at := buffer.find(_HEADER, at)) < len(buffer) - _SIZE:
            counter = buffer[at + 1]
            follows = self._counter == (counter - 1) % 256
            sound = _framed(buffer, at) and buffer[at + _SIZE] == _HEADER
            if sound and not follows:
                if at + 2 * _SIZE > len(buffer):
                    break
                sound = _framed(buffer, at + _SIZE) and buffer[at + _SIZE + 1] == (counter + 1) % 256
            if sound:
                self._counter = counter
                yield counter, follows, buffer[at + 2 : at + 26]
            at += _SIZE if sound else 1
        self._rest = buffer[at:] if at >= 0 else b""

    def _chunk(self, lost: int, samples: list[bytes]) -> Chunk:
        words = np.zeros((len(samples), 8 * self._packets, 4), np.uint8)
        words[..., :3] = np.frombuffer(b"".join(samples), np.uint8).reshape(len(samples), -1, 3)
        self.samples += len(samples)
        return Chunk(words.view(">i4")[..., 0] / 256 * MICROVOLTS_PER_COUNT, lost / PACKET_RATE)


def _framed(buffer: bytes, at: int) -> bool:
    return buffer[at + _SIZE - 1] >> 4 == 0xC
