import edfio
import mne
import numpy as np
import pytest

from bcid.errors import InputError
from bcid.events import Marker, StreamInfo
from bcid.recordings.edf_writer import write_edf
from bcid.recordings.limits import CUT_OFF
from bcid.recordings.reader import open_recording
from bcid.recordings.recording import Recording
from tests.support.recordings import eventful, gaps_of, marks, noise


def edf_file(path, signals, annotations=None):
    """Written by edfio. Each signal is a label, a unit, a rate and values."""
    whole, part = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    parts = [
        part(values, rate, label=label, physical_dimension=unit) for label, unit, rate, values in signals
    ]
    whole(parts, annotations=annotations).write(path)
    return path


@pytest.fixture
def simple(tmp_path):
    notes = [edfio.EdfAnnotation(0.5, 2.0, "T1"), edfio.EdfAnnotation(3.25, None, "Füße")]
    signals = [
        (name, "uV", 128, values) for name, values in zip(["C3..", "EEG C4"], noise(512, 2).T, strict=True)
    ]
    return edf_file(tmp_path / "a.edf", signals, notes)


def patched(path, at, text):
    data = bytearray(path.read_bytes())
    data[at : at + len(text)] = text
    path.write_bytes(data)
    return path


def test_samples_and_annotations_are_those_that_were_written(simple):
    recording = open_recording(simple, labels={"t1": "left"})
    assert (recording.info.channels, recording.info.rate, recording.warnings) == (("C3", "C4"), 128, ())
    np.testing.assert_allclose(recording.load(), noise(512, 2), atol=0.01)
    assert marks(recording) == [(0.5, "left", 2.0), (3.25, "Füße", 0.0)]


def test_the_format_is_told_by_content(simple):
    assert open_recording(simple.rename(simple.with_suffix(".csv"))).samples == 512


def test_only_eeg_is_taken_and_it_is_in_microvolts(tmp_path):
    values = noise(256, 1)[:, 0]
    others = ["COUNTER", "GYROX", "RAW_CQ", "ECG", "EOG left", "TIME_STAMP_s", "Mystery"]
    signals = [
        ("Cz", "mV", 128, values / 1000),
        ("Pz", "V", 128, values / 1e6),
        ("Oz", "uV", 64, values[::2]),
    ]
    signals += [("T8", "degC", 128, values), *((name, "uV", 128, values) for name in others)]
    recording = open_recording(edf_file(tmp_path / "a.bdf", signals))
    assert recording.info.channels == ("Cz", "Pz")
    np.testing.assert_allclose(recording.load(), np.c_[values, values], atol=0.01)
    assert ["Oz" in recording.warnings[0], "Mystery" in recording.warnings[1]] == [True, True]


def test_biosemis_status_gives_triggers_without_the_amplifiers_own_bits(tmp_path):
    status = np.full(256, 0x10_0000, np.int32)
    status[64:70] += 5
    status[128:] += 0x2_0000
    signals = [
        edfio.BdfSignal(noise(256)[:, 0], 128, label="A1"),
        edfio.BdfSignal.from_digital(status, 128, label="Status"),
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    assert marks(open_recording(tmp_path / "a.bdf")) == [(0.5, "5", 0.0)]


def test_a_pause_in_a_discontinuous_file_is_a_gap(simple):
    data = simple.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+8\x14\x14")
    simple.write_bytes(data.replace(b"+3.25", b"+8.25"))
    recording = open_recording(simple)
    assert gaps_of(recording) == {384: 5.0}
    assert marks(recording)[1] == (3.25, "Füße", 0.0)


@pytest.mark.parametrize("records", [b"4       ", b"-1      ", b"99999999"])
def test_a_file_that_was_cut_off_opens_up_to_the_cut(simple, records):
    whole = open_recording(simple).load()
    simple.write_bytes(patched(simple, 236, records).read_bytes()[:-10])
    recording = open_recording(simple)
    assert recording.warnings == (CUT_OFF,)
    np.testing.assert_array_equal(recording.load(), whole[:384])


@pytest.mark.parametrize(
    ("at", "text", "said"),
    [
        (252, b"9999", "9999 signals and the limit is"),
        (252, b"many", "number of signals is 'many'"),
        (244, b"0       ", "no length"),
        (244, b"100     ", "1.28 Hz, outside the limits"),
        (256 + 3 * 216, b"99999999" * 2, "limit is 64 MiB"),
        (256 + 3 * 120, b"32767   ", "empty digital range"),
    ],
)
def test_a_bad_header_is_refused_with_its_cause(simple, at, text, said):
    with pytest.raises(InputError, match=said):
        open_recording(patched(simple, at, text))


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_an_export_reads_the_same_here_in_edfio_and_in_mne(tmp_path, name):
    info, chunks = eventful()
    chunks = [*chunks, chunks[1]]  # so that the last record is not full
    markers = (Marker(0.25, "left", 1.5), *(Marker(1.0, f"Füße {n}") for n in range(40)))
    original = Recording("a", info, 385, markers, lambda: iter(chunks))
    path, bdf = tmp_path / name, name == "a.bdf"
    assert write_edf(path, original, bdf=bdf) == []

    ours = open_recording(path)
    np.testing.assert_allclose(ours.load(), original.load(), atol=1e-5 if bdf else 1e-3)
    assert (marks(ours), gaps_of(ours)) == (marks(original), {256: 0.75})
    theirs = (edfio.read_bdf if bdf else edfio.read_edf)(path)
    np.testing.assert_allclose(theirs.signals[1].data[:385], ours.load()[:, 1], atol=1e-9)
    assert {note.text for note in theirs.annotations} > {marker.text for marker in markers}
    raw = mne.io.read_raw(path, verbose="error")
    np.testing.assert_allclose(raw.get_data().T[:385] * 1e6, ours.load(), atol=1e-6)


def test_an_export_says_what_it_loses(tmp_path):
    data = noise(250, 2, scale=50_000)
    data[3, 0] = np.nan
    recording = Recording.from_array("a", StreamInfo(("C3", "C4"), 250.5), data)
    missing, coarse = write_edf(tmp_path / "a.edf", recording)
    assert ("no NaN" in missing, ".bdf" in coarse) == (True, True)
    assert open_recording(tmp_path / "a.edf").info.rate == pytest.approx(250.5, rel=1e-5)
