"""The data messages of Emotiv's Cortex service: EEG, motion, contact and its own detections."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bcid.events import Array, Capability, Chunk, Json, StreamInfo
from bcid.wire.cortex_detections import Detections
from bcid.wire.extras import Extras
from bcid.wire.timeline import Timeline

OFFERS: dict[str, Capability] = {"eeg": "eeg", "mot": "gyro", "com": "decision", "fac": "gesture"}
CHUNKS_PER_S = 16
MAX_INTERPOLATED = 4  # samples in a row that Cortex may make up; more are a gap
MAX_PAUSE_S = 0.5  # between messages, where they are the only clock
GYRO_RANGE = 1000.0  # degrees a second from the lowest count to the highest

_NOT_SENSORS = {"COUNTER", "INTERPOLATED", "RAW_CQ", "MARKER_HARDWARE", "MARKERS"}


class CortexStream:
    """`columns` are each stream's `cols`, from the subscription; `headset` is the headset's `settings`."""

    def __init__(self, columns: Mapping[str, Sequence[Any]], headset: Json, min_power: float) -> None:
        self._columns = columns
        channels = tuple(str(name) for name in columns.get("eeg", ()) if name not in _NOT_SENSORS)
        offers = frozenset(OFFERS[name] for name in columns if name in OFFERS)
        self.info = StreamInfo(channels, float(headset.get("eegRate") or 128), offers=offers)
        self.extras = Extras(self.info.rate, gyro="mot" in columns)
        self._gyro = Gyro(float(headset.get("memsRate") or 64), int(headset.get("memsRes") or 16))
        self._detections = Detections(min_power, decides="com" in columns)
        self._timeline = Timeline(self.info.rate, shared_clock=False)
        self._rows: list[list[float]] = []
        self._stamps: list[float] = []
        self._lost: dict[int, float] = {}  # seconds, before the row at each place
        self._counter: int | None = None
        self._made_up = 0
        self._clock = -math.inf

    @property
    def worn(self) -> bool:
        """Most sensors have contact."""
        return self._detections.worn

    def feed(self, message: Json, now: float) -> list[Chunk]:
        """`now` is the time of arrival, on any steady clock. A malformed message is ignored."""
        with contextlib.suppress(TypeError, ValueError, LookupError, ArithmeticError, AttributeError):
            self._take(message)
        return self._chunks(now) if len(self._rows) >= self.info.rate / CHUNKS_PER_S else []

    def _take(self, message: Json) -> None:
        stream = next(filter(message.__contains__, self._columns), "")
        values, stamp = message[stream], _number(message["time"])
        row = {str(name): value for name, value in zip(self._columns[stream], values, strict=True)}
        if stream == "eeg":
            self._sample(row, stamp)
        elif stream == "mot":
            self.extras.turn(self._gyro.rates(row, stamp))
        elif stream == "dev":
            self._device(row, values)
        elif stream == "com":
            self._detections.command(row)
        elif stream == "fac":
            self._detections.face(row)
        if "eeg" not in self._columns and stream in ("com", "fac"):
            self._keep_time(stamp)

    def _sample(self, row: Json, stamp: float) -> None:
        values = [_number(row[name]) for name in self.info.channels]
        self._made_up = self._made_up + 1 if row.get("INTERPOLATED") else 0
        if self._made_up > MAX_INTERPOLATED:
            return
        # Counters wrap at 128 or a multiple of it, and some first reach 128 itself.
        counter = int(row["COUNTER"])
        if self._counter is not None and (step := (counter - self._counter) % 128) > 1:
            self._lost[len(self._rows)] = (step - 1) / self.info.rate
        self._counter = counter
        self._rows.append(values)
        self._stamps.append(stamp)

    def _keep_time(self, stamp: float) -> None:
        """With no EEG, a sample with no channels stands for each instant that the detections cover."""
        if abs(stamp - self._clock) > MAX_PAUSE_S:
            self._clock = stamp
        for _ in range(int((stamp - self._clock) * self.info.rate)):
            self._clock += 1 / self.info.rate
            self._rows.append([])
            self._stamps.append(self._clock)

    def _device(self, row: Json, values: Sequence[Any]) -> None:
        for names, grades in zip(self._columns["dev"], values, strict=True):
            if isinstance(names, list):
                graded = {name: _number(grade) / 4 for name, grade in zip(names, grades, strict=True)}
                self.extras.contact = np.clip([graded.get(name, np.nan) for name in self.info.channels], 0, 1)
                graded.pop("OVERALL", None)
                self._detections.worn = 2 * sum(grade >= 0.5 for grade in graded.values()) > len(graded)
        self.extras.battery = _number(row["BatteryPercent"])

    def _chunks(self, now: float) -> list[Chunk]:
        data, stamps = np.array(self._rows), np.array(self._stamps)
        gaps = self._lost | self._timeline.gaps(stamps)
        self._rows, self._stamps, self._lost = [], [], {}
        starts = sorted({0, *gaps})
        chunks = []
        for start, stop in zip(starts, [*starts[1:], len(data)], strict=True):
            gap = gaps.get(start, 0.0)
            events = self._detections.advance((stop - start) / self.info.rate, gap=gap > 0)
            late = self._timeline.is_late(stamps[start:stop], now)
            chunks.append(replace(self.extras.chunk(data[start:stop], gap, events), late=late))
        return chunks


class Gyro:
    """Older headsets send a gyro's counts; newer ones their orientation, as a quaternion."""

    def __init__(self, rate: float, bits: int) -> None:
        self._rate, self._span = rate, 2.0 ** min(bits, 32)
        self._last, self._stamp = np.zeros(4), -math.inf

    def rates(self, row: Json, stamp: float) -> Array:
        """(0 or 1, 3), in degrees a second."""
        if "Q0" not in row:
            counts = np.array([[_number(row.get(f"GYRO{axis}", self._span / 2)) for axis in "XYZ"]])
            return np.asarray((counts / self._span - 0.5) * GYRO_RANGE)
        old, new = self._last, np.array([_number(row[f"Q{n}"]) for n in range(4)])
        steps = max(1.0, round(min(stamp - self._stamp, 1.0) * self._rate, 0))
        self._last, self._stamp = new, stamp
        if steps >= self._rate or not (along := float(old @ new)):
            return np.empty((0, 3))
        # The vector part of old⁻¹·new, over its scalar part, is tan(angle / 2) along the axis.
        turn = (old[0] * new[1:] - new[0] * old[1:] - np.cross(old[1:], new[1:])) / along
        return np.array([np.degrees(2 * np.arctan(turn)) * self._rate / steps])


def _number(value: Any) -> float:
    if not abs(number := float(value)) < 1e12:
        raise ValueError(value)
    return number
