"""Which key is likely next, from the commonest English words."""

from bisect import bisect_left
from collections import defaultdict
from functools import lru_cache

from bcid.controls.words import common_words, unfinished

LONGEST_STEM = 12


def next_keys(text: str) -> dict[str, float]:
    """The probability of each letter, and of a space. Where no word fits, a new one may have begun."""
    stem = unfinished(text[-LONGEST_STEM:].lower())
    return next(filter(None, (_after(stem[start:]) for start in range(len(stem) + 1))))


@lru_cache(maxsize=64)
def _after(stem: str) -> dict[str, float]:
    words, rarities = common_words()
    weights: dict[str, float] = defaultdict(float)
    for place in range(bisect_left(words, stem), bisect_left(words, stem + "~")):
        weights[words[place][len(stem) :][:1] or " "] += 10 ** (-rarities[place] / 100)
    total = sum(weights.values())
    return {key: weight / total for key, weight in weights.items()}
