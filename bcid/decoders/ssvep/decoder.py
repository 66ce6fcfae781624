"""The `[decoders.ssvep]` table: a prediction each tick, and a decision each vote."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from bcid.blocks import Block, Timing
from bcid.decoders.base import Decoder, DecoderSettings
from bcid.decoders.classifiers import softmax
from bcid.decoders.model import Model
from bcid.decoders.ssvep.detector import Detector, ballot, blind_gains
from bcid.decoders.ssvep.rates import Rates, clashes, label_of
from bcid.decoders.ssvep.recipe import MOST_CHANNELS, THRESHOLD, Recipe
from bcid.decoders.vote import Vote
from bcid.dsp.channels import pick
from bcid.errors import InputError
from bcid.events import NEUTRAL, Array, Event, Json, Prediction, StreamInfo
from bcid.settings import parse

SHARPNESS = 2.0  # log-odds for each standard deviation of score


class SsvepSettings(DecoderSettings):
    rates: Rates = Field((), description="The lights' rates in Hz; by default, the model's")
    channels: tuple[str, ...] = Field((), max_length=MOST_CHANNELS, description="Used until there is a model")
    threshold: float | None = Field(None, ge=2, le=20, description="Standard deviations above rest")


class Caller:
    """Turns each tick's scores into its events. Training scores held-out cues through it too."""

    def __init__(self, labels: Sequence[str], threshold: float, timing: Timing) -> None:
        self._labels, self._threshold, self._timing = labels, threshold, timing
        self._vote = Vote(timing)

    def call(self, tick: int, evidence: tuple[Array, np.ndarray] | None) -> list[Event]:
        events: list[Event] = []
        label = None
        if evidence:
            light = ballot(*evidence, self._threshold)
            label = NEUTRAL if light is None else self._labels[light]
            scores = evidence[0]
            # Rest is likelier than a light that is strong only from looking at it before.
            rest = self._threshold if light is not None else max(self._threshold, scores.max() + 0.5)
            shares = softmax(SHARPNESS * np.maximum(np.append(scores, rest), rest - 100)).tolist()
            names = (*self._labels, NEUTRAL)
            events.append(Prediction(tick / self._timing.tick_rate, dict(zip(names, shares, strict=True))))
        if decision := self._vote.cast(tick, label):
            events.append(decision)
        return events


class SsvepDecoder(Decoder[SsvepSettings]):
    Settings = SsvepSettings
    offers = frozenset({"decision"})

    def __init__(self, settings: SsvepSettings, model: Model | None) -> None:
        super().__init__(settings, model)
        stored = model.settings if model else {}
        fitted = parse(SsvepSettings, {key: stored[key] for key in ("rates", "threshold") if model}, "model")
        self._rates = fitted.rates or settings.rates
        self._threshold = settings.threshold or fitted.threshold or THRESHOLD
        if not self._rates:
            raise InputError("The SSVEP decoder needs the lights' rates, such as rates = [12.8, 15.6].")
        if settings.rates and set(settings.rates) != set(self._rates):
            raise InputError(
                f"The SSVEP model knows {', '.join(self.labels)}, not the rates that are set. Set those, or "
                "delete the model and calibrate again."
            )
        self._warning = " ".join(clashes(self._rates, stored.get("alpha")))

    @property
    def labels(self) -> Sequence[str]:
        return [label_of(rate) for rate in self._rates]

    def start(self, info: StreamInfo, timing: Timing) -> Sequence[int]:
        if model := self.model:
            recipe = Recipe(window=model.settings["window"], harmonics=model.settings["harmonics"])
            self._places = model.find_channels(info)
        else:
            recipe = Recipe(channels=self.settings.channels)
            self._places = pick(recipe.channels_among(info.channels), info.channels)
        self._meter = recipe.meter(self._rates, len(self._places), info.rate, timing.tick_rate)
        unknown = np.zeros((*self._meter.heard.shape, len(self._places)), np.complex128)
        self._detector = Detector.expecting(blind_gains(self._meter.heard), unknown)
        if model:
            self._detector = Detector.from_stored(model.arrays)
            if self._detector.patterns.shape != unknown.shape:
                raise ValueError("its patterns do not fit its rates and channels")
        self._caller = Caller(self.labels, self._threshold, timing)
        return self._places

    def step(self, block: Block) -> Sequence[Event]:
        lines = self._meter.step(block, self._places)
        return self._caller.call(block.tick, self._detector.scores(lines) if lines else None)

    def status(self) -> Json:
        return {"rates": list(self._rates), **({"warning": self._warning} if self._warning else {})}
