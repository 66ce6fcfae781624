"""What a model was trained with and its decoder must repeat, and the defaults where there is no model."""

from collections.abc import Sequence

from pydantic import Field

from bcid.decoders.ssvep.lines import LineMeter
from bcid.dsp.sites import distance, nearest_channels
from bcid.errors import InputError
from bcid.settings import Settings

THRESHOLD = 3.8  # standard deviations above rest; a calibration may raise it
MOST_CHANNELS, USUAL_CHANNELS = 16, 9
BACK, BEHIND_THE_EARS = 0.95, 1.25  # head radii from Oz


class Recipe(Settings):
    window: float = Field(
        4.0, ge=1.5, le=8, description="Seconds of signal that are weighed, the newest most"
    )
    harmonics: int = Field(4, ge=1, le=6, description="Multiples of each rate that are measured")
    channels: tuple[str, ...] = Field(
        (), max_length=MOST_CHANNELS, description="The channels to use; by default, those at the back"
    )

    def channels_among(self, present: Sequence[str]) -> tuple[str, ...]:
        if self.channels:
            return self.channels
        for reach in (BACK, BEHIND_THE_EARS):
            if near := [name for name in present if distance(name, ["Oz"]) < reach]:
                return nearest_channels(near, ["Oz"], USUAL_CHANNELS)
        raise InputError(
            f"SSVEP needs the back of the head, such as O1, Oz or O2, and the signal has "
            f"{' '.join(present) or 'no channels'}. If some of those are worn there, name them in `channels`."
        )

    def meter(self, rates: Sequence[float], channels: int, rate: float, tick_rate: int) -> LineMeter:
        return LineMeter(rates, self.harmonics, self.window, channels, rate, tick_rate)
