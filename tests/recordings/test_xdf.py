import struct
from pathlib import Path

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

from bcid.commands import Drive, Order
from bcid.errors import InputError
from bcid.events import Chunk, Decision, Event, Reading, StreamInfo
from bcid.recordings import xdf_format as xdf
from bcid.recordings.limits import CUT_OFF
from bcid.recordings.reader import open_recording
from bcid.recordings.xdf_format import Tag
from bcid.recordings.xdf_writer import XdfEncoder, split, write_xdf
from tests.standins.lab_recorder import lab_recorder_file, stream_header
from tests.support.recordings import as_decoders_see, eventful, gaps_of, marks, noise


def test_samples_are_laid_out_as_the_specification_says():
    packed = xdf.pack_numbers(1, [(2.0, np.array([[1.5], [2.5]]))])
    assert packed == bytes.fromhex("0122 0300 01000000 0102 08") + struct.pack("<ddBd", 2.0, 1.5, 0, 2.5)


def test_the_sample_of_format_1_still_opens():
    info, chunks = eventful()
    recording = open_recording(Path(__file__).parents[1] / "samples" / "recording-1.xdf")
    assert (recording.info, recording.warnings) == (info, ())
    assert as_decoders_see(info, recording.chunks()) == as_decoders_see(info, chunks)
    assert [chunk.late for chunk in recording.read()].count(True) == 1


@given(st.lists(st.tuples(st.integers(0, 160), st.booleans()), min_size=5, max_size=5))
def test_a_replay_is_exact_however_the_stream_was_cut_and_flushed(tmp_path, cuts):
    info, chunks = eventful()
    encoder, waiting = XdfEncoder(info), []
    parts = [encoder.header()]
    for chunk, (at, flush) in zip(chunks, cuts, strict=True):
        head, tail = split(chunk, at)
        waiting.append(head)
        if flush:
            parts += encoder.encode(waiting)
            waiting = []
        waiting.append(tail)
    (path := tmp_path / "a.xdf").write_bytes(b"".join([*parts, *encoder.encode(waiting), encoder.footer()]))
    assert as_decoders_see(info, open_recording(path).chunks()) == as_decoders_see(info, chunks)


def test_pyxdf_finds_the_eeg_the_markers_the_events_and_the_commands(tmp_path):
    info, chunks = eventful()
    items = [*chunks, Decision(13.0, "left"), Order("base", Drive("left", 0.5))]
    write_xdf(tmp_path / "a.xdf", info, items, start=10.0)
    streams, _ = pyxdf.load_xdf(tmp_path / "a.xdf", dejitter_timestamps=False)
    found = {stream["info"]["type"][0]: stream for stream in streams}
    np.testing.assert_array_equal(
        found["EEG"]["time_series"], np.concatenate([chunk.data for chunk in chunks])
    )
    np.testing.assert_allclose(
        found["EEG"]["time_stamps"], np.arange(384) / 128 + 0.75 * (np.arange(384) >= 256)
    )
    assert found["EEG"]["info"]["desc"][0]["channels"][0]["channel"][1]["label"] == ["C4"]
    assert found["Markers"]["time_series"] == [["left"], ["=Füße <&>"]]
    assert found["Events"]["time_series"] == [['{"event":"decision","t":3.0,"label":"left","gated":false}']]
    assert '"actuator":"base","command":"drive","direction":"left"' in found["Commands"]["time_series"][0][0]


def test_a_stream_with_decisions_and_no_eeg(tmp_path):
    info = StreamInfo((), 128.0, offers=frozenset({"decision"}))
    chunks = [Chunk(np.zeros((100_000, 0)), events=(Decision(0.5, "push"),))]
    write_xdf(tmp_path / "a.xdf", info, chunks)
    assert as_decoders_see(info, open_recording(tmp_path / "a.xdf").chunks()) == as_decoders_see(info, chunks)


def test_an_event_that_cannot_be_read_back_costs_no_samples(tmp_path):
    class PluginEvent(Event):
        kind = "its own"

    told = (PluginEvent(0.0), Reading(0.0, "battery", np.nan), Decision(np.float32(0.5), "left"))
    write_xdf(tmp_path / "a.xdf", StreamInfo(("Cz",), 100.0), [Chunk(noise(100, 1), events=told)])
    (chunk,) = open_recording(tmp_path / "a.xdf").read()
    assert (len(chunk.data), chunk.events) == (100, (Decision(0.5, "left"),))


@pytest.fixture
def batches():
    encoder = XdfEncoder(StreamInfo(("C3", "C4", "Cz"), 100.0))
    return [encoder.header(), *(next(encoder.encode([Chunk(part)])) for part in np.split(noise(300), 3))]


@pytest.mark.parametrize("kept", [0, 1, 30, 1000, -1])
def test_a_torn_batch_is_left_out_whole(tmp_path, batches, kept):
    (path := tmp_path / "a.xdf").write_bytes(b"".join(batches[:3]) + batches[3][:kept])
    recording = open_recording(path)
    assert recording.warnings == (CUT_OFF,)
    np.testing.assert_array_equal(recording.load(), noise(300)[:200])


def test_damage_in_the_middle_is_a_gap(tmp_path, batches):
    batches[2] = bytes(len(batches[2]))
    (path := tmp_path / "a.xdf").write_bytes(b"".join(batches))
    recording = open_recording(path)
    assert (recording.samples, gaps_of(recording), xdf.DAMAGED in recording.warnings) == (
        200,
        {100: 1.0},
        True,
    )


def test_a_newer_format_is_refused(tmp_path, batches):
    (path := tmp_path / "a.xdf").write_bytes(b"".join(batches).replace(b"format>1<", b"format>2<"))
    with pytest.raises(InputError, match="Upgrade bcid"):
        open_recording(path)


def test_another_recorders_file(tmp_path):
    recording = open_recording(lab_recorder_file(tmp_path / "a.xdf"))
    assert (recording.info.channels, recording.info.rate, recording.warnings) == (("C3", "C4"), 100, ())
    np.testing.assert_allclose(recording.load()[:, 0], np.arange(2000), atol=0.001)
    assert gaps_of(recording) == pytest.approx({1000: 5}, abs=0.05)
    assert [text for _, text, _ in marks(recording)] == ["left", "4", "right"]
    assert [marker.t for marker in recording.markers] == pytest.approx([2.5, 3, 12.25], abs=0.004)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (stream_header(1, "Markers", 0, "string"), "no EEG samples. Its streams: Markers"),
        (xdf.pack(Tag.STREAM_HEADER, b'<!DOCTYPE a [<!ENTITY b "c">]><info>&b;</info>', 1), "damaged"),
        (b"\x08" + struct.pack("<QH", 2**60, 3), "no EEG samples"),
    ],
)
def test_a_file_with_no_usable_stream_is_refused(tmp_path, content, said):
    (path := tmp_path / "a.xdf").write_bytes(xdf.MAGIC + content)
    with pytest.raises(InputError, match=said):
        open_recording(path)


def test_a_real_file_whose_clock_resets_reads_as_in_pyxdf(recordings):
    path = recordings / "vendor" / "clock-resets.xdf"
    (markers, eeg), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    recording = open_recording(path)
    np.testing.assert_array_equal(recording.load(), eeg["time_series"])
    theirs = np.interp(markers["time_stamps"], eeg["time_stamps"], np.arange(recording.samples))
    np.testing.assert_allclose([marker.t * 100 for marker in recording.markers], theirs, atol=2)
    assert [marker.text for marker in recording.markers] == [text for (text,) in markers["time_series"]]
