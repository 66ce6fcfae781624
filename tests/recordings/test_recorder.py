import json
import resource

import numpy as np
import pyxdf

from bcid.events import Chunk, Notice, StreamInfo
from bcid.recordings.limits import CUT_OFF
from bcid.recordings.reader import open_recording
from bcid.recordings.tape import NamedFile, Shelf, Tape
from tests.support.daemon import RunningDaemon
from tests.support.recordings import noise
from tests.support.system import wait_for

INFO = StreamInfo(("C3", "Cz", "C4"), 250.0)
SIMULATOR = '[source]\nkind = "simulator"\n'
STEERED = """
[source]
kind = "simulator"
speed = 20
repeat = false
script = [["neutral", 6], ["13 Hz", 8], ["neutral", 4], ["17 Hz", 8]]
[decoders.ssvep]
rates = [13, 17]
[controls.robot]
kind = "command-drive"
actuator = "base"
commands = { "13 Hz" = "left", "17 Hz" = "right" }
[actuators.base]
kind = "virtual"
"""


def test_files_are_cut_on_a_vote_and_the_oldest_go_to_stay_under_the_cap(tmp_path):
    (tmp_path / "mine.xdf").write_text("not the recorder's")
    tape, data = Tape(Shelf(tmp_path, 150_000, 500_000)), noise(250 * 200)
    tape.write([INFO])
    for part in np.array_split(data, 411):
        tape.write([Chunk(part)])
        sizes = [path.stat().st_size for path in tmp_path.glob("bcid-*")]
        assert max(sizes) <= 150_000
        assert sum(sizes) <= 500_000
    tape.end_file()
    kept = [open_recording(path) for path in sorted(tmp_path.glob("bcid-*"))]
    assert len(kept) > 2
    assert all(recording.duration % 4 == 0 and not recording.warnings for recording in kept)
    tail = np.concatenate([recording.load() for recording in kept])
    np.testing.assert_array_equal(tail, data[-len(tail) :])
    assert (tmp_path / "mine.xdf").exists()


def test_events_with_no_signal_cannot_fill_the_disk(tmp_path):
    tape = Tape(Shelf(tmp_path, 50_000, 100_000))
    tape.write([INFO, Chunk(noise(10))])
    for _ in range(300):
        tape.write([Notice(0.0, "alert", "x" * 1000)])
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 60_000


def test_a_new_stream_begins_a_new_file_and_one_with_no_samples_makes_none(tmp_path):
    tape = Tape(NamedFile(tmp_path / "a.xdf"))
    tape.write([INFO, INFO, Chunk(noise(10)), StreamInfo(("Fp1",), 512.0), Chunk(noise(20, 1)), INFO])
    tape.end_file()
    assert {path.name: open_recording(path).samples for path in tmp_path.iterdir()} == {
        "a.xdf": 10,
        "a-2.xdf": 20,
    }


def test_a_replay_gives_the_decisions_that_were_made_live(tmp_path):
    with RunningDaemon(tmp_path, STEERED + "[recorder]\n", "--arm") as daemon:
        daemon.wait()
    (path,) = (daemon.state_dir / "recordings").iterdir()
    assert (path.stat().st_mode & 0o777, path.parent.stat().st_mode & 0o777) == (0o600, 0o700)
    assert {"13 Hz", "17 Hz"} <= {event.get("label") for event in daemon.events}

    (tmp_path / "again").mkdir()
    again = f'[source]\nkind = "replay"\nfile = "{path}"\nspeed = 100\n[decoders.ssvep]\nrates = [13, 17]\n'
    with RunningDaemon(tmp_path / "again", again) as replay:
        replay.wait()
    assert replay.events == daemon.events

    streams = {stream["info"]["type"][0]: stream["time_series"] for stream in pyxdf.load_xdf(path)[0]}
    assert [text for (text,) in streams["Markers"]] == ["neutral", "13 Hz", "neutral", "17 Hz"]
    kept = [json.loads(text) for (text,) in streams["Events"]]
    assert [event for event in kept if event["event"] in ("prediction", "decision")] == daemon.events
    assert {"left", "right"} <= {json.loads(text).get("direction") for (text,) in streams["Commands"]}


def test_after_kill_9_the_file_opens_with_all_that_was_written(tmp_path):
    with RunningDaemon(tmp_path, SIMULATOR + "[recorder]\n") as daemon:
        path = wait_for(lambda: daemon.status()["services"]["recorder"]["file"])
        wait_for(lambda: daemon.status()["counters"]["samples"] > 200)
        written = wait_for(lambda: (samples := open_recording(path).samples) > 128 and samples)
        daemon.process.kill()
        daemon.process.wait()
    recording = open_recording(path)
    assert (recording.samples >= written, recording.warnings) == (True, (CUT_OFF,))
    assert len(pyxdf.load_xdf(path, select_streams=1)[0][0]["time_stamps"]) == recording.samples


def test_a_full_disk_stops_the_recording_and_not_the_control(tmp_path):
    with RunningDaemon(tmp_path, SIMULATOR + '[actuators.base]\nkind = "virtual"\n[recorder]\n') as daemon:
        daemon.arm()
        path = wait_for(lambda: daemon.status()["services"]["recorder"]["file"])
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (40_000, 40_000))
        warning = wait_for(lambda: daemon.status()["services"]["recorder"].get("warning"))
        assert "Recording has stopped" in warning
        ticks = daemon.status()["counters"]["ticks"]
        wait_for(lambda: daemon.status()["counters"]["ticks"] > ticks + 2)
        daemon.until("armed")
    assert len(pyxdf.load_xdf(path, select_streams=1)[0][0]["time_stamps"]) == open_recording(path).samples


def test_record_needs_no_model_and_starts_no_actuator(tmp_path, bcid):
    rest = '[decoders.mental]\nmodel = "none.bcid"\n[actuators.base]\nkind = "arduino"\nport = "none"\n'
    (tmp_path / "a.toml").write_text(f'{SIMULATOR}speed = 10\n{rest}[daemon]\nstate_dir = "state"\n')
    done = bcid("record", "-c", "a.toml", "-o", "a.xdf", "--seconds", 3, cwd=tmp_path)
    recording = open_recording(tmp_path / done.stdout.strip())
    assert (recording.duration >= 3, recording.warnings, "actuator" in done.stderr) == (True, (), False)
