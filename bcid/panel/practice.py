"""Neurofeedback: a level to hold above a line. It is counted in signal time, with or without a page."""

import asyncio
from collections import deque
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from bcid.daemon.hub import Hub
from bcid.daemon.log import log
from bcid.errors import BcidError, InputError
from bcid.events import Json, Level, Tick
from bcid.files import replacing
from bcid.panel.messages import Measure
from bcid.text import read_text

KEPT_ROUNDS, KEPT_TICKS = 2000, 4096
SHORTEST_S = 1.0


class Result(BaseModel, defer_build=True, allow_inf_nan=False):
    began: datetime
    measure: Measure
    line: float
    seconds: float  # in which the level was known
    above_s: float
    longest_s: float
    mean: float


class Progress(BaseModel, defer_build=True):
    format: Literal[1] = 1
    rounds: list[Result]


def read_progress(path: Path) -> list[Result]:
    if not path.exists():
        return []
    try:
        return Progress.model_validate_json(read_text(path)).rounds
    except ValidationError:
        raise InputError(f"{path} is damaged, or from a newer bcid. Move it away, or upgrade bcid.") from None


def add_result(path: Path, result: Result) -> None:
    progress = Progress(rounds=[*read_progress(path), result][-KEPT_ROUNDS:])
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(progress.model_dump_json(indent=1).encode())


@dataclass(slots=True)
class Round:
    """Time in which the level is unknown counts neither for the user nor against."""

    measure: Measure
    line: float
    length_s: float
    began: datetime
    level: float | None = None
    seconds: float = 0.0
    above_s: float = 0.0
    longest_s: float = 0.0
    _streak_s: float = 0.0
    _area: float = 0.0

    @property
    def over(self) -> bool:
        return self.seconds >= self.length_s - 1e-6

    def advance(self, level: float | None, dt: float) -> None:
        self.level = level
        if level is None:
            self._streak_s = 0.0
            return
        self.seconds += dt
        self._area += level * dt
        above = level > self.line
        self.above_s += dt * above
        self._streak_s = (self._streak_s + dt) * above
        self.longest_s = max(self.longest_s, self._streak_s)

    def result(self) -> Result:
        figures = {name: round(getattr(self, name), 2) for name in ("seconds", "above_s", "longest_s")}
        mean = round(self._area / self.seconds, 1)
        return Result(began=self.began, measure=self.measure, line=self.line, mean=mean, **figures)

    def view(self) -> Json:
        names = ("measure", "line", "length_s", "level", "seconds", "above_s", "longest_s")
        return {name: getattr(self, name) for name in names}


class Practice:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.round: Round | None = None
        self._level: float | None = None
        self._ticks: deque[tuple[float | None, float]] = deque(maxlen=KEPT_TICKS)
        self._path = self._profile_path()
        self._saving: asyncio.Task[None] | None = None
        self._saves = 0  # tells a page when to ask for the history again
        self._warning: str | None = None

    async def begin(self, measure: Measure, line: float, seconds: float) -> None:
        await self.history()  # refuses now, not after the effort, if the result could not be kept
        self.finish()
        self._path, self._level, self._warning = self._profile_path(), None, None
        self.round = Round(measure, line, seconds, datetime.now(UTC).replace(microsecond=0))

    def hear(self, event: Level | Tick) -> None:
        if self.round is None:
            return
        if isinstance(event, Tick):
            self._ticks.append((self._level, event.dt))
            self._level = None
        elif event.name == self.round.measure:
            self._level = event.value

    def count(self) -> None:
        """Add up the ticks that were heard, away from the engine's path."""
        if self.round is None or not self._ticks:
            return
        trusted = self._hub.status()["signal"]["good"]
        while self._ticks and not self.round.over:
            level, dt = self._ticks.popleft()
            self.round.advance(level if trusted else None, dt)
        if self.round.over or self._path != self._profile_path():
            self.finish()

    def finish(self) -> None:
        ended, self.round = self.round, None
        self._ticks.clear()
        if ended and ended.seconds >= SHORTEST_S - 1e-6:
            self._saving = asyncio.create_task(self._save(self._path, ended.result(), self._saving))

    async def history(self) -> list[Json]:
        await self._saved()
        rounds = await asyncio.to_thread(read_progress, self._profile_path())
        return [result.model_dump(mode="json") for result in rounds]

    async def close(self) -> None:
        self.finish()
        await self._saved()

    def view(self) -> Json:
        return {"round": self.round and self.round.view(), "saves": self._saves, "warning": self._warning}

    def _profile_path(self) -> Path:
        return self._hub.state_dir / "profiles" / self._hub.profile / "neurofeedback.json"

    async def _saved(self) -> None:
        if self._saving:
            await asyncio.shield(self._saving)

    async def _save(self, path: Path, result: Result, earlier: asyncio.Task[None] | None) -> None:
        if earlier:
            await earlier
        try:
            await asyncio.to_thread(add_result, path, result)
        except (BcidError, OSError) as error:
            self._warning = f"The last round was not saved. {error}"
            log.warning("practice not saved", detail=str(error))
        self._saves += 1
