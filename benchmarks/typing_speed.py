"""How long a simulated user takes to type, on each layout: python benchmarks/typing_speed.py [TEXT_FILE...]

The user sees only what a page shows, reacts late, and in each case works the real control tick by tick.
"""

import random
import re
import sys
from pathlib import Path

from bcid.controls.keyboard import TypingControl, TypingSettings
from bcid.events import Decision, Gesture, Tick
from bcid.settings import parse

DT = 1 / 8
REACTION_TICKS = (1, 4)
PATIENCE_S = 200  # a character
GESTURE_S = 1.25
CHARACTERS = 2000
SWITCHES = {"thought": {"decision": "push"}, "gesture": {"gesture": "double_blink"}}
LAYOUTS = {
    "alphabet": {"layout": "alphabet"},
    "frequency, no words": {"layout": "frequency", "word_columns": 0},
    "frequency, 5 words": {"layout": "frequency", "word_columns": 1},
    "frequency, 10 words": {"layout": "frequency", "word_columns": 2},
}
EVERYDAY = """Good morning. I slept badly because my left shoulder hurt. Could you move the pillow a little
higher? Thank you. What time is the nurse coming today? I would like some tea and toast before she gets here.
Please open the window and turn off the radio. Did my daughter call last night? Tell her that I am feeling
better and that I want to see the children on Sunday. The battery in the chair is getting low. Can we go
outside after lunch if it stops raining? I need my glasses. They should be on the table in the kitchen."""


def typable(text):
    """What the grid can type of it."""
    words = re.sub(r"[^a-z.?]+", " ", text.lower().replace("'", "").replace("!", "."))
    return re.sub(r" ?([.?])[.? ]*", r"\1 ", words).lstrip(".? ")[:CHARACTERS].rpartition(" ")[0]


def wanted_cell(view, goal):
    text, columns = view["text"], view["columns"]
    cells = {
        (key, c < view["word_columns"]): (c, r)
        for c, keys in enumerate(columns)
        for r, key in enumerate(keys)
    }
    if text.endswith(" ") and goal.startswith(text[:-1]) and goal[len(text) - 1] in ".?":
        return cells[goal[len(text) - 1], False]
    if not goal.startswith(text):
        return cells["backspace", False]
    word = re.match("[a-z]*", goal[len(re.sub("[a-z]*$", "", text)) :])[0]
    if word and (word, True) in cells:
        return cells[word, True]
    return cells[goal[len(text)].replace(" ", "space"), False]


class User:
    """`lapses` is the share of votes that miss a thought, or of gestures that go unseen."""

    def __init__(self, switch, lapses, seed):
        self.signs = {"thought": self._think, "gesture": self._blink}[switch]
        self._lapses, self._chance = lapses, random.Random(seed)
        self._wish = self._acting = False
        self._reacts_in = self._ballots = 0
        self._began = None

    def look(self, view, cell):
        bar = view["bar"]
        lit = view["column"] == cell[0] and view["row"] in (None, cell[1])
        # After a selection the bar must come down: all the way for a column, under the line for a row.
        ready = self._wish or view["row"] is not None or bar["level"] < bar["release_below"]
        wish = lit and ready and bar["level"] <= bar["select_above"]
        if wish != self._wish:
            self._wish, self._reacts_in = wish, self._chance.randint(*REACTION_TICKS)
        self._reacts_in -= 1
        if self._reacts_in < 0:
            self._acting = self._wish

    def _think(self, tick):
        self._ballots += self._acting
        if tick % 8 == 0:
            seen, self._ballots = self._ballots > 4 and self._chance.random() >= self._lapses, 0
            yield Decision(tick * DT, "push" if seen else "neutral")

    def _blink(self, tick):
        t = tick * DT
        if self._began is None:
            self._began = t if self._acting else None
        elif t - self._began >= GESTURE_S:
            if self._chance.random() >= self._lapses:
                yield Gesture(t, "double_blink", self._began)
            self._began, self._wish, self._acting = None, False, False


def seconds_to_type(goal, switch, layout, lapses=0.0, seed=0):
    """Mistakes are corrected, and their time counts."""
    control = TypingControl(parse(TypingSettings, {"switch": SWITCHES[switch], **LAYOUTS[layout]}))
    user, text = User(switch, lapses, seed), None
    for tick in range(1, round(PATIENCE_S * len(goal) / DT)):
        view = control.view()
        if view["text"] != text:
            text = view["text"]
            if text.rstrip() == goal:
                return tick * DT
            cell = wanted_cell(view, goal)
        user.look(view, cell)
        for event in [*user.signs(tick), Tick(tick * DT, DT)]:
            control.handle(event)
    raise RuntimeError(f"the user got stuck after {text!r}")


def main(paths):
    texts = {Path(path).name: Path(path).read_text() for path in paths} or {"everyday": EVERYDAY}
    for name, text in texts.items():
        goal = typable(text)
        print(f"{name}, {len(goal)} characters: seconds a character, and share of the alphabet's time")
        for switch in SWITCHES:
            for lapses in (0.0, 0.1):
                times = {layout: seconds_to_type(goal, switch, layout, lapses) for layout in LAYOUTS}
                cells = (f"{k} {s / len(goal):.1f} ({s / times['alphabet']:.2f})" for k, s in times.items())
                print(f"  {switch}, {lapses:.0%} lapses:", "; ".join(cells), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
