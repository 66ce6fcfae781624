"""The `[decoders.attention]` table, and the decoder that it makes."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from bcid.blocks import Block, Timing
from bcid.decoders.attention.bands import BANDS, BandWindow, design_bands
from bcid.decoders.attention.esense import Esense
from bcid.decoders.attention.scale import Scales
from bcid.decoders.attention.screen import Screen
from bcid.decoders.attention.wave import WaveLevels
from bcid.decoders.base import Decoder, DecoderSettings
from bcid.decoders.blink.eyes import find_eyes
from bcid.decoders.model import Model
from bcid.decoders.muscle import LOWEST_RATE
from bcid.errors import InputError
from bcid.events import Capability, Event, Json, Level, StreamInfo
from bcid.settings import parse

Use = Literal["esense", "beta"]

WARN_AFTER_S = 5.0


class AttentionSettings(DecoderSettings):
    use: Use | None = Field(None, description="Default: what was calibrated, or else esense")
    channels: tuple[str, ...] = Field((), description="Default: those nearest the eyes")


def check_rate(info: StreamInfo) -> None:
    if info.rate < LOWEST_RATE:
        raise InputError(
            f"At {info.rate:g} Hz, beta cannot be told from muscle. Sample at {LOWEST_RATE:g} Hz or more."
        )


class AttentionDecoder(Decoder[AttentionSettings]):
    Settings = AttentionSettings
    offers = frozenset({"attention", "meditation"})

    def __init__(self, settings: AttentionSettings, model: Model | None) -> None:
        super().__init__(settings, model)
        calibrated = model.settings.get("use") if model else None
        self._use = settings.use or calibrated or "esense"
        if model and calibrated != self._use:
            raise InputError(
                f'Attention was calibrated with use = "{calibrated}", and the configuration has use = '
                f'"{self._use}". Change it back, or calibrate again.'
            )
        self._unknown_s = self._known_at = 0.0

    @property
    def needs(self) -> frozenset[Capability]:
        return frozenset({"esense"}) if self._use == "esense" else frozenset({"eeg"})

    def start(self, info: StreamInfo, timing: Timing) -> Sequence[int]:
        self._unknown_s = self._known_at = 0.0
        self._levels: Esense | WaveLevels
        if self._use == "esense":
            if "esense" not in info.offers:
                raise InputError(
                    'This source has no attention value of its own. Set use = "beta" in [decoders.attention].'
                )
            places = list(range(len(info.channels)))
            watched = places and info.rate >= LOWEST_RATE
            self._levels = Esense(Screen(info.rate, timing.tick_rate) if watched else None, places)
            return places
        check_rate(info)
        if self.model:
            return self._start_calibrated(self.model, info, timing.tick_rate)
        places = find_eyes(info, self.settings.channels)
        window = BandWindow(
            design_bands(info.rate), Screen(info.rate, timing.tick_rate), places, timing.tick_rate
        )
        self._levels = WaveLevels(window, None, timing.tick_rate)
        return places

    def _start_calibrated(self, model: Model, info: StreamInfo, tick_rate: int) -> list[int]:
        places = model.find_channels(info)
        scales = parse(Scales, model.settings, "the attention model")
        if any(name not in model.arrays or model.arrays[name].shape[1:] != (6,) for name in BANDS):
            raise InputError("The attention model has lost its filters. Calibrate again.")
        screen = Screen(info.rate, tick_rate, scales.attention.usual_muscle)
        window = BandWindow(model.arrays, screen, places, tick_rate, scales.window_s)
        self._levels = WaveLevels(window, scales, tick_rate)
        return places

    def step(self, block: Block) -> Sequence[Event]:
        attention, meditation = self._levels.step(block)
        if attention is not None:
            self._known_at = block.t
        self._unknown_s = block.t - self._known_at
        return Level(block.t, "attention", attention), Level(block.t, "meditation", meditation)

    def status(self) -> Json:
        if self._unknown_s > WARN_AFTER_S:
            return {"use": self._use, "warning": f"Attention is unknown, because {self._levels.obstacle}."}
        return {"use": self._use}
