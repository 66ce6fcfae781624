"""The notifications of a Muse 2016, 2 or S: one characteristic for each sensor, 20 bytes at a time."""

import numpy as np

from bcid.events import Chunk, StreamInfo
from bcid.wire.extras import Extras
from bcid.wire.sequence import Sequencer


def characteristic(number: int) -> str:
    return f"273e{number:04x}-4c4d-454d-96be-f03bac821358"


SERVICE = "0000fe8d-0000-1000-8000-00805f9b34fb"
CONTROL, GYRO, TELEMETRY = characteristic(0x01), characteristic(0x09), characteristic(0x0B)
ELECTRODES = tuple(characteristic(number) for number in range(3, 7))

RATE = 256.0
MICROVOLTS_PER_COUNT = 0.48828125
DEGREES_PER_COUNT = 0.0074768
INFO = StreamInfo(
    ("TP9", "AF7", "AF8", "TP10"),
    RATE,
    (-2048 * MICROVOLTS_PER_COUNT, 2047 * MICROVOLTS_PER_COUNT),
    frozenset({"eeg", "gyro"}),
)

_SAMPLES = 12  # in a notification
_MAX_UNFINISHED = 8


def command(text: str) -> bytes:
    return bytes([len(text) + 1]) + text.encode() + b"\n"


class MuseStream:
    """Joins the electrodes by their counter. A block that lacks one of them is a gap."""

    info = INFO
    characteristics: tuple[str, ...] = (*ELECTRODES, GYRO, TELEMETRY)
    start: tuple[str, ...] = ("h", "p21", "s", "d")
    keep_alive: str | None = "k"

    def __init__(self) -> None:
        self.extras = Extras(RATE, gyro=True)
        self._unfinished: dict[int, dict[str, bytes]] = {}
        self._order: Sequencer[bytes] = Sequencer(65536, window=2)

    def feed(self, source: str, data: bytes) -> list[Chunk]:
        """One notification from the characteristic `source`. It never raises."""
        if source == TELEMETRY and len(data) >= 4:
            self.extras.battery = min(100.0, round(int.from_bytes(data[2:4]) / 512, 0))
        elif source == GYRO and len(data) == 20:
            self.extras.turn(np.frombuffer(data, ">i2", offset=2).reshape(3, 3) * DEGREES_PER_COUNT)
        elif source in ELECTRODES and len(data) == 20:
            counter = int.from_bytes(data[:2])
            block = self._unfinished.setdefault(counter, {})
            block[source] = data[2:]
            if len(block) == len(ELECTRODES):
                self._unfinished = {n: b for n, b in self._unfinished.items() if _is_near(n, counter)}
                joined = b"".join(block[electrode] for electrode in ELECTRODES)
                return [self._chunk(*due) for due in self._order.push(counter, joined)]
            if len(self._unfinished) > _MAX_UNFINISHED:
                del self._unfinished[next(iter(self._unfinished))]
        return []

    def _chunk(self, lost: int, block: bytes) -> Chunk:
        first, middle, last = np.frombuffer(block, np.uint8).reshape(-1, 3).T.astype(np.int32)
        counts = np.column_stack([first << 4 | middle >> 4, (middle & 0xF) << 8 | last])
        data = (counts.reshape(len(ELECTRODES), _SAMPLES).T - 2048.0) * MICROVOLTS_PER_COUNT
        return self.extras.chunk(data, lost * _SAMPLES / RATE)


def _is_near(other: int, counter: int) -> bool:
    """A piece from further off is a stray, and would one day be joined to a fresh block."""
    return 0 < min((other - counter) % 65536, (counter - other) % 65536) <= _MAX_UNFINISHED
