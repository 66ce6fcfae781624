"""The threads that sit in liblsl's blocking calls. Each owns its inlet, and destroys it on the way out."""

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bcid.errors import DeviceError
from bcid.events import Array
from bcid.sources.liblsl import load_pylsl
from bcid.sources.lsl.layout import LslSettings, Montage, choose

SEARCH_S = 1.0
CALL_S = 3.0
PULL_S = 0.25
FORGET_S = 5.0
BUFFER_S = 5  # liblsl's default would replay six minutes after a stall
MAX_MARKER_CHARACTERS = 1000


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    data: Array
    stamps: Array  # on the sender's clock
    correction: float  # from that clock to ours


@dataclass(frozen=True, slots=True)
class Mark:
    stamp: float  # on our clock
    text: str


def visible_streams() -> list[Any]:
    """Every stream but those that this process shares."""
    ours = f"bcid-{os.getpid()}-"
    return [s for s in load_pylsl().resolve_streams(SEARCH_S) if not s.source_id().startswith(ours)]


class Inlet:
    """Raises RuntimeError, as pylsl does, once the sender has gone."""

    def __init__(self, stream: Any) -> None:
        # With `recover`, a lost stream would be silent for ever.
        self._inlet = load_pylsl().StreamInlet(stream, max_buflen=BUFFER_S, recover=False, as_numpy=True)
        self.stream = self._inlet.info(CALL_S)  # until this call, a pull can ignore its timeout
        # The first estimate takes most of a second, so it comes before any sample can grow old.
        self._correction = math.nan  # for good, if a firewall stops the probes
        self._synchronise(CALL_S)

    def start(self) -> None:
        self._inlet.open_stream(CALL_S)

    def pull(self, least: int, most: int) -> Samples:
        data, stamps = self._inlet.pull_chunk(PULL_S, max_samples=most, min_samples=least)
        self._synchronise(0.0)
        return Samples(data, stamps, self._correction)

    def among(self, streams: list[Any]) -> bool:
        return any(stream.uid() == self.stream.uid() for stream in streams)

    def _synchronise(self, seconds: float) -> None:
        with contextlib.suppress(load_pylsl().util.TimeoutError):
            self._correction = self._inlet.time_correction(seconds)


class EegInlet(Inlet):
    def __init__(self, stream: Any, settings: LslSettings, wanted: Callable[[int, float], int]) -> None:
        if not stream.nominal_srate() or stream.channel_format() == load_pylsl().cf_string:
            raise DeviceError(
                f"The LSL stream '{stream.name()}' holds markers, not EEG. Name it under `markers` instead."
            )
        super().__init__(stream)
        self.montage = Montage.of(self.stream, settings)
        self._wanted = wanted

    def run(self, deliver: Callable[[Samples], None], ending: threading.Event) -> None:
        rate, count = self.montage.info.rate, 0
        self.start()
        while not ending.is_set():
            samples = self.pull(self._wanted(count, rate), math.ceil(rate / 2))
            if len(samples.stamps):
                count += len(samples.stamps)
                deliver(samples)


class MarkerFollower:
    """Follows one marker stream through its absences and restarts, which never disturb the EEG."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.fault = ""
        self._inlet: Inlet | None = None

    def attach(self, streams: list[Any]) -> None:
        try:
            irregular = [stream for stream in streams if not stream.nominal_srate()]
            inlet = Inlet(choose(irregular, {"name": self.name}))
            inlet.start()
            self._inlet, self.fault = inlet, ""
        except (DeviceError, RuntimeError, ValueError) as error:
            self.fault = f"No markers from '{self.name}'. {error}"

    def run(self, deliver: Callable[[Mark], None], ending: threading.Event) -> None:
        # Markers may rightly pause for hours, and a sender that loses power closes no connection.
        # So only its absence from the network shows that it has gone.
        watcher = load_pylsl().ContinuousResolver(forget_after=FORGET_S)
        check_at = time.monotonic() + FORGET_S
        while not ending.is_set():
            if self._inlet is None:
                if not ending.wait(SEARCH_S):
                    self.attach(watcher.results())
                continue
            try:
                marks = self._inlet.pull(1, 64)
                for values, stamp in zip(marks.data.tolist(), marks.stamps.tolist(), strict=True):
                    deliver(Mark(stamp + marks.correction, _text(values[0])))
                gone = (
                    not len(marks.stamps)
                    and time.monotonic() > check_at
                    and not self._inlet.among(watcher.results())
                )
            except RuntimeError:
                gone = True
            if gone:
                self._inlet, self.fault = None, f"The marker stream '{self.name}' has gone. Start its sender."
        self._inlet = None


def _text(value: bytes | float) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")[:MAX_MARKER_CHARACTERS]
    return str(int(value)) if float(value).is_integer() else f"{value:.7g}"
