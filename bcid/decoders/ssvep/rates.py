"""Flicker rates: their names, and what they may be mistaken for."""

import itertools
import re
from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, Field

MAINS = (50.0, 60.0)
USUAL_ALPHA = (9.0, 11.5)
ALPHA_MARGIN_HZ = 1.0
CLASH_HZ = 0.4  # about what a window of a few seconds can tell apart
SLOWEST, FASTEST, MOST_LIGHTS = 5.0, 45.0, 12
_LABEL = re.compile(r"([0-9]{1,3}(?:\.[0-9]+)?) ?hz", re.IGNORECASE)


def _distinct(rates: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(map(label_of, rates))) < len(rates):
        raise ValueError("give each light a rate of its own.")
    return rates


Rates = Annotated[
    tuple[Annotated[float, Field(ge=SLOWEST, le=FASTEST)], ...],
    Field(max_length=MOST_LIGHTS),
    AfterValidator(_distinct),
]


def label_of(rate: float) -> str:
    return f"{rate:g} Hz"


def rate_of(label: str) -> float | None:
    return float(match[1]) if (match := _LABEL.fullmatch(label.strip())) else None


def clashes(rates: Sequence[float], alpha: float | None) -> list[str]:
    """A sentence for each rate that is badly chosen. `alpha` is the person's own peak, where it is known."""
    found = [
        f"{_harmonic(rate, n)} falls on {mains:g} Hz mains, so it is not used."
        for rate, n, mains in itertools.product(rates, (1, 2, 3), MAINS)
        if abs(n * rate - mains) < CLASH_HZ
    ]
    for slow, fast in itertools.combinations(sorted(rates), 2):
        found += [
            f"{_harmonic(slow, n)} and {_harmonic(fast, m)} are too close to tell apart."
            for n, m in ((1, 1), (2, 1), (3, 1), (3, 2))
            if abs(n * slow - m * fast) < CLASH_HZ
        ]
    low, high = (alpha - ALPHA_MARGIN_HZ, alpha + ALPHA_MARGIN_HZ) if alpha else USUAL_ALPHA
    whose = f"this person's alpha rhythm ({alpha:.1f} Hz)" if alpha else "most people's alpha rhythm"
    return found + [
        f"{_harmonic(rate, n)} is near {whose}, so resting may give commands."
        for rate, n in itertools.product(rates, (1, 2))
        if low <= n * rate <= high
    ]


def _harmonic(rate: float, n: int) -> str:
    return label_of(rate) if n == 1 else f"{n} × {label_of(rate)}"
