"""A damaged file either opens, and then holds together, or is refused with an InputError."""

import os
import random

import pytest

from bcid.errors import InputError
from bcid.recordings.edf_writer import write_edf
from bcid.recordings.reader import open_recording
from bcid.recordings.table_writer import write_csv
from bcid.recordings.xdf_writer import write_xdf
from tests.standins.lab_recorder import lab_recorder_file
from tests.support.recordings import competition_iv, eventful, noise, saved, thinkgear_capture

ROUNDS = 4000 if os.environ.get("BCID_FUZZ") == "long" else 80
NASTY = [
    *(
        b"\0",
        b"\xff" * 8,
        b"\xff\xff\xff\x7f",
        b"\0\0\0\0\0\0\xf0\x7f",
        b"\n",
        b'"',
        b",",
        b";",
        b":",
        b"-",
        b"0",
    ),
    *(b"nan", b"inf", b"1e308", b"99999999", b"-1", b"1e-300", b"\x14", b"\x08"),
]


def exported(path, write):
    write_xdf(path, *eventful())
    write(other := path.with_name("other"), open_recording(path))
    return other


def rows(first, last):
    return [[*first(n), *row, *last(n)] for n, row in enumerate(noise(60, 8))]


SITES = "AF3,F7,F3,FC5,T7,P7,O1,O2"
MAKERS = {
    "edf": lambda path: exported(path, write_edf),
    "csv": lambda path: exported(path, write_csv),
    "own xdf": lambda path: write_xdf(path, *eventful()) or path,
    "other xdf": lab_recorder_file,
    "matlab": competition_iv,
    "packed matlab": lambda path: competition_iv(path, True),
    "thinkgear": thinkgear_capture,
    "openbci": lambda path: saved(
        path,
        ["%OpenBCI", "%Sample Rate = 250 Hz", *rows(lambda n: [n], lambda n: [0, 0, 0, f"1:00:00.{n:03}"])],
    ),
    "emotiv": lambda path: saved(
        path,
        [
            "title:a, sampling rate:eeg_128;mot_64",
            f"Timestamp,EEG.Counter,{SITES},MarkerIndex,MOT.Q0,MOT.Q1,MOT.Q2,MOT.Q3",
            *rows(lambda n: [n / 128, n], lambda n: ["", 1, 0, 0, n / 100]),
        ],
    ),
    "no header": lambda path: saved(path, rows(lambda n: [n / 128], lambda n: ["left"]), "\t"),
}


def damaged(data, dice):
    data = bytearray(data)
    for _ in range(dice.choice([1, 1, 2, 8])):
        at = dice.choice(
            [dice.randrange(len(data) + 1), dice.randrange(900), max(0, len(data) - dice.randrange(900))]
        )
        piece = dice.choice([dice.randbytes(dice.choice([1, 4])), dice.choice(NASTY), dice.choice(NASTY)])
        data[at : at + dice.choice([len(piece)] * 4 + [0, 40, len(data)])] = piece
    return data


@pytest.mark.parametrize("kind", MAKERS)
def test_fuzz_recordings(tmp_path, kind):
    path = MAKERS[kind](tmp_path / "file")
    whole, opened = path.read_bytes(), 0
    for seed in range(ROUNDS):
        path.write_bytes(damaged(whole, random.Random(seed)))
        try:
            recording = open_recording(path)
            chunks = list(recording.chunks())
        except InputError:
            continue
        opened += 1
        assert sum(len(chunk.data) for chunk in chunks) == recording.samples, seed
        assert all(0 <= chunk.gap < 1e30 for chunk in chunks), seed
        assert all(abs(marker.t) + marker.duration < float("inf") for marker in recording.markers), seed
    assert opened
