"""NeuroSky's ThinkGear serial stream: `AA AA length payload checksum`, 512 small packets a second."""

import math
import re
import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bcid.events import Array, Chunk, Reading, StreamInfo

RATE = 512.0
MICROVOLTS_PER_COUNT = 1.8 / 4096 / 2000 * 1e6
INFO = StreamInfo(
    ("Fp1",), RATE, (-2048 * MICROVOLTS_PER_COUNT, 2047 * MICROVOLTS_PER_COUNT), frozenset({"eeg", "esense"})
)
BANDS = ("delta", "theta", "low_alpha", "high_alpha", "low_beta", "high_beta", "low_gamma", "mid_gamma")

# What the USB dongle is told, and the rows in which it answers.
CONNECT, DISCONNECT, CONNECT_ANY = b"\xc0", b"\xc1", b"\xc2"
DONGLE_CONNECTED, DONGLE_NOT_FOUND, DONGLE_DISCONNECTED, DONGLE_DENIED, DONGLE_IDLE = range(0xD0, 0xD5)

_SYNC, _EXTENDED, _RAW = b"\xaa\xaa", 0x55, 0x80
_RAW_HEAD, _RAW_BYTES, _MAX_PAYLOAD = b"\xaa\xaa\x04\x80\x02", 8, 169
_RAW_RUN = re.compile(b"(?:%s...){1,512}" % _RAW_HEAD, re.DOTALL)
_ONE_BYTE = {
    0x02: "poor_signal",
    0x03: "heart_rate",
    0x04: "attention",
    0x05: "meditation",
    0x06: "raw_8bit",
    0x07: "raw_marker",
    0x16: "blink_strength",
}

# Packets carry no counter, so loss is judged from the bytes that fit no packet.
FORGIVEN_BYTES = 64  # at once: eight samples, or one packet of readings
FORGIVEN_SHARE = 1 / 32  # in the long run
NO_CONTACT = 200


@dataclass(frozen=True, slots=True)
class Row:
    code: int
    value: bytes


@dataclass(frozen=True, slots=True)
class Damage:
    """Bytes that belonged to no packet, just before a good one."""

    size: int


Piece = Array | Row | Damage  # an array holds raw counts


class Parser:
    """Takes any bytes in any pieces, and never raises."""

    def __init__(self) -> None:
        self._rest = b""
        self._skipped = 0

    def feed(self, data: bytes, *, last: bool = False) -> list[Piece]:
        """With `last`, no more bytes will come, so an unfinished packet hides none behind it."""
        buffer, at = self._rest + data, 0
        pieces: list[Piece] = []
        while (start := buffer.find(_SYNC, at)) >= 0:
            self._skipped += start - at
            found = _raw_run(buffer, start) or _packet(buffer, start)
            if found is None and not last:
                self._rest = buffer[start:]
                return pieces
            size, inside = found or (0, [])
            if not size:
                self._skipped += 1
            elif self._skipped:
                pieces.append(Damage(self._skipped))
                self._skipped = 0
            pieces += inside
            at = start + (size or 1)
        self._rest = buffer[max(at, len(buffer) - 1) :]  # it may be half a sync
        self._skipped += len(buffer) - at - len(self._rest)
        return pieces


def _raw_run(buffer: bytes, start: int) -> tuple[int, list[Piece]] | None:
    """The plain raw packets from `start`, all at once. They are nearly all of the stream."""
    if not (run := _RAW_RUN.match(buffer, start)):
        return None
    packets = run.group()
    sums = zip(packets[5::_RAW_BYTES], packets[6::_RAW_BYTES], packets[7::_RAW_BYTES], strict=True)
    good = 0
    for high, low, checksum in sums:
        if (0x82 + high + low + checksum) & 0xFF != 0xFF:
            break
        good += 1
    if not good:
        return None
    counts = np.ndarray(good, ">i2", packets, offset=5, strides=_RAW_BYTES)
    return good * _RAW_BYTES, [counts.astype(np.float64)]


def _packet(buffer: bytes, start: int) -> tuple[int, list[Piece]] | None:
    """The size and rows of the packet at `start`: size 0 if it is bad, None if it is unfinished."""
    if start + 2 >= len(buffer):
        return None
    length = buffer[start + 2]
    payload = buffer[start + 3 : start + 3 + length]
    # A damaged length swallows the packets behind it, and would pass the checksum one time in 256.
    if length > _MAX_PAYLOAD or _RAW_HEAD in payload:
        return 0, []
    if start + 3 + length >= len(buffer):
        return None
    if (sum(payload) + buffer[start + 3 + length]) & 0xFF != 0xFF:
        return 0, []
    return length + 4, list(_rows(payload))


