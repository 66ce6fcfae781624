import math

import numpy as np
import pytest

from bcid.blocks import Timing
from bcid.commands import Order, Stop, Switch
from bcid.controls.board import Board
from bcid.engine import Engine, Parts, decode
from bcid.errors import BcidError
from bcid.events import Chunk, Event, HeadMotion, Request, StreamInfo, Tick
from bcid.recordings.recording import Recording
from tests.support.parts import INFO, Latch, Puppet, Rig, drives, sent

PAIR = StreamInfo(("C3", "spare"), 64.0)


def noise(seconds, channels=1):
    return np.random.default_rng(0).normal(0, 10, (round(64 * seconds), channels))


@pytest.mark.parametrize(("decoders", "good"), [({"puppet": Puppet()}, True), ({}, False)])
def test_a_dead_channel_counts_only_if_it_is_in_use_and_with_no_decoder_all_are(decoders, good):
    engine = Engine(Parts(decoders))
    assert engine.t == 0
    engine.start(PAIR)
    engine.feed(Chunk(noise(3, 2) * [1, 0]))
    assert (engine.gate.signal_fault is None) == good


@pytest.mark.parametrize(("channel", "gap"), [(0, True), (1, False)])
def test_a_decoder_sees_no_missing_value_and_starts_afresh_after_one_of_its_own(channel, gap):
    decoder, blocks, data = Puppet(), [], noise(1 / 8, 2)
    decoder.step = lambda block: blocks.append(block) or []
    data[3, channel] = math.nan
    engine = Engine(Parts({"puppet": decoder}))
    engine.start(PAIR)
    engine.feed(Chunk(data))
    assert np.isfinite(blocks[0].data).all()
    assert bool(blocks[0].gap) == gap


def test_the_gyro_reaches_the_controls_except_in_a_dropout():
    rig = Rig({"latch": (latch := Latch())}).armed()
    for value in (2.0, math.nan):
        rig.run(1 / 8, gyro=np.full((8, 3), value))
    assert [event.rates for event in latch.heard if isinstance(event, HeadMotion)] == [(2, 2, 2)]


@pytest.mark.parametrize(("before", "after"), [("frozen", "frozen"), (None, "no samples")])
def test_time_with_no_signal_keeps_the_cause_of_a_hold(before, after):
    rig = Rig().armed()
    if before:
        rig.engine.fault(before)
    rig.engine.idle(1)
    assert rig.gate.reason == after


def test_only_a_control_that_is_part_of_a_calibration_sends_during_one():
    class Lights(Latch):
        works_while_paused = True

        def handle(self, event):
            return [Order("house", Switch("lamp"))]

    rig = Rig({"lights": Lights()})
    rig.engine.paused = True
    assert Switch("lamp") in sent(rig.run(1 / 8), "house")


def test_a_stop_resets_neither_its_sender_nor_the_controls_of_other_actuators():
    class Brake(Latch):
        def examples(self):
            return [Order("arm", Stop())]

        def handle(self, event):
            self.heard.append(self.on)
            self.on = True
            return self.examples()

    rig = Rig({"brake": (brake := Brake()), **Rig().engine.parts.controls}).armed()
    assert drives(rig.run(2, "left"))
    assert all(brake.heard[-8:])


def test_a_suspended_control_gets_requests_and_nothing_else_and_sends_nothing():
    menu, latch = Latch(), Latch()
    menu.suspends, latch.on = frozenset({"latch"}), True
    board = Board({"menu": menu, "latch": latch}, lambda *failure: pytest.fail(str(failure)))
    request = Request(0, "latch", "transform", {})
    assert board.handle("latch", Tick(0, 1)) == board.handle("latch", request) == []
    assert latch.heard == [request]


def test_each_control_recalls_only_its_own_memory():
    first, second, recalled, failures = Latch(), Latch(), [], []
    first.recall = second.recall = recalled.append
    Board({"a": first, "b": second}, lambda *failure: failures.append(failure)).recall({"b": {"text": "hi"}})
    assert (recalled, failures) == ([{"text": "hi"}], [])


@pytest.mark.parametrize(("timing", "ticks"), [(None, 24), (Timing(tick_rate=16), 48)])
def test_decode_gives_events_at_its_timing_and_stops_at_a_decoder_that_fails(timing, ticks):
    recording, decoder = Recording.from_array("noise", INFO, noise(3)), Puppet()
    events = list(decode(recording, [decoder], timing))
    assert all(isinstance(event, Event) for event in events)
    assert sum(isinstance(event, Tick) for event in events) == ticks
    decoder.broken = True
    with pytest.raises(BcidError, match="the puppet decoder failed"):
        list(decode(recording, [decoder], timing))
