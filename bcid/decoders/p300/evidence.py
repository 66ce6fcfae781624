"""Bayes' rule over every cell, over "nobody is attending", and over the markers' delay.

A flash's score is unit Gaussian noise about a mean that depends on where its line lies from the attended
cell: highest for the cell's own lines, and above 0 beside them, since the eye catches those flashes too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcid.decoders.classifiers import softmax
from bcid.decoders.p300.markers import SIDE, Cell
from bcid.decoders.p300.recipe import DELAYS_S
from bcid.events import Array

SURE = 0.99
SURE_AT_END = 0.67  # when no more flashes will come
NOBODY = 0.2  # the chance, before any flash, that no cell is attended
OUTLIER = 2.5  # a score counts as no further than this beyond its means
FEWEST_ROUNDS, FEWEST_ROUNDS_AT_END = 2, 3
DELAY_DRIFT_S, DELAY_JUMP = 0.008, 0.1  # from one letter to the next

_DRIFT = softmax(-(((DELAYS_S[:, None] - DELAYS_S) / DELAY_DRIFT_S) ** 2) / 2)


@dataclass(frozen=True, slots=True)
class Choice:
    cell: Cell
    probability: float


class Evidence:
    def __init__(self, means: Array) -> None:
        """`means` has a row for rows and one for columns, by offset from the cell: 1 - SIDE to SIDE - 1."""
        self._means = means.reshape(2, 2 * SIDE - 1)
        self._delays: Array = (DELAYS_S == 0).astype(float)
        self._lines: list[int] = []
        self._scores: list[Array] = []
        self._expected: Array | None = None

    @property
    def rounds(self) -> float:
        return len(self._lines) / max(1, len(set(self._lines)))

    @property
    def delay_s(self) -> float:
        """How much later than in the calibration the responses follow their markers."""
        return float(DELAYS_S[self._delays.argmax()])

    def expect(self, odds: Sequence[Sequence[float]] | None) -> None:
        """How likely each cell is before any flash, by row and column; None for all alike."""
        self._expected = None if odds is None else np.array(odds, float)

    def add(self, line: int, scores: Array) -> None:
        """One flash's score at each delay."""
        self._lines.append(line)
        self._scores.append(np.clip(scores, -OUTLIER, self._means.max() + OUTLIER))

    def choice(self, sure: float = SURE, *, ended: bool = False) -> Choice | None:
        """The cell that is at least `sure` to be the attended one, if there is one."""
        if self.rounds < (FEWEST_ROUNDS_AT_END if ended else FEWEST_ROUNDS) or not (grid := self._grid()):
            return None
        rows, columns = grid
        cells = self._posterior(rows, columns)[:-1].sum(axis=1)
        row, column = divmod(best := int(cells.argmax()), len(columns))
        return (
            Choice((rows[row] + 1, columns[column] + 1), float(cells[best])) if cells[best] >= sure else None
        )

    def next_letter(self) -> None:
        """Keep only what this letter taught of the delay."""
        if self.rounds >= FEWEST_ROUNDS and (grid := self._grid()):
            self._delays = self._posterior(*grid).sum(axis=0)
        self._lines, self._scores = [], []

    def _grid(self) -> tuple[list[int], list[int]] | None:
        """The rows and columns that have flashed: the grid is known from nothing else."""
        lines = sorted(set(self._lines))
        rows, columns = [n for n in lines if n < SIDE], [n - SIDE for n in lines if n >= SIDE]
        return (rows, columns) if len(rows) > 1 and len(columns) > 1 else None

    def _posterior(self, rows: list[int], columns: list[int]) -> Array:
        """(cells and then nobody, delays)."""
        lines, scores = np.array(self._lines), np.array(self._scores)
        totals, unrelated = [], np.zeros(len(DELAYS_S))
        for axis, places in enumerate((rows, columns)):
            own = lines // SIDE == axis
            means = self._means[axis, lines[own, None] % SIDE - places + SIDE - 1, None]
            ratios = means * (scores[own, None] - means / 2)  # log-likelihoods: (flashes, places, delays)
            totals.append(ratios.sum(axis=0))
            unrelated += np.log(np.exp(ratios).mean(axis=1)).sum(axis=0)
        cells = totals[0][:, None] + totals[1] + np.log(self._prior(rows, columns))[..., None]
        # Nobody: either there are no responses, or they have nothing to do with the markers.
        nobody = np.logaddexp(0, unrelated) + np.log(NOBODY / 2)
        delays = (1 - DELAY_JUMP) * self._delays @ _DRIFT + DELAY_JUMP / len(DELAYS_S)
        logs = np.vstack([cells.reshape(-1, len(DELAYS_S)), nobody]) + np.log(delays)
        return softmax(logs.ravel()).reshape(logs.shape)

    def _prior(self, rows: list[int], columns: list[int]) -> Array:
        odds = np.ones((len(rows), len(columns)))
        if self._expected is not None and self._expected.shape == odds.shape:
            odds = self._expected
        prior: Array = (1 - NOBODY) * odds / odds.sum()
        return prior
