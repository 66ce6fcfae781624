"""Runs a mental model: a prediction on every tick, and the vote."""

import math
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from bcid.blocks import Block, Timing
from bcid.decoders.base import Decoder, DecoderSettings
from bcid.decoders.mental.artifacts import READABLE, FaultWatch, LevelGate, LevelMeter, is_broken
from bcid.decoders.mental.judge import Belief, Judge
from bcid.decoders.mental.method import Method
from bcid.decoders.mental.pipeline import Pipeline
from bcid.decoders.model import Model
from bcid.decoders.vote import Vote
from bcid.dsp.channels import canonical
from bcid.errors import InputError
from bcid.events import NEUTRAL, Event, Json, Prediction, StreamInfo

RECENT_S = 30
STRANGE = 5.0  # deviations that the baseline may move before the carer is told


def ballot(belief: Belief, threshold: float) -> str:
    return belief.command if belief.confidence > threshold else NEUTRAL


class MentalDecoder(Decoder[DecoderSettings]):
    offers = frozenset({"decision"})
    needs_model = True

    def __init__(self, settings: DecoderSettings, model: Model | None) -> None:
        super().__init__(settings, model)
        self._classes: list[str] = []
        self._judge: Judge | None = None
        if model:
            self._method = Method.model_validate(model.settings["method"])
            self._classes = [str(name) for name in model.settings["classes"]]
            self._trained_timing = Timing.model_validate(model.settings["timing"])
            self._threshold, self._eyes = float(model.arrays["threshold"]), float(model.arrays["eyes"])
            self._probe(model)

    @property
    def labels(self) -> Sequence[str]:
        return [name for name in self._classes if name != NEUTRAL]

    def start(self, info: StreamInfo, timing: Timing) -> Sequence[int]:
        if not (model := self.model):
            raise InputError("The mental decoder needs a model. Make one with `bcid calibrate`.")
        used, method, arrays = model.find_channels(info), self._method, model.arrays
        # The gates also watch the forehead channels that the calibration had, where they are still there.
        present = [canonical(name) for name in info.channels]
        watched = [canonical(name) for name in (*model.channels, *model.settings["frontal"])]
        rows = [row for row, name in enumerate(watched) if name in present]
        self._places = np.array([present.index(watched[row]) for row in rows])
        self._used, self._timing = len(used), timing
        names, usual = [watched[row] for row in rows], arrays["usual"][:, rows]
        self._faults = FaultWatch(method, info, timing.tick_rate)
        self._meter = LevelMeter(method, model.rate, timing.tick_rate, len(rows))
        self._gate = LevelGate(method, names, usual, self._eyes, timing.tick_rate)
        self._pipeline = Pipeline(method, model.rate, arrays["spatial"], arrays.get("whitening"))
        self._judge = Judge(method, self._classes, arrays, timing.tick_rate)
        self._vote = Vote(timing)
        self._recent: deque[str | None] = deque(maxlen=RECENT_S * timing.tick_rate)
        return used

    def step(self, block: Block) -> Sequence[Event]:
        assert self._judge, "start comes first"
        events: list[Event] = []
        choice = None
        watched = block.data.take(self._places, axis=1)
        if is_broken(block, watched):
            for part in (self._meter, self._pipeline, self._judge):
                part.reset()
        else:
            data = watched[:, : self._used]
            fault, artifact = self._faults.step(block, data), self._gate.step(self._meter.step(watched))
            if self._pipeline.push(data):
                self._recent.append(gated := fault or artifact)
                belief = self._judge.step(
                    self._pipeline.features() if gated in READABLE else None, bool(gated)
                )
                choice = None if gated else ballot(belief, self._threshold)
                events.append(Prediction(block.t, belief.probabilities))
        if decision := self._vote.cast(block.tick, choice):
            events.append(decision)
        return events

    def status(self) -> Json:
        if not self._judge or not self._recent:
            return {}
        status = {"gated": self._recent[-1], "drift": round(self._judge.strangeness, 2)}
        return status | {"warning": warning} if (warning := self._warning(self._judge)) else status

    def _warning(self, judge: Judge) -> str | None:
        causes = Counter(filter(None, self._recent))
        if causes.total() > RECENT_S * self._timing.tick_rate / 2:
            return (
                f"Most of the last {RECENT_S} s was ignored because of {causes.most_common(1)[0][0]}. "
                "If that is not what is happening, check the electrodes and calibrate again."
            )
        if (odd := self._gate.odd_channels) or judge.strangeness > STRANGE:
            suspects = " ".join(odd) or "the electrodes"
            return f"The signal no longer looks like the calibration. Check {suspects}, or calibrate again."
        if self._timing.vote_rate != self._trained_timing.vote_rate:
            return (
                f"The model's threshold was set for a vote_rate of {self._trained_timing.vote_rate:g}, so "
                f"its false commands may be more. Train with --vote-rate {self._timing.vote_rate:g}."
            )
        return None

    def _probe(self, model: Model) -> None:
        """Run one window through, so that arrays that do not fit each other fail now and not on the road."""
        arrays = model.arrays
        pipeline = Pipeline(self._method, model.rate, arrays["spatial"], arrays.get("whitening"))
        pipeline.push(np.eye(self._method.samples(model.rate), len(model.channels)))
        judge = Judge(self._method, self._classes, arrays, self._trained_timing.tick_rate)
        if arrays["usual"].shape != (3, len(model.channels) + len(model.settings["frontal"])):
            raise ValueError("its levels are not those of its channels")
        finite = all(np.isfinite(array).all() for array in arrays.values()) and (arrays["spread"] > 0).all()
        if not finite or not judge.step(pipeline.features()) or not math.isfinite(judge.strangeness):
            raise ValueError("its numbers are not finite")
