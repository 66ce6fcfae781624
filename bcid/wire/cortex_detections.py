"""Cortex's own mental commands as Decisions, and its facial expressions as Gestures."""

import re
from collections import Counter

from bcid.events import NEUTRAL, Decision, Event, Gesture, Json

COMMANDS_PER_S = 8
HOLD_S = 0.25  # an expression that is shorter is a twitch
BLINK_PAUSE_S = 0.7  # ends a run of blinks
WINKS = {"winkL": "wink_left", "winkR": "wink_right"}


def _name(action: object) -> str:
    """`smirkLeft` is `smirk_left`."""
    if not isinstance(action, str) or not re.fullmatch(r"\w{1,40}", action):
        raise ValueError(action)
    return re.sub("(?<=[a-z])(?=[A-Z])", "_", action).lower()


class Detections:
    """Keeps time by the samples. Cortex goes on guessing when the headset is off, so that is ignored."""

    def __init__(self, min_power: float, *, decides: bool) -> None:
        self.worn = False
        self._min_power, self._decides = min_power, decides
        self._t, self._next_vote = 0.0, 1.0
        self._ballots: Counter[str] = Counter()
        self._commanding = False
        self._showing: dict[str, float] = {}  # each action on the face, and when it began
        self._told: set[str] = set()
        self._blinks, self._first_blink, self._last_blink = 0, 0.0, 0.0
        self._due: list[tuple[str, float]] = []

    def command(self, row: Json) -> None:
        if self.worn:
            self._ballots[_name(row["act"]) if row["pow"] >= self._min_power else NEUTRAL] += 1

    def face(self, row: Json) -> None:
        eyes = row["eyeAct"]
        shown = {_name(row[f"{part}Act"]) for part in "ul" if row[f"{part}Pow"] >= self._min_power}
        shown |= {"blink" if eyes == "blink" else WINKS.get(eyes, NEUTRAL)}
        shown = shown - {NEUTRAL} if self.worn else set()
        if "blink" in shown:
            self._first_blink = self._first_blink if self._blinks else self._t
            self._blinks += "blink" not in self._showing
            self._last_blink = self._t
        self._showing = {name: self._showing.get(name, self._t) for name in sorted(shown)}
        self._told &= shown
        for name, since in self._showing.items():
            held = name in WINKS.values() or self._t - since >= HOLD_S
            if held and name != "blink" and name not in self._told:
                self._told.add(name)
                self._due = [*self._due[-7:], (name, since)]

    def advance(self, seconds: float, *, gap: bool) -> tuple[Event, ...]:
        """The events of the next `seconds` of signal, timed from their start."""
        if gap or not self.worn:
            self._ballots, self._blinks, self._due = Counter(), 0, []
            self._told = set(self._showing)
        if self._blinks and self._t - self._last_blink > BLINK_PAUSE_S:
            if self._blinks > 1:  # a single blink is no gesture: everybody blinks
                self._due.append(("double_blink" if self._blinks == 2 else "triple_blink", self._first_blink))
            self._blinks = 0
        events: list[Event] = [Gesture(0.0, name, start - self._t) for name, start in self._due]
        self._due = []
        self._t += seconds
        due = self._t >= self._next_vote
        if (due and self._decides) or (self._commanding and not self.worn):
            events.append(decision := self._vote())
            self._commanding = decision.label != NEUTRAL
        self._next_vote += due
        return tuple(events)

    def _vote(self) -> Decision:
        ballots, self._ballots = self._ballots, Counter()
        for label, count in ballots.most_common(1):
            if 2 * count > max(COMMANDS_PER_S, ballots.total()):
                return Decision(0.0, label)
        return Decision(0.0, NEUTRAL, gated=2 * ballots.total() <= COMMANDS_PER_S)
