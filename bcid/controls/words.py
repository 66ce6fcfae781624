"""Completes words: the language's commonest, with a boost for those that the user has just written."""

import gzip
import re
from bisect import bisect_left
from collections import Counter
from functools import cache
from heapq import nlargest
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from bcid.errors import InputError, import_extra

RECENT_WEIGHT, FOLLOWING_WEIGHT = 0.002, 0.05  # added to a word's probability for each such use
_WORD = re.compile("[a-z]+")


@cache
def common_words() -> tuple[list[str], list[int]]:
    """In alphabetical order, with each one's rarity in centibels."""
    # Importing wordfreq would triple the memory taken, so only its table is read: a header, and then a
    # list of words for each centibel.
    package = find_spec("wordfreq")
    if package is None or package.origin is None:
        raise InputError("Word completion needs the words extra. Run: pip install 'bcid[words]'")
    table = Path(package.origin).with_name("data") / "small_en.msgpack.gz"
    _, *bins = import_extra("msgpack", "words").unpackb(gzip.decompress(table.read_bytes()))
    rarities: dict[str, int] = {}
    for rarity, words in enumerate(bins):
        for word in (word.replace("'", "") for word in words):  # the grid has no apostrophe
            if _WORD.fullmatch(word) and (len(word) > 1 or word in "ai"):
                rarities.setdefault(word, rarity)
    alphabetical = sorted(rarities)
    return alphabetical, [rarities[word] for word in alphabetical]


def unfinished(text: str) -> str:
    """The letters so far of the word being typed."""
    return text[len(text.rstrip("abcdefghijklmnopqrstuvwxyz")) :]


class Completer:
    def __init__(self, count: int) -> None:
        self._count = count
        self._words, self._rarities = common_words()
        self._commonest = self._common("", count)

    def suggest(self, text: str) -> list[str]:
        """The likeliest words first, but none that the user has already passed over in this word."""
        stem = unfinished(text)
        written = _WORD.findall(text.removesuffix(stem))
        boosts = {word: uses * RECENT_WEIGHT for word, uses in Counter(written).items()}
        for before, word in pairwise(written):
            boosts[word] += FOLLOWING_WEIGHT * (before == written[-1])
        passed: set[str] = set()
        offered: list[str] = []
        for length in range(len(stem) + 1):
            passed.update(offered)
            start = stem[:length]
            odds = self._common(start, self._count + len(passed)) if start else dict(self._commonest)
            odds |= {w: self._probability(w) + boost for w, boost in boosts.items() if w.startswith(start)}
            if not odds:
                return []
            offered = nlargest(
                self._count, (word for word in odds if word not in passed), key=odds.__getitem__
            )
        return offered

    def _common(self, start: str, count: int) -> dict[str, float]:
        places = range(bisect_left(self._words, start), bisect_left(self._words, start + "~"))
        best = sorted(places, key=self._rarities.__getitem__)[:count]
        return {self._words[place]: 10 ** (-self._rarities[place] / 100) for place in best}

    def _probability(self, word: str) -> float:
        place = bisect_left(self._words, word)
        return 10 ** (-self._rarities[place] / 100) if self._words[place : place + 1] == [word] else 0.0
