import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.events import Decision, Gesture
from bcid.wire.cortex import CortexStream
from tests.standins.cortex import CALM, COLUMNS, Epoc
from tests.support.sources import events, samples

BLINK = ["blink", *CALM[1:]]


class Session:
    def __init__(self, *streams):
        self.epoc, self.n, self.chunks = Epoc(), 0, []
        self.columns = {name: COLUMNS[name] for name in (*streams, "dev")}
        self.stream = CortexStream(self.columns, {"eegRate": 128, "memsRate": 64}, min_power=0.3)

    def play(self, seconds, delay=0.0, **state):
        vars(self.epoc).update(state)
        for _ in range(round(seconds * 128)):
            for message in self.epoc.messages(self.n, self.columns):
                self.chunks += self.stream.feed(message, self.n / 128 + delay)
            self.n += 1
        return self

    def found(self, kind):
        return [event for _, event in events(self.chunks, 128) if isinstance(event, kind)]

    @property
    def gaps(self):
        return [round(chunk.gap * 128) for chunk in self.chunks if chunk.gap]


def test_lost_and_made_up_samples_are_gaps():
    session = Session("eeg").play(1.5)
    session.n += 3
    session.play(0.5).play(2 / 128, interpolated=1).play(0.5, interpolated=0)
    assert session.gaps == [3]
    session.play(1 + 4 / 128, interpolated=1).play(0.5, interpolated=0)
    assert session.gaps == [3, 128]


def test_samples_that_were_held_up_are_late():
    session = Session("eeg").play(1).play(1, delay=2)
    assert [chunk.late for chunk in session.chunks] == [False] * 16 + [True] * 16


def test_an_older_gyro_is_centred_and_scaled():
    stream = CortexStream({"eeg": COLUMNS["eeg"], "mot": ["GYROX", "GYROY"]}, {"memsRes": 14}, 0.3)
    stream.feed({"mot": [8192, 12288], "time": 0}, 0)
    (chunk,) = [chunk for n in range(8) for chunk in stream.feed(Epoc().messages(n, ["eeg"])[0], 0)]
    assert chunk.gyro[0].tolist() == [0, 250, 0]


@pytest.mark.parametrize("streams", [("com",), ("com", "fac"), ("eeg", "com")])
def test_commands_are_voted_once_a_second_and_keep_time(streams):
    session = Session(*streams).play(2, com=["push", 0.8]).play(1, com=["push", 0.1])
    session.play(0.25, com=["left", 1]).play(1.25, com=["neutral", 0])
    assert [decision.label for decision in session.found(Decision)] == ["push", "push", "neutral", "neutral"]
    assert len(samples(session.chunks)) / 128 == pytest.approx(4.5, abs=0.13)


def test_a_headset_that_is_off_the_head_commands_nothing():
    session = Session("com", "fac").play(3.5, com=["push", 1], fac=[*CALM[:3], "smile", 1], grades=[0] * 14)
    assert session.found(Decision) == [Decision(0, "neutral", gated=True)] * 3
    assert session.found(Gesture) == []


def test_a_command_ends_as_soon_as_contact_does():
    session = Session("com").play(1.4, com=["push", 1]).play(0.3, grades=[0] * 14)
    assert session.found(Decision) == [Decision(0, "push"), Decision(0, "neutral", gated=True)]


def test_a_command_ends_when_its_stream_does():
    session = Session("eeg", "com").play(1, com=["push", 1])
    session.columns = {"eeg": COLUMNS["eeg"]}
    assert session.play(1).found(Decision) == [Decision(0, "push"), Decision(0, "neutral", gated=True)]


@pytest.mark.parametrize(
    ("script", "names"),
    [
        ([(0.1, BLINK)], []),
        ([(0.1, BLINK), (0.2, CALM)] * 2, ["double_blink"]),
        ([(0.1, BLINK), (0.2, CALM)] * 4, ["triple_blink"]),
        ([(0.1, ["winkL", *CALM[1:]])], ["wink_left"]),
        ([(2, [*CALM[:3], "smirkLeft", 0.9])], ["smirk_left"]),
        ([(0.1, [*CALM[:3], "clench", 0.9]), (1, ["lookL", "frown", 0.1, "neutral", 1])], []),
    ],
)
def test_expressions(script, names):
    session = Session("fac").play(1)
    for seconds, face in [*script, (1.5, CALM)]:
        session.play(seconds, fac=face)
    assert [gesture.name for gesture in session.found(Gesture)] == names


JUNK = st.recursive(st.none() | st.floats() | st.integers() | st.text(max_size=5), st.lists, max_leaves=5)


@given(st.lists(st.tuples(st.integers(0, 18), JUNK), max_size=40), st.booleans())
def test_fuzz_messages(faults, eeg):
    session = Session(*["eeg"] * eeg, "mot", "com", "fac").play(0.1)
    for place, junk in faults:
        for message in session.epoc.messages(0, session.columns):
            name, values = next(iter(message.items()))
            changed = [junk if n == place % len(values) else value for n, value in enumerate(values)]
            for wrong in ({name: changed}, {name: junk}, {"time": junk}):
                session.chunks += session.stream.feed(message | wrong, 0)
    before = len(session.chunks)
    assert len(session.play(1).chunks) > before and np.isfinite(samples(session.chunks)).all()
