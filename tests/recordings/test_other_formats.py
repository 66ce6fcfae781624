import json
import os
import struct
import subprocess
import sys
import zlib

import mne
import numpy as np
import pytest
from scipy.io import savemat

from bcid.errors import InputError
from bcid.recordings.limits import CUT_OFF, MAX_FILE_BYTES
from bcid.recordings.reader import open_recording
from tests.support.recordings import competition_iv, gaps_of, marks, noise, thinkgear_capture


@pytest.mark.parametrize("compressed", [False, True])
def test_competition_iv_set_1(tmp_path, compressed):
    recording = open_recording(competition_iv(tmp_path / "a.mat", compressed))
    assert (recording.info.channels, recording.info.rate) == (("C3", "Cz", "CFC4"), 100)
    np.testing.assert_allclose(recording.load(), noise(1000).round(1))
    assert marks(recording) == [(1, "left", 4), (6, "foot", 4)]


def test_competition_iii_set_v(tmp_path):
    savemat(
        tmp_path / "a.mat", {"X": noise(1024, 32), "Y": np.repeat([7, 2], 512)[:, None], "nfo": {"fs": 512}}
    )
    recording = open_recording(tmp_path / "a.mat")
    assert (recording.info.channels[::31], recording.info.rate) == (("Fp1", "Cz"), 512)
    np.testing.assert_array_equal(recording.load(), noise(1024, 32))
    assert marks(recording) == [(0, "words", 1), (1, "left", 1)]


@pytest.mark.parametrize(
    ("content", "said"), [({"X": noise(9, 96)}, "only spectra"), ({"a": 1}, "no table `cnt`")]
)
def test_a_matlab_file_without_raw_eeg_is_refused(tmp_path, content, said):
    savemat(tmp_path / "a.mat", content)
    with pytest.raises(InputError, match=said):
        open_recording(tmp_path / "a.mat")


def test_a_matlab_file_that_would_unpack_to_gigabytes_is_refused(tmp_path):
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(1000))
    head = competition_iv(path := tmp_path / "a.mat").read_bytes()[:128]
    path.write_bytes(head + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match="limit of 512 MiB"):
        open_recording(path)


@pytest.fixture
def fif(tmp_path):
    info = mne.create_info(["C3", "Cz", "EOG"], 200.0, ["eeg", "eeg", "eog"])
    raw = mne.io.RawArray(noise(9000).T / 1e6, info, first_samp=500, verbose="error")
    raw.set_annotations(mne.Annotations([1.0], [2.0], ["left"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    return tmp_path / "a_raw.fif"


def test_what_mne_opens(fif):
    recording = open_recording(fif)
    assert (recording.info.channels, recording.info.rate, marks(recording)) == (
        ("C3", "Cz"),
        200,
        [(1, "left", 2)],
    )
    np.testing.assert_allclose(recording.load(), noise(9000)[:, :2], atol=1e-4)


def test_without_mne_the_message_names_the_extra(fif, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(InputError, match=r"bcid\[research\]"):
        open_recording(fif)


def test_a_thinkgear_capture_by_any_name(tmp_path):
    recording = open_recording(thinkgear_capture(tmp_path / "capture.txt"))
    assert (recording.info.rate, recording.samples, recording.load()[24, 0].round(3)) == (512, 600, 5.273)
    assert [event.name for chunk in recording.chunks() for event in chunk.events] == ["attention"]


def test_an_athena_capture_with_a_lost_packet_and_a_torn_end(tmp_path):
    def line(n):
        packet = bytes([42, n, 0, *bytes(6), 0x11, n, 0, 0, 0]) + bytes.fromhex("00200008000280") * 4
        return f"2025-01-01T00:00:00+00:00\t273e0013-4c4d-454d-96be-f03bac821358\t{packet.hex()}\n"

    (path := tmp_path / "a.txt").write_text("".join(map(line, [0, 1, 3, 4, 5, 6]))[:-9], encoding="utf-16")
    recording = open_recording(path)
    assert (recording.samples, gaps_of(recording), recording.warnings) == (20, {8: 4 / 256}, (CUT_OFF,))
    assert not recording.load().any()


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "empty"),
        (b"0       short", "ends inside its header"),
        (np.random.default_rng(0).bytes(5000), "no format that bcid knows"),
        (bytes(5000), "no format that bcid knows"),
        (b"PK\3\4" + bytes(100), "archive or a workbook"),
        (b"Dear reader,\nthis is a letter.\n", "no rows of samples"),
        (b"\xaa\xaa\x02\x04\x32\xc9" * 50, "only the headset's summaries"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_wrong_kind_of_file_gets_one_message_that_names_it(tmp_path, content, said):
    (path := tmp_path / "wrong.edf").write_bytes(content)
    with pytest.raises(InputError, match=f"wrong.edf: .*{said}"):
        open_recording(path)


def test_what_is_not_a_file_or_is_too_large_is_refused_unread(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, said in {
        "none": "no file",
        "": "a folder",
        "pipe": "a pipe",
        "huge": "limit of 16 GiB",
    }.items():
        with pytest.raises(InputError, match=said):
            open_recording(tmp_path / name)


def test_reading_loads_no_heavy_library(tmp_path):
    code = "import sys; from bcid.recordings.reader import open_recording; "
    code += "open_recording(sys.argv[1]).load(); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, competition_iv(tmp_path / "a.mat")], capture_output=True, text=True
    )
    loaded = set(done.stdout.split())
    assert "bcid.recordings.edf" in loaded
    assert not {"scipy", "mne", "sklearn", "edfio", "pyxdf"} & loaded


def test_the_vendors_own_files(recordings):
    for case in json.loads((recordings / "vendor" / "cases.json").read_text()).values():
        recording, expected = open_recording(recordings / "vendor" / case["file"]), case["expect"]
        found = {
            "channels": list(recording.info.channels),
            "count": len(recording.info.channels),
            "rate": recording.info.rate,
            "samples": recording.samples,
            "markers": len(recording.markers),
            "first": pytest.approx(recording.load()[:3, 0].tolist(), abs=0.01),
        }
        assert {key: found[key] for key in expected} == expected, case["file"]
