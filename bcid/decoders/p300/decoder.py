"""The `[decoders.p300]` table: flashes in, letters out."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from bcid.blocks import Block, Timing
from bcid.decoders.base import Decoder, DecoderSettings
from bcid.decoders.p300.evidence import SURE, SURE_AT_END, Choice, Evidence
from bcid.decoders.p300.recipe import DELAYS_S, Recipe
from bcid.decoders.p300.responses import PAUSE_S, Response, ResponseCutter
from bcid.decoders.p300.scorer import EVERY_DELAY, Averager, Scorer
from bcid.errors import InputError
from bcid.events import Event, Json, Letter, StreamInfo

FRAME_S = 0.012  # a flash this far off the beat has missed a frame
UNEVEN_SHARE = 0.05


class P300Settings(DecoderSettings):
    sure: float = Field(SURE, ge=0.5, lt=1, description="The probability at which a cell is chosen")
    sure_at_end: float = Field(SURE_AT_END, ge=0.5, lt=1, description="The same, once the flashing has ended")
    pause_s: float = Field(PAUSE_S, ge=0.3, le=10, description="A pause this long ends a letter")
    rounds: int = Field(30, ge=3, le=30, description="So do this many rounds")


class P300Decoder(Decoder[P300Settings]):
    Settings = P300Settings
    offers = frozenset({"letter"})
    needs_model = True

    _evidence: Evidence | None = None

    def start(self, info: StreamInfo, timing: Timing) -> Sequence[int]:
        if not (model := self.model):
            raise InputError("The P300 decoder needs a model. Make one with `bcid calibrate`.")
        places = model.find_channels(info)
        self._recipe = Recipe(**{name: model.settings[name] for name in Recipe.model_fields})
        self._scorer = Scorer.from_stored(model.arrays)
        silence = np.zeros((len(self._recipe.times), len(places)))
        self._scorer.scores(self._scorer.cleaner.epochs(silence, self._recipe))  # a damaged model fails now
        self._cutter = ResponseCutter(self._recipe, places, info.rate, self.settings.pause_s)
        self._evidence = Evidence(model.arrays["means"])
        self._averager = Averager(self._recipe.average)
        self._onsets: list[float] = []
        self._lines: set[int] = set()
        self._chosen = self._uneven = self._losing = False
        return places

    def expect(self, odds: Sequence[Sequence[float]] | None) -> None:
        if self._evidence:
            self._evidence.expect(odds)

    def step(self, block: Block) -> Sequence[Event]:
        choices = [self._take(response) if response else self._end() for response in self._cutter.step(block)]
        return [Letter(block.t, *choice.cell) for choice in choices if choice]

    def status(self) -> Json:
        if not self._evidence:
            return {}
        delay = self._evidence.delay_s
        far = abs(delay) >= DELAYS_S[-2]
        warnings = {
            "The markers' delay has changed by as much as can be followed. Calibrate again.": far,
            "The flashes came unevenly: the screen may be dropping frames.": self._uneven,
            "Some flashes had no EEG: their markers came too late, or samples were lost.": self._losing,
        }
        warning = " ".join(text for text, holds in warnings.items() if holds)
        return {"delay_ms": round(1000 * delay), **({"warning": warning} if warning else {})}

    def _take(self, response: Response) -> Choice | None:
        assert self._evidence
        line, choice = response.flash.line, None
        self._onsets.append(response.flash.t)
        self._lines.add(line)
        if not self._chosen:
            epochs = self._scorer.cleaner.epochs(response.points, self._recipe, EVERY_DELAY)
            if (mean := self._averager.add(line, epochs)) is not None:
                self._evidence.add(line, self._scorer.scores(mean))
                choice = self._evidence.choice(self.settings.sure)
                self._chosen = choice is not None
        if len(self._onsets) >= self.settings.rounds * max(4, len(self._lines)):
            return self._end() or choice
        return choice

    def _end(self) -> Choice | None:
        assert self._evidence
        choice = None if self._chosen else self._evidence.choice(self.settings.sure_at_end, ended=True)
        if len(steps := np.diff(self._onsets)) and (beat := np.median(steps)) > 0:
            slips = np.abs(steps - np.rint(steps / beat) * beat)  # a blank step is no slip
            self._uneven = bool(np.mean(slips > FRAME_S) > UNEVEN_SHARE)
        self._losing, self._cutter.lost = self._cutter.lost > 0, 0
        self._evidence.next_letter()
        self._averager = Averager(self._recipe.average)
        self._onsets, self._lines, self._chosen = [], set(), False
        return choice
