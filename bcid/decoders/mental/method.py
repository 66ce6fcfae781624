"""How a mental model turns signal into evidence: chosen when training, and stored in the model."""

from itertools import pairwise
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from bcid.dsp.bank import narrow_band_pass
from bcid.dsp.filters import band_pass, notch
from bcid.errors import InputError
from bcid.events import Array
from bcid.settings import Settings

FeatureName = Literal[
    "tangent", "spectra", "welch", "bands", "burg", "wavelet",
    "mean", "std", "peak", "rhythm", "line-length", "entropy", "hjorth",
]  # fmt: skip
GateName = Literal["motion", "frontal", "muscle", "eyes"]

LEAST_SAMPLES = 16
_MAINS = {"both": (50.0, 60.0), "50": (50.0,), "60": (60.0,), "none": ()}
_RHYTHM_EDGES = (4.0, 9.0, 14.0, 21.0)  # theta, mu, low beta and high beta start here
_RHYTHMS_END = 30.0  # above it, the scalp shows more muscle than brain


class Method(Settings):
    features: tuple[FeatureName, ...] = Field(("tangent",), min_length=1, description="What to measure")
    window: float = Field(1.0, ge=0.25, le=8, description="Seconds of signal in one prediction")
    band: tuple[float, ...] = Field((8.0, 50.0), description="The pass band, LOW,HIGH in Hz")
    resolution: float = Field(1.0, ge=0.25, le=4, description="Hz between the bins of a spectrum")
    mains: Literal["both", "50", "60", "none"] = Field("both", description="The hum to notch out")
    smoothing: float = Field(1.5, ge=0, le=10, description="Seconds over which commands are told apart")
    drift: float = Field(30.0, ge=0, le=3600, description="Seconds over which to follow drift; 0 is off")
    gates: tuple[GateName | Literal["none"], ...] = Field(
        ("motion", "frontal", "muscle", "eyes"), description="Artifacts that void a window"
    )
    motion_limit: float = Field(120.0, gt=0, description="The head's turning, in °/s², that voids a window")

    @field_validator("band")
    @classmethod
    def _is_a_band(cls, band: tuple[float, ...]) -> tuple[float, ...]:
        if len(band) != 2 or not 0.5 <= band[0] <= band[1] - 4 <= 196:
            raise ValueError("give LOW,HIGH between 0.5 and 200 Hz and at least 4 Hz apart, such as 8,30.")
        return band

    @field_validator("features", "gates", mode="before")
    @classmethod
    def _once_each(cls, names: object) -> object:
        return list(dict.fromkeys(map(str, names))) if isinstance(names, list | tuple) else names

    def samples(self, rate: float) -> int:
        if (samples := round(self.window * rate)) < LEAST_SAMPLES:
            raise InputError(
                f"A window of {self.window:g} s holds {samples} samples at {rate:g} Hz, and the least is "
                f"{LEAST_SAMPLES}. Give a longer --window."
            )
        return samples

    def edges(self, rate: float) -> tuple[float, float]:
        """The pass band, as far as this rate holds it."""
        low, high = self.band[0], min(self.band[1], 0.48 * rate)
        if high < low + 4:
            raise InputError(f"A signal at {rate:g} Hz holds nothing above {rate / 2:g} Hz. Lower --band.")
        return low, high

    def pass_filter(self, rate: float) -> Array:
        return np.vstack([band_pass(*self.edges(rate), rate), *(notch(f, rate) for f in _MAINS[self.mains])])

    def rhythms(self, rate: float) -> list[tuple[float, float]]:
        """The bands of the filter bank."""
        low, high = self.edges(rate)
        top = min(high, _RHYTHMS_END) if low <= _RHYTHMS_END - 4 else high
        edges = [edge for edge in _RHYTHM_EDGES if low <= edge <= top - 2]
        below = [] if edges and edges[0] < low + 2 else [low]
        return list(pairwise([*below, *edges, top]))

    def rhythm_filters(self, rate: float) -> list[Array]:
        return [narrow_band_pass(low, high, rate) for low, high in self.rhythms(rate)]
