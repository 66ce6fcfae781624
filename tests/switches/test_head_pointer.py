import json

import numpy as np
import pytest

from bcid.events import HeadMotion, Request
from tests.support.bench_control import Bench

OFFSET = np.array([2.0, -3.5, 4.0])


class Head(Bench):
    def __init__(self, **table):
        super().__init__("head-pointer", actuator="desk", **table)
        self._noise = np.random.default_rng(0)

    def turn(self, rates, seconds, creep=0.0):
        def motion(_):
            noise = self._noise.normal(0, 0.25, 3)
            return [HeadMotion(self.t, tuple(OFFSET + rates + noise + creep * self.t))]

        return self.wait(seconds, motion)

    def still(self, seconds):
        return self.turn([0, 0, 0], seconds)

    @property
    def place(self):
        return sum(move.dx for move in self.sent), sum(move.dy for move in self.sent)

    @property
    def clicks(self):
        return sum(move.click is not None for move in self.sent)


def test_turning_moves_the_pointer_and_turning_back_returns_it():
    head = Head().still(2).turn([0, 5, -10], 1).still(1)
    assert head.place == pytest.approx((300, 150), abs=12)
    assert head.turn([0, -5, 10], 1).still(1).place == pytest.approx((0, 0), abs=12)


def test_a_gyro_whose_offset_creeps_moves_nothing_in_ten_minutes():
    assert Head().turn([0, 0, 0], 600, creep=0.01).sent == []


def test_a_jump_in_the_offset_stops_drifting_within_seconds():
    head = Head().still(2).turn([0, 0, 3], 30)
    assert max(head.times) < 8


def test_a_transform_mixes_the_axes():
    head = Head(axes=["x", "y"], transform=[[0.01, 0.02], [-0.03, 0]], screen=[1000, 1000])
    assert head.still(2).turn([10, 5, 0], 1).place == pytest.approx((200, -300), abs=10)


def test_a_calibrated_transform_is_remembered_and_nonsense_is_not():
    head = Head(screen=[1000, 1000])
    head.give(Request(0, "mouse", "transform", {"axes": ["x", "z"], "transform": [[0, 0.01], [0.02, 0]]}))
    head.give(Request(0, "mouse", "transform", {"axes": ["x", "z"], "transform": [[1e99, 0], [0, 0]]}))
    again = Head(screen=[1000, 1000])
    again.control.recall(json.loads(json.dumps(head.control.memory())))
    assert again.still(2).turn([10, 0, 10], 1).place == pytest.approx((100, 200), abs=8)


def test_dwelling_clicks_once_for_each_place():
    head = Head(dwell_s=1).still(5)
    assert head.clicks == 0
    assert head.turn([0, 0, 10], 1).still(0.875).clicks == 0
    assert head.still(9).clicks == 1
    assert head.turn([0, 0, 10], 1).still(2).clicks == 2


def test_a_lost_gyro_is_not_a_dwell():
    assert Head(dwell_s=1).still(2).turn([0, 0, 10], 1).wait(5).still(5).clicks == 0


def test_a_gesture_clicks():
    assert Head(click={"gesture": "double_blink"}).gesture().clicks == 1


def test_after_a_reset_it_waits_for_a_still_head():
    head = Head().still(2)
    head.control.reset()
    for rate in (10, 20, 5, 15):
        head.turn([0, 0, rate], 0.5)
    assert (head.sent, head.view["ready"]) == ([], False)
