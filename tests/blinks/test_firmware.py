import random
import re

import pytest

from tests.standins.uno import Uno, build

LEFT, RIGHT = (5, 2, 4), (6, 7, 8)  # enable, ahead, astern


@pytest.fixture(scope="module")
def sketch(tmp_path_factory):
    return build("drive", tmp_path_factory.mktemp("firmware"))


@pytest.fixture
def board(sketch):
    with Uno(sketch) as uno:
        yield uno


def wheels(board):
    pins = board.pins
    return tuple(
        pins[enable] * (pins[ahead] - pins[astern]) // 255 for enable, ahead, astern in (LEFT, RIGHT)
    )


def test_it_starts_still_and_each_frame_turns_the_wheels_its_way(board):
    assert board.changes == []
    frames = {
        b"1128\n": (128, 128),
        b"2064\n": (-64, 64),
        b"3255\n": (255, -255),
        b"0200\n": (0, 0),
        b"4001\n": (-1, -1),
        b"0000\n": (0, 0),
    }
    for frame, expected in frames.items():
        board.run(3, frame)
        assert wheels(board) == expected, frame
    assert not any(board.pins.values())


def test_the_power_is_cut_between_directions(board):
    for frame in (b"1200\n", b"4200\n", b"2200\n", b"3200\n"):
        board.run(3, frame)
    for enable in (LEFT[0], RIGHT[0]):
        assert [level for _, pin, level in board.changes if pin == enable] == [200, 0] * 3 + [200]


@pytest.mark.parametrize(
    "afterwards", [b"", b"1256\n9100\n11x0\n" * 25, b"1" * 400], ids=["silence", "bad", "flood"]
)
def test_it_stops_300_ms_after_the_last_good_frame(board, afterwards):
    for _ in range(5):
        board.run(100, b"1100\n")
    assert [level for _, pin, level in board.changes if pin == LEFT[0]] == [100]
    last_frame = board.ms - 99
    for _ in range(3):
        board.run(80, afterwards)
    assert not any(board.pins.values())
    assert board.changes[-1][0] - last_frame == pytest.approx(300, abs=2)
    board.run(5, b"\n2050\n")
    assert wheels(board) == (-50, 50)


def test_malformed_frames_change_nothing(board):
    board.run(3, b"1100\n")
    seen = len(board.changes)
    board.run(30, b"\n2\n200\n22000\n5100\n2256\n2999\n2-10\n2 10\nx2100\n2100\r\n21\x0000\n\xb2100\n")
    assert len(board.changes) == seen


def test_fuzz_only_a_good_frame_changes_the_wheels(board):
    rng, expected = random.Random(3), (0, 0)
    ways = [(0, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]
    for _ in range(200):
        line = bytes(rng.choices(b"0011223459/:\r\xff", k=rng.choice([3, 4, 4, 4, 5])))
        if re.fullmatch(rb"[0-4]\d{3}", line) and int(line[1:]) <= 255:
            expected = tuple(way * int(line[1:]) for way in ways[line[0] - ord("0")])
        board.run(2, line + b"\n")
        assert wheels(board) == expected, line