def _rows(payload: bytes) -> Iterator[Piece]:
    at, extended = 0, False
    while at + 1 < len(payload):
        code = payload[at]
        if code == _EXTENDED:
            at, extended = at + 1, True
            continue
        start, size = (at + 1, 1) if code < 0x80 else (at + 2, payload[at + 1])
        at = start + size
        if at <= len(payload) and not extended:
            value = payload[start:at]
            is_raw = code == _RAW and size == 2
            yield np.frombuffer(value, ">i2").astype(np.float64) if is_raw else Row(code, value)
        extended = False


def readings(row: Row) -> dict[str, float]:
    """A row's numbers by name; none for a row that is unknown. Attention and meditation of 0 are unknown."""
    match row.code, len(row.value):
        case 0x04 | 0x05, 1 if row.value[0] > 100:
            return {}
        case 0x01, 1:
            return {"battery": min(100.0, round(row.value[0] / 1.27))}
        case code, 1 if code in _ONE_BYTE:
            return {_ONE_BYTE[code]: float(row.value[0])}
        case 0x81, 32:
            powers = zip(BANDS, struct.unpack(">8f", row.value), strict=True)
            return {band: power for band, power in powers if math.isfinite(power)}
        case 0x83, 24:
            return {band: float(int.from_bytes(row.value[3 * n : 3 * n + 3])) for n, band in enumerate(BANDS)}
        case 0x86, 2:
            return {"rr_interval": float(int.from_bytes(row.value))}
    return {}


class ThinkGearStream:
    """Turns bytes into Chunks. How the bytes were cut changes no sample, gap, contact or reading.

    A damaged packet is dropped and the signal closes over it: 2 ms is nothing to a blink. More damage
    is a gap, and a second gap within a second counts as no contact until a second has passed without one.
    """

    def __init__(self) -> None:
        self.samples = 0
        self.damaged_bytes = 0
        self.latest: dict[str, float] = {}  # each reading's newest value
        self.dongle: Row | None = None  # the dongle's last word
        self._parser = Parser()
        self._due: deque[Reading] = deque(maxlen=64)  # they go out with the next sample
        self._contact = math.nan
        self._damage = self._gap = 0.0
        self._last_gap = self._garbled_until = -math.inf

    @property
    def garbled(self) -> bool:
        return self.samples < self._garbled_until

    def feed(self, data: bytes, *, last: bool = False) -> list[Chunk]:
        chunks: list[Chunk] = []
        for piece in self._parser.feed(data, last=last):
            if isinstance(piece, Damage):
                self._note_damage(piece.size)
            elif isinstance(piece, Row):
                self._note_row(piece)
            elif self.garbled and len(piece) > (left := int(self._garbled_until) - self.samples):
                chunks += [self._chunk(piece[:left]), self._chunk(piece[left:])]
            else:
                chunks.append(self._chunk(piece))
        return chunks

    def _note_damage(self, size: int) -> None:
        if not self.samples:
            return  # a stream may begin in the middle of a packet
        self.damaged_bytes += size
        self._damage += size
        if self._damage > FORGIVEN_BYTES:
            self._gap += round(self._damage / _RAW_BYTES) / RATE
            if self.samples - self._last_gap < RATE:
                self._garbled_until = self.samples + RATE
            self._damage, self._last_gap = 0.0, self.samples

    def _note_row(self, row: Row) -> None:
        if DONGLE_CONNECTED <= row.code <= DONGLE_IDLE:
            self.dongle = row
        for name, value in readings(row).items():
            self.latest[name] = value
            self._due.append(Reading(0.0, name, value))
            if name == "poor_signal":
                # A headset that is worn well reads 26 or 51 now and then; only past 100 is contact poor.
                self._contact = max(0.0, 1 - value / NO_CONTACT)

    def _chunk(self, counts: Array) -> Chunk:
        contact = np.array([0.0 if self.garbled else self._contact])
        data = (counts * MICROVOLTS_PER_COUNT)[:, np.newaxis]
        chunk = Chunk(data, self._gap, contact=contact, events=tuple(self._due))
        self.samples += len(counts)
        self._damage = max(0.0, self._damage - len(counts) * _RAW_BYTES * FORGIVEN_SHARE)
        self._gap = 0.0
        self._due.clear()
        return chunk
