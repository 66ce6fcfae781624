"""The daemon's LSL outlets: EEG, markers as plain text, and every event as JSON."""

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from bcid.events import Chunk, Json, StreamInfo
from bcid.recordings.xdf_writer import to_json
from bcid.sources.liblsl import load_pylsl

BUFFERED_S = 10  # for an inlet that has stopped reading; older samples are lost to it
_DRIFT = 0.01
_BEHIND_S, _BEHIND_FOR_S = 0.5, 2.0


class SignalClock:
    """Maps signal time to LSL's clock, smoothly, so that samples held up on the way still look old."""

    def __init__(self) -> None:
        self.origin = math.nan
        self._behind_since = math.inf

    def arrived(self, end: float, seconds: float, gap: float, now: float) -> None:
        """The signal up to `end` has come, of which the last `seconds` are new and followed a `gap`."""
        behind = now - (self.origin + end)
        self._behind_since = min(self._behind_since, now) if behind > _BEHIND_S else math.inf
        if math.isnan(behind) or now - self._behind_since > _BEHIND_FOR_S:
            self.origin = now - end
        else:
            self.origin += gap + min(max(behind - gap, -seconds / 2), seconds * _DRIFT)


class Outlets:
    """Making or closing an outlet blocks; pushing to one does not."""

    def __init__(self, name: str) -> None:
        self._lsl, self._name = load_pylsl(), name
        self._info: StreamInfo | None = None
        self._clock = SignalClock()
        self._eeg: Any = None
        self._texts = {
            kind: self._lsl.StreamOutlet(self._describe(kind, 1, 0.0, "string"), max_buffered=BUFFERED_S)
            for kind in ("Markers", "Events")
        }

    def _describe(self, kind: str, channels: int, rate: float, form: str) -> Any:
        name = self._name if kind == "EEG" else f"{self._name}-{kind.lower()}"
        # By this id, a daemon's own LSL source knows to pass the stream over.
        return self._lsl.StreamInfo(name, kind, channels, rate, form, f"bcid-{os.getpid()}-{kind}")

    def begin(self, info: StreamInfo) -> None:
        self._clock = SignalClock()
        if info == self._info:
            return
        self._info, self._eeg = info, None
        if info.channels:
            described = self._describe("EEG", len(info.channels), info.rate, "double64")
            described.set_channel_labels(list(info.channels))
            described.set_channel_units("microvolts")
            described.set_channel_types("EEG")
            self._eeg = self._lsl.StreamOutlet(described, max_buffered=BUFFERED_S)

    def push_samples(self, run: Sequence[Chunk], t: float) -> None:
        assert self._info
        data = np.concatenate([chunk.data for chunk in run], dtype=np.float64)
        seconds = len(data) / self._info.rate
        self._clock.arrived(t + seconds, seconds, run[0].gap, self._lsl.local_clock())
        if self._eeg is not None and len(data):
            last = self._clock.origin + t + seconds - 1 / self._info.rate
            self._eeg.push_chunk(np.ascontiguousarray(data), last)

    def push_event(self, event: Json) -> None:
        stamp = self._clock.origin + event["t"]
        stamp = self._lsl.local_clock() if math.isnan(stamp) else stamp
        self._texts["Events"].push_sample([to_json(event)], stamp)
        if event["event"] == "marker":
            self._texts["Markers"].push_sample([event["text"].encode(errors="replace").decode()], stamp)

    def close(self) -> None:
        self._eeg = None
        self._texts.clear()
