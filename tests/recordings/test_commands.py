import csv
import json

import numpy as np
import pytest
from scipy.io import arff

from bcid.cli import main
from bcid.cli.inputs import open_inputs
from bcid.events import Marker, StreamInfo
from bcid.recordings.reader import open_recording
from bcid.recordings.recording import Recording
from bcid.recordings.xdf_writer import write_xdf
from tests.support.recordings import eventful, gaps_of, marks, noise, saved


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_xdf(tmp_path / "a.xdf", *eventful())

    def run(line, code=0):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        said = capsys.readouterr()
        assert ended.value.code == code, said.err
        return said

    return run


def plain(path, data, markers=()):
    recording = Recording.from_array("a", StreamInfo(("C3", "Cz", "C4"), 128.0), data, markers)
    write_xdf(path, recording.info, recording.chunks())


def test_inspect_as_json_and_in_words(run):
    found = json.loads(run("inspect a.xdf --json --label left=right").out)
    assert (found["channels"], found["rate"], found["samples"]) == (["C3", "C4"], 128, 384)
    assert found["first"] == [0, 2 / 7, 4 / 7]
    assert found["markers"][0] == {"t": 0.25, "text": "right", "duration": 1.5}
    assert "Gaps      1, 0.750 s lost" in run("inspect a.xdf").out


def test_inspect_warns_of_missing_values_flat_channels_and_volts(run, tmp_path):
    saved(tmp_path / "b.csv", ["C3,Cz,C4", "nan,1,0", *([a / 1e6, 1, c / 1e6] for a, _, c in noise(99))])
    said = run("inspect b.csv --rate 100 --json")
    assert json.loads(said.out)["first"][0] is None
    for warning in ("1 values are missing or not numbers, in C3", "Flat throughout: Cz", "too small for µV"):
        assert warning in said.err


def test_a_whole_file_may_be_one_class(run, tmp_path, capsys):
    (tmp_path / "x=y.xdf").write_bytes((tmp_path / "a.xdf").read_bytes())
    whole, as_named = open_inputs(["right=a.xdf", "x=y.xdf"], None, ["T9=left2"])
    assert (marks(whole), len(as_named.markers)) == ([(0, "right", 3)], 2)
    assert "No marker is called 'T9'" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["b.csv", "b.bdf", "b.xdf"])
def test_an_export_reads_back_and_is_private(run, tmp_path, name):
    run(f"convert a.xdf -o {name}")
    original, copy = open_recording("a.xdf"), open_recording(name)
    assert (copy.info.channels, copy.info.rate, copy.warnings) == (("C3", "C4"), 128, ())
    np.testing.assert_allclose(copy.load(), original.load(), atol=1e-5)
    assert (marks(copy), gaps_of(copy)) == (marks(original), pytest.approx({256: 0.75}, abs=1e-5))
    assert (tmp_path / name).stat().st_mode & 0o777 == 0o600


def test_marker_text_stays_text_in_a_spreadsheet(run, tmp_path):
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", " =2", "'=3", 'a;=4,"b"', "0"]
    plain(tmp_path / "b.xdf", noise(128), tuple(Marker(0.5, text) for text in texts))
    run("convert b.xdf -o b.csv")
    cells = [row["marker"] for row in csv.DictReader((tmp_path / "b.csv").read_text().splitlines())]
    assert list(filter(None, cells)) == [*(f"'{text}" for text in texts[:6]), *texts[6:]]
    assert [marker.text for marker in open_recording("b.csv").markers] == texts


def test_features_for_weka_and_as_csv(run, tmp_path):
    alpha = 50 * np.sin(2 * np.pi * 10 * np.arange(1280) / 128)[:, None]
    plain(tmp_path / "open.xdf", noise(1280))
    plain(tmp_path / "shut.xdf", noise(1280) + alpha)
    run("convert open=open.xdf shut=shut.xdf -o f.arff --features bands --channels Cz")
    run("convert open=open.xdf shut=shut.xdf -o f.csv --features bands --channels Cz")
    table, about = arff.loadarff(tmp_path / "f.arff")
    rows = list(csv.DictReader((tmp_path / "f.csv").read_text().splitlines()))
    name = next(name for name in about.names() if "alpha" in name)
    assert table[name].tolist() == [float(row[name]) for row in rows]
    values = {
        label: [float(row[name]) for row in rows if row["class"] == label] for label in ("open", "shut")
    }
    assert (about["class"], min(values["shut"]) > max(values["open"])) == (
        ("nominal", ("open", "shut")),
        True,
    )


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("convert a.xdf -o b.txt", "End it in one of"),
        ("convert a.xdf -o ./a.xdf", "would be lost"),
        ("convert a.xdf a.xdf -o b.csv", "for features"),
        ("convert a.xdf -o b.edf --features bands", ".csv or .arff"),
        ("convert a.xdf -o b.arff --channels Oz", "Oz"),
        ("convert a.xdf -o nowhere/b.csv", "Cannot write"),
        ("inspect a.xdf --label T1", "OLD=NEW"),
        ("record -c a.toml -o a.xdf", "never overwritten"),
    ],
)
def test_bad_usage_gets_one_message_and_leaves_no_file(run, tmp_path, line, said):
    assert said in run(line, code=2).err
    assert [path.name for path in tmp_path.iterdir()] == ["a.xdf"]
