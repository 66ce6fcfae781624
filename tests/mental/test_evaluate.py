import json
import subprocess
import sys

import pytest

from bcid.cli import main
from bcid.errors import InputError
from bcid.recordings.xdf_writer import write_xdf
from bcid.report import Report
from bcid.training.splits import Run, plan
from bcid.training.trials import class_cues
from tests.mental.people import ROUND, person
from tests.mental.test_training import relabelled

NAMES = ["ann-day1-a", "ann-day1-b", "ann-day2-a", "bob-day1-a", "bob-day2-a"]
RECORDINGS = [person(ROUND * 3, seed, ("C3", "C4")) for seed in range(len(NAMES))]
RUNS = [Run(recording, name[:3], name[4:8]) for recording, name in zip(RECORDINGS, NAMES, strict=True)]


def save(path, recording):
    write_xdf(path, recording.info, recording.chunks())
    return str(path)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    return [
        save(folder / f"{name}.xdf", recording) for name, recording in zip(NAMES, RECORDINGS, strict=True)
    ]


@pytest.fixture
def call(capsys):
    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as done:
            main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert done.value.code == code, printed.err
        return printed.err if code else printed.out

    return run


def seeds(recordings):
    return [int(recording.name[-1]) for recording in recordings]


def sides(folds):
    return [(seeds(fold.train), seeds(recording for recording, _ in fold.tests)) for fold in folds]


def test_runs_days_and_people_are_held_out_whole():
    assert sides(plan(RUNS[:2], "run")) == [([1], [0]), ([0], [1])]
    assert sides(plan(RUNS, "day")) == [([2], [0, 1]), ([0, 1], [2]), ([4], [3]), ([3], [4])]
    assert sides(plan(RUNS, "day", most=1)) == [([0, 1], [2]), ([3], [4])]
    assert sides(plan(RUNS, "person")) == [([3, 4], [0, 1, 2]), ([0, 1, 2], [3, 4])]
    with pytest.raises(InputError, match="--person PATTERN"):
        plan(RUNS[:3], "person")


def test_each_trial_is_tested_once_by_a_model_that_lacked_its_marker():
    tested = []
    for fold in plan(RUNS[:1], None):
        held = [cue.start for cue in fold.tests[0][1]]
        assert not set(held) & {cue.start for cue in class_cues(fold.train)}
        tested += held
    assert sorted(tested) == [marker.t for marker in RECORDINGS[0].markers]


def test_methods_and_conditions_stand_side_by_side(call, files, tmp_path):
    methods = ["--method", "default", "--method", "features=bands", "--method", "channels=Oz"]
    flags = ["--condition", "ann|bob", "--last", 1, "--report", tmp_path / "r.html"]
    results = json.loads(call("evaluate", *files, *methods, *flags, "--json"))["results"]
    assert [(result["method"], result["condition"]) for result in results[:3]] == [
        ("default", "ann"), ("default", "bob"), ("features=bands", "ann"),
    ]  # fmt: skip
    assert all(result["interval"][0] > result["chance"] for result in results[:4])
    assert "lacks the channel Oz" in results[4]["error"]
    page = (tmp_path / "r.html").read_text()
    assert "features=bands, bob" in page
    assert page.count("data:image/png") == 5


def test_jobs_change_no_figure(bcid, call, files):
    arguments = ["evaluate", *files, "--split", "person", "--person", "ann|bob", "--features", "std"]
    table = call(*arguments)
    assert all(word in table for word in ("| bob", "bits/min", "specificity", "Held out by person"))
    assert bcid(*arguments, "--jobs", 2).stdout == table


def test_shuffled_windows_flatter_made_up_labels_and_are_marked(call, tmp_path):
    file = save(tmp_path / "noise.xdf", relabelled(person([("a", 4), ("b", 4)] * 12), 0))
    flags = ["--features", "spectra", "--classifier", "rbf-svm", "--window", 2, "--shuffled"]
    [result] = json.loads(call("evaluate", file, *flags, "--json"))["results"]
    assert result["interval"][0] < result["chance"]
    assert result["leaky_accuracy"] > 0.9
    assert "LEAKY" in call("evaluate", file, "--shuffled", "--last", 1, "--channels", "C3")


def test_ssvep_is_evaluated_too(call, tmp_path):
    script = [("neutral", 6), ("13Hz", 5), ("17Hz", 5)] * 3
    runs = [save(tmp_path / f"{seed}.xdf", person(script, seed, ("O1", "Oz", "O2"))) for seed in range(2)]
    [result] = json.loads(call("evaluate", *runs, "--paradigm", "ssvep", "--json"))["results"]
    assert result["cues"] == 12
    assert result["accuracy"] > 0.8


def test_train_ends_with_its_verdict_and_decoding_needs_numpy_alone(call, files, tmp_path):
    model, report = tmp_path / "me.bcid", tmp_path / "me.html"
    assert call("train", *files[:2], "-o", model, "--report", report).splitlines()[-1].startswith("Usable")
    assert "Usable" in report.read_text()
    printed = json.loads(
        call("train", files[0], "-o", model, "--classifier", "tree", "--no-hand-prior", "--json")
    )
    assert (printed["usable"], printed["settings"]["hand_prior"]) == (False, False)
    script = """
import sys, bcid
events = bcid.decode(bcid.open_recording(sys.argv[1]), [bcid.open_decoder(sys.argv[2])])
assert any(event.kind == "prediction" for event in events)
assert not {"scipy", "sklearn"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, files[2], model], check=True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--classifier", "svm"], "--classifier: should be 'logistic'"),
        (["--window", "0.1"], "--window: should be greater than or equal to 0.25"),
        (["--band", "30"], "--band: give LOW,HIGH"),
        (["--paradigm", "blink", "--features", "bands"], "--features is not a flag of --paradigm blink"),
        (["--paradigm", "mentl"], "Did you mean 'mental'?"),
        (["--vote-rate", "3"], "whole multiple"),
        (["--channels", "Oz"], "lacks the channel Oz"),
        (["--report", "/nowhere/r.html"], "a folder that exists"),
    ],
)
def test_a_bad_flag_is_named_and_leaves_no_file(call, files, tmp_path, flags, words):
    assert words in call("train", files[0], "-o", tmp_path / "me.bcid", *flags, code=2)
    assert not list(tmp_path.iterdir())


def test_a_recording_is_never_overwritten_by_its_model(call, files):
    assert "lose data" in call("train", files[0], "-o", files[0], code=2)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--person", "("], "not a regular expression"),
        (["--person", "carl"], "matches nothing"),
        (["--split", "window"], "There is no --split window"),
        (["--split", "day"], "--day PATTERN"),
        (["--method", "lda"], "FLAG=VALUE"),
    ],
)
def test_evaluate_explains_bad_usage(call, files, flags, words):
    assert words in call("evaluate", *files, *flags, code=2)


def test_a_report_keeps_its_users_text_as_text(tmp_path):
    page = Report("<script>")
    page.heading("<script>")
    page.text("<script>")
    page.table(["<script>"], [["<script>"]])
    page.save(tmp_path / "r.html")
    assert "<script>" not in (tmp_path / "r.html").read_text()
