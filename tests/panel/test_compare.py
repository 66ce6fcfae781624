import json
import re

import numpy as np
import pytest

from bcid.cli.compare import command
from bcid.errors import InputError
from bcid.events import Marker, StreamInfo
from bcid.panel.comparison import MAX_STEPS, spectra_of
from bcid.recordings.recording import Recording
from bcid.recordings.xdf_writer import write_xdf
from tests.support.panel import serving

RATE = 128


def alpha(amplitudes, channels=("O1", "O2"), markers=()):
    """An 11 Hz rhythm with one amplitude a second, over faint noise."""
    t = np.arange(len(amplitudes) * RATE) / RATE
    rhythm = np.repeat(amplitudes, RATE) * np.sin(2 * np.pi * 11 * t)
    data = rhythm[:, None] + np.random.default_rng(1).normal(0, 0.3, (len(t), len(channels)))
    return Recording.from_array("alpha", StreamInfo(channels, RATE), data, markers)


def save(path, recording):
    write_xdf(path, recording.info, recording.chunks())
    return str(path)


def high_alpha(table):
    row = next(line for line in table.splitlines() if line.startswith("high alpha"))
    return [float(figure) for figure in re.findall(r"[-+]?\d+\.\d", row)]


def test_twice_the_amplitude_is_six_decibels_and_names_stay_text(tmp_path, bcid):
    weak = save(tmp_path / "open.xdf", alpha([10] * 4))
    strong = save(tmp_path / "<b>[red]$.xdf", alpha([20] * 6, ("EEG O2", "Cz", "o1")))
    table = bcid("compare", weak, strong, "-o", tmp_path / "report.html").stdout
    assert high_alpha(table) == pytest.approx([50, 200, 6.0], rel=0.02)
    assert "<b>[red]$" in table
    report = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;" in report and "<b>" not in report
    assert report.count("<img") == 3 and "(+6.0 dB)" in report


def test_one_file_is_compared_by_its_conditions_with_neutral_first(tmp_path, capsys):
    cues = (Marker(0, "left", 2), Marker(2, "neutral", 3), Marker(5, "left", 2), Marker(7, "row 1", 0.1))
    command([save(tmp_path / "run.xdf", alpha([10, 10, 20, 20, 20, 10, 10, 90], markers=cues))])
    table = capsys.readouterr().out
    assert table.splitlines()[0].split()[-2:] == ["neutral", "left"]
    assert high_alpha(table) == pytest.approx([200, 50, -6.0], rel=0.02)


def test_what_cannot_be_compared_is_explained_and_nothing_is_overwritten(tmp_path):
    one, two = (save(tmp_path / name, alpha([10, 10])) for name in ("one.xdf", "two.xdf"))
    spoilt = save(tmp_path / "spoilt.xdf", alpha([np.nan] * 3))
    for arguments, words in [
        ({"files": [one]}, "Give two files"),
        ({"files": [one, spoilt]}, "no whole second"),
        ({"files": [one, two], "channels": "C3"}, "has the channels O1 O2"),
        ({"files": [one, two], "output": tmp_path / "two.xdf"}, r"End it in \.html"),
    ]:
        with pytest.raises(InputError, match=words):
            command(**arguments)


def test_a_long_recording_gets_longer_steps_and_a_dropout_stays_blank():
    spectra = spectra_of(alpha([10, 10, np.nan, np.nan] + [10] * (2 * MAX_STEPS - 4)))
    assert (spectra.step_s, len(spectra.steps)) == (2, MAX_STEPS)
    assert np.isnan(spectra.steps).any(axis=1).nonzero()[0].tolist() == [1]


async def test_the_player_reads_recordings_in_the_state_folder_and_nothing_else(tmp_path):
    outside = save(tmp_path / "outside.xdf", alpha([10, 10]))
    async with serving(tmp_path) as served:
        (folder := tmp_path / "state" / "recordings").mkdir(exist_ok=True)
        save(folder / "run.xdf", alpha([5, 50], markers=(Marker(1, "eyes closed", 1),)))
        (folder / "broken.edf").write_bytes(b"\xff" * 300)
        (folder / "link.xdf").symlink_to(outside)
        listed = json.loads((await served.get("recordings")).content_text)["recordings"]
        assert set(listed) == {"recordings/run.xdf", "recordings/broken.edf"}

        spectra = json.loads((await served.get("spectra?name=recordings/run.xdf")).content_text)
        first, second = (step[spectra["hertz"].index(11)] for step in spectra["steps"])
        assert second - first == pytest.approx(20, abs=0.3)
        assert spectra["labels"] == ["", "eyes closed"]

        for name in (outside, "../outside.xdf", "recordings/link.xdf", "state.json", "", "%00"):
            answer = await served.get(f"spectra?name={name}")
            assert answer.status == 400 and "no such recording" in answer.content_text
        answer = await served.get("spectra?name=recordings/broken.edf")
        assert answer.status == 400 and "broken.edf" in answer.content_text
