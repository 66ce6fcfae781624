"""Spells held-out letters from their scores, with the decoder's own rule."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcid.decoders.p300.evidence import SURE_AT_END, Evidence
from bcid.decoders.p300.markers import SIDE, Cell
from bcid.decoders.p300.recipe import REACH
from bcid.events import Array, Json
from bcid.training.p300.letters import CopiedLetter

BETWEEN_LETTERS_S = 3.0  # allowed for in letters a minute
SHUFFLED_LETTERS = 20


@dataclass(frozen=True, slots=True, eq=False)
class ScoredLetter:
    letter: CopiedLetter
    lines: NDArray[np.intp]
    scores: Array  # (lines, delays)


def _spell(evidence: Evidence, lines: NDArray[np.intp], scores: Array) -> tuple[Cell | None, float]:
    """The cell typed, and the rounds that it took."""
    choice = None
    for line, row in zip(lines.tolist(), scores, strict=True):
        evidence.add(line, row)
        if choice := evidence.choice():
            break
    choice = choice or evidence.choice(SURE_AT_END, ended=True)
    rounds = evidence.rounds
    evidence.next_letter()
    return choice.cell if choice else None, rounds


def _best_after(scored: ScoredLetter, rounds: int) -> Cell:
    count = rounds * scored.letter.lines_a_round
    sums = np.bincount(scored.lines[:count], scored.scores[:count, REACH], 2 * SIDE)
    rows, columns = np.where(np.isin(np.arange(2 * SIDE), scored.lines), sums, -np.inf).reshape(2, SIDE)
    return int(rows.argmax()) + 1, int(columns.argmax()) + 1


def spelling_figures(letters: Sequence[ScoredLetter], means: Array, average: int) -> Json:
    """Shares are from 0 to 1. `by_rounds` is the accuracy of a forced choice after so many rounds."""
    evidence, random = Evidence(means), np.random.default_rng(0)
    typed, rounds = zip(*(_spell(evidence, one.lines, one.scores) for one in letters), strict=True)
    right = sum(cell == one.letter.target for cell, one in zip(typed, letters, strict=True))
    # With the scores shuffled among the flashes, no cell is attended to.
    shuffled = [letters[n % len(letters)] for n in range(SHUFFLED_LETTERS)]
    idle = [_spell(Evidence(means), one.lines, random.permutation(one.scores))[0] for one in shuffled]
    round_s = float(np.median([np.mean(np.diff(o.letter.onsets)) * o.letter.lines_a_round for o in letters]))

    def a_minute(rounds: float) -> float:
        return round(60 / (rounds * average * round_s + BETWEEN_LETTERS_S), 2)

    most = round(np.median([len(one.lines) / one.letter.lines_a_round for one in letters]))
    by_rounds = [
        {
            "rounds": count * average,
            "accuracy": float(np.mean([_best_after(one, count) == one.letter.target for one in letters])),
            "letters_per_min": a_minute(count),
        }
        for count in range(1, most + 1)
    ]
    return {
        "letters": len(letters),
        "hit": right / len(letters),
        "wrong": (len(letters) - typed.count(None) - right) / len(letters),
        "idle": 1 - idle.count(None) / len(idle),
        "rounds": round(float(np.mean(rounds)) * average, 1),
        "letters_per_min": a_minute(float(np.mean(rounds))),
        "by_rounds": by_rounds,
    }
