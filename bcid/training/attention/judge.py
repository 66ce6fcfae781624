"""Says whether a person can steer their attention, from levels on time that was held out."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.stats import mannwhitneyu

from bcid.events import Array, Json
from bcid.training.cued import Cue

CONCENTRATE = "concentrate"
THRESHOLD = 60  # the top of normal, where a chair starts
LEAST_AUC, LEAST_HIT, MOST_FALSE, LEAST_RATIO, MOST_CHANCE, LEAST_KNOWN = 0.75, 0.4, 0.2, 3, 0.05, 0.5


def sides(values: Mapping[Cue, Array], cues: Sequence[Cue]) -> tuple[Array, Array]:
    """The known rows while concentrating, and those at rest."""

    def rows(concentrating: bool) -> Array:
        chosen = [values[cue] for cue in cues if (cue.name == CONCENTRATE) == concentrating]
        joined = np.concatenate(chosen)
        return joined[~np.isnan(joined).any(axis=tuple(range(1, joined.ndim)))]

    return rows(True), rows(False)


def auc(high: Array, low: Array) -> float:
    """The chance that one of `high` exceeds one of `low`."""
    if not len(high) or not len(low):
        return 0.5
    low = np.sort(low)
    return float(
        (np.searchsorted(low, high, "left") + np.searchsorted(low, high, "right")).mean() / 2 / len(low)
    )


def score(levels: Mapping[Cue, Array]) -> Json:
    """`levels` has one for each tick, and NaN where it is unknown."""
    cues = list(levels)
    focused, resting = sides(levels, cues)
    focused_ticks = sum(len(levels[cue]) for cue in cues if cue.name == CONCENTRATE)
    # Neighbouring ticks share their samples, so chance is judged on one figure for each stretch.
    middles = {
        cue: np.nanmedian(v, keepdims=True) if np.isfinite(v).any() else v for cue, v in levels.items()
    }
    high, low = sides(middles, cues)
    chance = mannwhitneyu(high, low, alternative="greater").pvalue if len(high) and len(low) else 1.0
    figures = {
        "auc": auc(focused, resting),
        "hit": np.sum(focused > THRESHOLD) / max(1, focused_ticks),
        "false": np.sum(resting > THRESHOLD) / max(1, len(resting)),
        "known": (len(focused) + len(resting)) / max(1, sum(map(len, levels.values()))),
        "chance": np.nan_to_num(chance, nan=1.0),
    }
    return {name: round(float(figure), 3) for name, figure in figures.items()}


def flaw(scores: Json, fewest_cues: int) -> str | None:
    if scores["known"] < LEAST_KNOWN:
        return (
            "attention was unknown most of the time. Seat the electrode firmly, keep the jaw and brow "
            "loose, and calibrate again."
        )
    separate = scores["auc"] >= LEAST_AUC and scores["chance"] <= MOST_CHANCE
    steers = scores["hit"] >= max(LEAST_HIT, LEAST_RATIO * scores["false"]) and scores["false"] <= MOST_FALSE
    if not (separate and steers):
        return (
            "concentrating is not told from resting well enough to set a speed. That is common. Try harder "
            "sums, a longer --window or the other --use; or drive with a button or a scanning control."
        )
    if fewest_cues < 2:
        return (
            "one stretch of each state cannot tell attention from a shift of the headset. "
            "Record two or more of each, in turn."
        )
    return None
