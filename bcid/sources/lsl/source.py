"""Joins an EEG stream and its marker streams into Chunks."""

import asyncio
import contextlib
import threading
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

from bcid.errors import DeviceError
from bcid.events import Array, Chunk, Json, Marker, StreamInfo
from bcid.sources.headset import Headset, Inbox
from bcid.sources.liblsl import load_pylsl
from bcid.sources.lsl.inlets import EegInlet, Mark, MarkerFollower, Samples, visible_streams
from bcid.sources.lsl.layout import LslSettings, Montage, choose
from bcid.threads import in_thread
from bcid.wire.timeline import OTHER_CLOCK_S, Timeline

LATE = "The LSL stream's samples arrive late. Check the network, or restart the sender."


class Lsl(Headset[LslSettings]):
    Settings = LslSettings

    def __init__(self, settings: LslSettings) -> None:
        super().__init__(settings)
        self._criteria = settings.criteria
        self._followers: list[MarkerFollower] = []
        self._ending = threading.Event()
        self._late = False

    async def connect(self) -> StreamInfo:
        self._ending = threading.Event()
        self._inbox: Inbox[Samples | Mark] = Inbox(1024)
        self._marks: deque[Mark] = deque(maxlen=1024)
        eeg, self._followers = await in_thread(self._find)
        # From now on only this sender will do: another that appears while it is away is another person.
        self._criteria = self._criteria | {"name": eeg.stream.name(), "hostname": eeg.stream.hostname()}
        self._montage: Montage = eeg.montage
        self._timeline = Timeline(eeg.montage.info.rate, shared_clock=True)
        for follower in self._followers:
            self._start(follower)
        self._start(eeg)
        return eeg.montage.info

    async def receive(self) -> list[Chunk]:
        arrivals = await self._inbox.take()
        self._marks.extend(item for item in arrivals if isinstance(item, Mark))
        return [chunk for item in arrivals if isinstance(item, Samples) for chunk in self._chunks(item)]

    async def close(self) -> None:
        self._ending.set()

    def silence(self) -> str:
        return "The LSL stream is there but sends no samples. Check its sender, and the headset behind it."

    def status(self) -> Json:
        warnings = [LATE] * self._late + [follower.fault for follower in self._followers if follower.fault]
        return {"stream": self._criteria.get("name"), **({"warning": " ".join(warnings)} if warnings else {})}

    def _find(self) -> tuple[EegInlet, list[MarkerFollower]]:
        try:
            streams = visible_streams()
            eeg = EegInlet(choose(streams, self._criteria), self.settings, self.wanted)
        except (RuntimeError, ValueError) as error:
            raise DeviceError(
                f"The LSL stream cannot be opened: {error} Check its sender and any firewall."
            ) from error
        followers = [MarkerFollower(name) for name in self.settings.markers]
        for follower in followers:
            follower.attach(streams)
        return eeg, followers

    def _start(self, reader: EegInlet | MarkerFollower) -> None:
        loop, inbox, ending = asyncio.get_running_loop(), self._inbox, self._ending

        def deliver(item: Samples | Mark) -> None:
            loop.call_soon_threadsafe(inbox.put, item)

        def run() -> None:
            try:
                reader.run(deliver, ending)
            except RuntimeError:  # the stream is lost, or else the loop has closed
                with contextlib.suppress(RuntimeError):
                    loop.call_soon_threadsafe(inbox.fail, "The LSL stream is lost. Start its sender again.")

        threading.Thread(target=run, daemon=True).start()

    def _chunks(self, samples: Samples) -> Iterator[Chunk]:
        data, gaps = self._montage.eeg(samples.data), self._timeline.gaps(samples.stamps)
        now = load_pylsl().local_clock() - samples.correction
        for start, stop in pairwise(sorted({0, *gaps, len(data)})):
            stamps, gap = samples.stamps[start:stop], gaps.get(start, 0.0)
            self._late = self._timeline.is_late(stamps, now)
            markers = self._markers(stamps + samples.correction, gap) if self._marks else ()
            yield Chunk(data[start:stop], gap, events=markers, late=self._late)

    def _markers(self, stamps: Array, gap: float) -> tuple[Marker, ...]:
        """Those that these samples have reached. One on another clock is placed where it arrived."""
        first, last = float(stamps[0]), float(stamps[-1])
        markers = []
        for mark in [self._marks.popleft() for _ in range(len(self._marks))]:
            if not abs(mark.stamp - last) < OTHER_CLOCK_S:
                markers.append(Marker((len(stamps) - 1) / self._montage.info.rate, mark.text))
            elif mark.stamp > last:
                self._marks.append(mark)
            else:
                t = mark.stamp - first
                markers.append(Marker(min(0.0, t + gap) if t < 0 else t, mark.text))  # a gap takes no time
        return tuple(markers)
