"""The `simulator` source: a simulated person who follows a script, or the cues of a calibration."""

import itertools
import math
from typing import Annotated

from pydantic import Field

from bcid.blocks import shifted
from bcid.events import MAX_CHANNELS, Chunk, Event, Marker, StreamInfo
from bcid.settings import Settings
from bcid.sources.base import Source
from bcid.sources.metronome import Metronome
from bcid.sources.simulation import SimulatedPerson, channel_names

CHUNKS_PER_S = 8
PAUSE_AFTER_CUE_S = 20.0


class SimulatorSettings(Settings):
    channels: Annotated[int, Field(ge=1, le=MAX_CHANNELS)] | Annotated[list[str], Field(min_length=1)] = 8
    rate: float = 128.0
    seed: int = Field(0, ge=0)
    speed: float = Field(1.0, ge=1)
    script: list[tuple[str, Annotated[float, Field(ge=0.01)]]] = Field(default_factory=list)
    repeat: bool = True  # without it, the source ends with its script
    spell: str = ""


class Simulator(Source[SimulatorSettings]):
    Settings = SimulatorSettings
    live = False

    def __init__(self, settings: SimulatorSettings) -> None:
        super().__init__(settings)
        self.speed = settings.speed
        self._info = StreamInfo(channel_names(settings.channels), settings.rate)
        self._person = SimulatedPerson(self._info, settings.seed, settings.spell)
        self._script = itertools.cycle(settings.script) if settings.repeat else iter(settings.script)
        self._next_step = 0.0 if settings.script else math.inf
        self._metronome = Metronome(settings.speed)
        self._chunks = self._samples = 0

    @property
    def expected(self) -> StreamInfo:
        return self._info

    async def open(self) -> StreamInfo:
        return self._info

    async def read(self) -> Chunk | None:
        await self._metronome.wait(1 / CHUNKS_PER_S)
        self._chunks += 1
        start, before = self._person.t, self._samples
        self._samples = math.ceil(self._chunks * self._info.rate / CHUNKS_PER_S - 1e-6)
        markers = []
        while self._next_step < self._samples / self._info.rate:
            if (step := next(self._script, None)) is None:
                return None
            marker = Marker(self._next_step, *step)
            self._person.observe(marker)
            markers.append(shifted(marker, -start))
            self._next_step += marker.duration
        return Chunk(self._person.generate(self._samples - before), events=tuple(markers))

    async def close(self) -> None:
        pass

    def observe(self, event: Event) -> None:
        if isinstance(event, Marker):
            marker = Marker(self._person.t + event.t, event.text, event.duration)
            self._person.observe(marker)
            self._next_step = max(self._next_step, marker.t + marker.duration + PAUSE_AFTER_CUE_S)
