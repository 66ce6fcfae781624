"""The notifications of a Muse S Athena: every sensor in tagged blocks, on one characteristic."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bcid.events import Array, Chunk
from bcid.wire import muse
from bcid.wire.extras import Extras
from bcid.wire.sequence import Sequencer

SENSORS = muse.characteristic(0x13)
MICROVOLTS_PER_COUNT = 1450 / 16383
INFO = replace(muse.INFO, rails=(-8192 * MICROVOLTS_PER_COUNT, 8191 * MICROVOLTS_PER_COUNT))

_PACKET_HEAD, _BLOCK_HEAD = 9, 5
_EEG_CHANNELS = {0x11: 4, 0x12: 8}
_MOTION, _BATTERY, _LAST_BATTERY = 0x47, 0x98, 0x88  # the last fills the rest of its packet
_SIZES = {0x11: 28, 0x12: 28, _MOTION: 36, 0x34: 30, 0x35: 40, 0x36: 40, 0x53: 24, _BATTERY: 20}


class AthenaStream:
    """Gives the four electrodes that every Muse has, whatever the preset."""

    info = INFO
    characteristics: tuple[str, ...] = (SENSORS,)
    start: tuple[str, ...] = ("v6", "s", "h", "p21", "s", "dc001", "dc001", "L1")
    keep_alive: str | None = None

    def __init__(self) -> None:
        self.extras = Extras(muse.RATE, gyro=True)
        self._order: Sequencer[bytes] = Sequencer(65536, window=1)
        self._counter: int | None = None  # of the last EEG block
        self._lost_packets = 0  # since that block

    def feed(self, source: str, data: bytes) -> list[Chunk]:
        """One notification from the characteristic `source`. It never raises."""
        chunks: list[Chunk] = []
        while source == SENSORS and data and _PACKET_HEAD <= data[0] <= len(data):
            packet, data = data[: data[0]], data[data[0] :]
            for lost, due in self._order.push(int.from_bytes(packet[1:3], "little"), packet):
                self._lost_packets += lost
                chunks += self._chunks(due)
        return chunks

    def _chunks(self, packet: bytes) -> list[Chunk]:
        runs: list[tuple[float, list[Array]]] = []
        for tag, counter, body in _blocks(packet):
            if tag in _EEG_CHANNELS:
                samples = _eeg(body, _EEG_CHANNELS[tag])
                if (gap := self._lost_before(counter) * len(samples) / muse.RATE) or not runs:
                    runs.append((gap, []))
                runs[-1][1].append(samples)
            elif tag == _MOTION:
                self.extras.turn(np.frombuffer(body, "<i2").reshape(3, 6)[:, 3:] * -muse.DEGREES_PER_COUNT)
            elif tag in (_BATTERY, _LAST_BATTERY) and len(body) >= 2:
                self.extras.battery = min(100.0, round(int.from_bytes(body[:2], "little") / 256, 0))
        return [self.extras.chunk(np.concatenate(pieces), gap) for gap, pieces in runs]

    def _lost_before(self, counter: int) -> int:
        lost = 0 if self._counter is None else (counter - self._counter - 1) % 256
        if not lost and self._lost_packets > 16:
            lost = 256  # the block counter has gone right round
        self._counter, self._lost_packets = counter, 0
        return lost


def _blocks(packet: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each block's tag, counter and data, up to the first that is unknown or cut short."""
    at = _PACKET_HEAD
    while (start := at + _BLOCK_HEAD) <= len(packet):
        tag = packet[at]
        size = len(packet) - start if tag == _LAST_BATTERY else _SIZES.get(tag)
        if size is None or start + size > len(packet):
            return
        yield tag, packet[at + 1], packet[start : start + size]
        at = start + size


def _eeg(body: bytes, channels: int) -> Array:
    bits = int.from_bytes(body, "little")
    counts = np.array([bits >> shift & 0x3FFF for shift in range(0, 8 * len(body), 14)], dtype=np.float64)
    return (counts.reshape(-1, channels)[:, : len(INFO.channels)] - 8192) * MICROVOLTS_PER_COUNT
