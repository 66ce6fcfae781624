"""Whether a model is usable, in plain words."""

from collections import Counter
from collections.abc import Sequence

from scipy.special import stdtrit

from bcid.events import NEUTRAL, Json
from bcid.training.cued import Cue
from bcid.training.scoring import wilson

Z_99 = 2.326  # one-sided
LUCK = 0.001  # strict, because folds share their training data and so luck in one spreads to the others
LEAST_CUES, LEAST_REST_S = 4, 10.0
LEAST_HIT, HITS_PER_WRONG = 0.15, 3

MORE_SKILL = (
    "Check that the electrodes, above all those near C3 and C4, have good contact; imagine the feel of a "
    "movement rather than its look; try fewer or other commands, such as both fists against both feet; and "
    "record more runs. Many people cannot drive this paradigm at all: blinks, SSVEP or P300 may suit better."
)


def _beats_chance(scores: Json) -> bool:
    """Two tests over cues: the binomial one guards against few cues, and Student's against uneven ones."""
    margin = stdtrit(scores["trials"] - 1, 1 - LUCK) * scores["standard_error"]
    least = min(wilson(scores["accuracy"], scores["trials"], Z_99)[0], scores["accuracy"] - margin)
    return bool(least > scores["chance"])


def _flaw(scores: Json, cues: Sequence[Cue]) -> str | None:
    counts = Counter(cue.name for cue in cues if cue.name != NEUTRAL)
    rarest, count = counts.most_common()[-1]
    if count < LEAST_CUES:
        return (
            f"'{rarest}' was cued {count} time{'s' * (count > 1)}, too few to tell a thought from what else "
            f"differed then. Record at least {LEAST_CUES} cues of each command, better 15, in mixed order."
        )
    if scores["rest_s"] < LEAST_REST_S:
        return (
            f"there {'is too little' if scores['rest_s'] else 'is no'} rest to set its threshold by, so it "
            "would command while the user rests. Record a minute of neutral cues, or name the marker that "
            "means rest, as in --label T0=neutral."
        )
    cause, share = max(scores["gated"].items(), key=lambda item: item[1], default=("", 0))
    cure = MORE_SKILL
    if sum(scores["gated"].values()) > 0.3:
        cure = f"{share:.0%} of the signal was lost to {cause}: sit still and relaxed, and record again."
    if not _beats_chance(scores):
        return (
            f"its accuracy of {scores['accuracy']:.0%} on so many trials does not clearly beat chance. {cure}"
        )
    if scores["hit"] < LEAST_HIT:
        return (
            f"it beats chance, but commands look so like rest that only {scores['hit']:.0%} of them get "
            f"through. A higher --false-per-min lets more through, and more false ones. {cure}"
        )
    if scores["hit"] < HITS_PER_WRONG * scores["wrong"]:
        return f"it gives {scores['wrong']:.0%} wrong commands beside {scores['hit']:.0%} right ones. {cure}"
    return None


def judge_model(scores: Json, cues: Sequence[Cue]) -> tuple[bool, str]:
    if flaw := _flaw(scores, cues):
        return False, f"Not usable: {flaw}"
    return True, (
        f"Usable: on trials that it did not train on, {scores['hit']:.0%} of cues gave the right command and "
        f"{scores['wrong']:.0%} a wrong one. It will sometimes command at rest, so keep a stop within reach."
    )
