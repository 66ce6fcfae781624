"""The `[decoders.blink]` table, and the decoder that it makes."""

from collections.abc import Sequence

from pydantic import Field

from bcid.blocks import Block, Timing
from bcid.decoders.base import Decoder, DecoderSettings
from bcid.decoders.blink.counter import WEAK_SHARE, BlinkCounter
from bcid.decoders.blink.eyes import LONGEST_GAP_S, BlinkStyle, BlinkWatcher, find_eyes, usual_style
from bcid.events import Event, Json, StreamInfo
from bcid.settings import parse


class BlinkSettings(DecoderSettings):
    """What is set here overrides the calibration."""

    channels: tuple[str, ...] = Field((), description="Default: those nearest the eyes")
    threshold: float | None = Field(None, ge=10, le=2000, description="Least peak of a forced blink, µV")
    gap_s: float | None = Field(None, ge=0.4, le=LONGEST_GAP_S, description="Longest gap within a gesture")


class BlinkDecoder(Decoder[BlinkSettings]):
    Settings = BlinkSettings
    offers = frozenset({"blink", "gesture"})
    _style: BlinkStyle | None = None

    def start(self, info: StreamInfo, timing: Timing) -> Sequence[int]:
        # Nothing in a blink model depends on the rate.
        places = find_eyes(info, self.settings.channels or (self.model.channels if self.model else ()))
        if self.model:
            style = parse(BlinkStyle, self.model.settings, "the blink model")
        else:
            style = usual_style(info, places)
        chosen = self.settings.model_dump(include={"threshold", "gap_s"}, exclude_none=True)
        self._style = style = style.model_copy(update=chosen)
        self._watcher = BlinkWatcher(style, info.rate, places, WEAK_SHARE * style.threshold)
        self._counter = BlinkCounter(style.threshold, style.gap_s)
        return places

    def step(self, block: Block) -> Sequence[Event]:
        if block.gap:
            self._counter.lose(block.t)
        peaks = self._watcher.step(block)
        return self._counter.step(block.t, peaks, self._watcher.finder.rising_since)

    def status(self) -> Json:
        return self._style.model_dump(include={"threshold", "gap_s"}) if self._style else {}
