"""Text files, as each program writes them and as people save them again."""

import re

import numpy as np
import pytest

from bcid.errors import InputError
from bcid.recordings.limits import CUT_OFF
from bcid.recordings.reader import open_recording
from bcid.text import read_text
from tests.support.recordings import gaps_of, marks, noise, saved

DATA = noise(750, scale=900)
CLASSES = ["neutral", "left", "füße"]
PLAIN = "time,C3,C4,Cz,label\n" + "".join(
    f"{n / 250:.3f},{a:.3f},{b:.3f},{c:.3f},{CLASSES[n // 250]}\n" for n, (a, b, c) in enumerate(DATA)
)
ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
UNIX = 1_700_000_000


def german(text):
    return text.replace(",", ";").replace(".", ",")


def clock(seconds):
    return f"{seconds // 3600 % 24:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:06.3f}"


def with_times(spell):
    return re.sub(r"(?m)^[\d.]+", lambda found: spell(float(found[0])), PLAIN)


SAVED_AGAIN = {
    **{name: PLAIN.encode(name) for name in ENCODINGS},
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "  "),
    "spaces after commas": PLAIN.replace(",", ", "),
    "decimal commas": german(PLAIN),
    "decimal commas, and a space after the others": PLAIN.replace(",", ", ").replace(".", ","),
    "thousands": re.sub(r"(\d)(\d{3},)", r"\1.\2", german(PLAIN)),
    "sep line": "sep=;\n" + german(PLAIN),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', PLAIN),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', PLAIN),
    "capitals": PLAIN.upper(),
    "empty rows": PLAIN.replace("\n0.1", "\n\n,,,,\n0.1") + ",,,,\n\n",
    "a title": "Session 3, 12 May 2024\nExported by,Someone\n\n" + PLAIN,
    "a comment for a header": "# " + PLAIN,
    "a row of units": PLAIN.replace("\n", "\ns,µV,µV,µV,-\n", 1),
    "a column of row numbers": "".join(f"{n or ''},{line}\n" for n, line in enumerate(PLAIN.splitlines())),
    "unix milliseconds": with_times(lambda t: f"{(UNIX + t) * 1000:.0f}"),
    "iso dates": with_times(lambda t: f"2024-05-12T{clock(40_000 + t)}+02:00"),
    "american dates": with_times(lambda t: f"5/12/2024 {clock(4000 + t)} PM"),
    "over midnight": with_times(lambda t: f"12.05.2024 {clock(86_399 + t)}"),
    "a spreadsheet's minutes": with_times(lambda t: clock(3599 + t)[3:]),
    "a spreadsheet's days": with_times(lambda t: f"{45_000 + t / 86_400:.10f}"),
}  # fmt: skip


@pytest.mark.parametrize("way", SAVED_AGAIN)
def test_a_file_saved_another_way_reads_the_same(tmp_path, way):
    content = SAVED_AGAIN[way]
    (path := tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    recording = open_recording(path)
    assert [name.lower() for name in recording.info.channels] == ["c3", "c4", "cz"]
    assert (recording.info.rate, recording.warnings, gaps_of(recording)) == (250, (), {})
    np.testing.assert_array_equal(recording.load(), DATA)
    classes = ["neutral", "left", "füsse" if way == "capitals" else "füße"]
    assert marks(recording) == [(n, name, 1) for n, name in enumerate(classes)]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_configuration_reads_the_same_in_any_encoding(tmp_path, encoding):
    (path := tmp_path / "a.toml").write_bytes('name = "Küche €"\r\nx = 1\r\n'.encode(encoding))
    assert read_text(path) == 'name = "Küche €"\nx = 1\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (PLAIN.replace(".", ","), "Line 2 has 9 cells where 5 are expected, perhaps because commas"),
        (PLAIN.replace("\n0.400,", "\n0.400,x"), r"Line 102 has 'x.*' under C3, which is not a number"),
        (PLAIN.replace("\n0.400,", '\n0.400,"'), "Line 102 opens a quote"),
        (PLAIN.replace("\n0.400,", "\n0.4\n"), "Line 103 has 'neutral' under Cz"),
        (PLAIN + "Total,1,2,3,\n", "Line 752 has 'Total' under time"),
        ("C3\tC4\n" + "1,234\t5,678\n" * 50, "In 1,234, the mark may stand for decimals or for thousands"),
        ("C3,C4\n" + "1.5,2.5\n" * 50, "--rate"),
        ("time,C3\n" + "".join(f"{n},1.5\n" for n in range(50)), "--rate"),
        ("time,attention,alpha\n" + "0.1,50,3\n" * 50, "no raw EEG, only time, attention, alpha"),
        ("time,C3,C4\n", "no rows of samples"),
        ("".join(f"{n / 100}{',1' * 300}\n" for n in range(20)), "300 channels and the limit is 256"),
        ("1," * 100_000, "longer than the limit"),
    ],
    ids=lambda value: value[-24:],
)  # fmt: skip
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, text, said):
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=said):
        open_recording(path)


@pytest.mark.parametrize("lost", [1, 5, 12, 25])
@pytest.mark.parametrize("tail", ["", "\0" * 500])
def test_a_row_that_was_cut_off_is_left_out(tmp_path, lost, tail):
    text = re.sub(r",[^,\n]*\n", "\n", PLAIN)
    (path := tmp_path / "a.csv").write_text(text[: -1 - lost] + tail, encoding="utf-8")
    recording = open_recording(path)
    assert recording.warnings == (CUT_OFF,)
    np.testing.assert_array_equal(recording.load(), DATA[:-1])


def test_without_a_header_counters_and_clocks_are_still_not_eeg(tmp_path):
    path = saved(tmp_path / "a.txt", [[n % 256, *row, UNIX + n / 200] for n, row in enumerate(DATA)])
    recording = open_recording(path)
    assert (recording.info.channels, recording.info.rate) == (("Ch1", "Ch2", "Ch3"), 200)
    np.testing.assert_array_equal(recording.load(), DATA)


def test_units_in_the_header_are_obeyed_and_the_rate_can_be_given(tmp_path):
    path = saved(tmp_path / "a.csv", ["C3 (mV),C4 [V],Cz_nV", *(DATA * [1e-3, 1e-6, 1e3])])
    np.testing.assert_allclose(open_recording(path, rate=200).load(), DATA)


def test_lost_samples_are_gaps_and_do_not_change_the_rate(tmp_path):
    kept = [n for n in range(750) if n != 100 and not 300 <= n < 500]
    recording = open_recording(
        saved(tmp_path / "a.csv", ["t,Cz", *([f"{n / 256:.3f}", DATA[n, 0]] for n in kept)])
    )
    assert recording.info.rate == 256
    assert gaps_of(recording) == pytest.approx({100: 1 / 256, 299: 200 / 256}, abs=0.001)


@pytest.mark.parametrize("lump", [12, 125])
def test_times_of_arrival_show_a_loss_but_a_delay_is_none(tmp_path, lump):
    numbers = np.arange(10_000)
    times = (numbers // lump + 1) * lump / 250 + numbers % lump * 1e-5
    times[3000:3150] = times[3150]  # held up
    times[6000:] += 3  # lost
    rows = ([f"{UNIX + t:.3f}", n % 7 / 2] for n, t in enumerate(times))
    recording = open_recording(saved(tmp_path / "a.csv", ["timestamp,Cz", *rows]))
    assert recording.info.rate == 250
    assert gaps_of(recording) == pytest.approx({6000: 3}, abs=0.1)


def test_emotiv_testbench(tmp_path):
    title = "title:a   , recorded:25.01.20 11.21.50, sampling:128, subject:a  , "
    title += "labels:COUNTER INTERPOLATED AF3 F7 F3 RAW_CQ GYROX GYROY MARKER "
    title += "CQ_AF3 CQ_F7 CQ_F3, chan:12, units:emotiv"
    rows = [
        [n % 129, 0, *row, 500, 2047, 2047, 7 * (n == 64), 4, 4, 4 * (n < 128)] for n, row in enumerate(DATA)
    ]
    recording = open_recording(saved(tmp_path / "a.csv", [title, *rows], ", "))
    assert (recording.info.channels, recording.info.rate) == (("AF3", "F7", "F3"), 128)
    assert marks(recording) == [(0.5, "7", 0)]
    assert [(len(chunk.data), *chunk.contact) for chunk in recording.read()] == [
        (128, 1, 1, 1),
        (622, 1, 1, 0),
    ]


@pytest.mark.parametrize("sensor", ["gyro", "quaternion"])
def test_emotivpro_with_its_slower_motion_sensor(tmp_path, sensor):
    def motion(n):  # 50 degrees a second about z
        if n % 2 or n > 500:
            return [""] * 4
        half = np.radians(50 * n / 128) / 2
        return [8192, 8192, 8192 * 1.1, 0] if sensor == "gyro" else [np.cos(half), 0, 0, np.sin(half)]

    header = (
        "Timestamp,EEG.Counter,EEG.AF3,EEG.T7,EEG.Pz,EEG.Battery,MarkerIndex,MarkerValueInt,POW.AF3.Theta,"
    )
    header += "MOT.GyroX,MOT.GyroY,MOT.GyroZ,MOT.AccX" if sensor == "gyro" else "MOT.Q0,MOT.Q1,MOT.Q2,MOT.Q3"
    rows = [
        [UNIX + n / 128, n % 128, *row, 4, *([1, 22] if n == 128 else ["", ""]), "", *motion(n)]
        for n, row in enumerate(DATA)
    ]  # fmt: skip
    title = "title:a, headset type:INSIGHT, sampling rate:eeg_128;mot_64;pow_8, samples:750, version:2.0"
    recording = open_recording(saved(tmp_path / "a.csv", [title, header, *rows]))
    assert (recording.info.channels, marks(recording)) == (("AF3", "T7", "Pz"), [(1, "22", 0)])
    gyro = np.concatenate([chunk.gyro for chunk in recording.read()])
    np.testing.assert_allclose(gyro[2:500], [[0, 0, 50]] * 498, atol=0.01)
    assert np.isnan(gyro[600:]).all()


EXG = ", ".join(f"EXG Channel {n}" for n in range(8))
OPENBCI = {
    "oldest": (["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz"], lambda t: [0, 0, 0]),
    "old": (
        ["%OpenBCI Raw EEG Data", "%Number of channels = 8", "%Sample Rate = 250.0 Hz"],
        lambda t: [0.1, 0.2, 0.3, clock(t), round((UNIX + t) * 1000)],
    ),
    "new": (
        [
            "%OpenBCI Raw EXG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz", "%Board = Cyton",
            f"Sample Index, {EXG}, Accel Channel 0, Other, Other, Analog Channel 0, "
            "Timestamp, Timestamp (Formatted)",
        ],
        lambda t: [0.1, 192, 0, 0, UNIX + t, f"2024-05-12 {clock(t)}"],
    ),
    "brainflow": ([], lambda t: [*[0] * 13, UNIX + t, 0]),
}  # fmt: skip


@pytest.mark.parametrize("version", OPENBCI)
def test_openbci(tmp_path, version):
    head, rest = OPENBCI[version]
    data, kept = noise(700, 8), [n for n in range(700) if not 254 <= n < 258]
    rows = [[n % 256, *data[n], *rest(n / 250)] for n in kept]
    recording = open_recording(saved(tmp_path / "a.txt", [*head, *rows], ", " if head else "\t"))
    assert (recording.info.rate, recording.warnings) == (250, ())
    np.testing.assert_array_equal(recording.load(), data[kept])
    assert gaps_of(recording) == pytest.approx({254: 4 / 250}, abs=1e-4)


def test_a_ganglions_packet_numbers_are_not_taken_for_losses(tmp_path):
    numbers = [0, *np.repeat(range(101, 201), 2)] * 3
    rows = [[number, *row, 0, 0, 0] for number, row in zip(numbers, noise(603, 4), strict=True)]
    recording = open_recording(saved(tmp_path / "a.txt", ["%OpenBCI", "%Sample Rate = 200 Hz", *rows]))
    assert (len(recording.info.channels), gaps_of(recording)) == (4, {})


def mind_monitor(path, rate):
    sites = ["TP9", "AF7", "AF8", "TP10"]
    names = [f"{kind}_{site}" for kind in ("Delta", "RAW", "HSI") for site in sites]
    rows = [["TimeStamp", *names, "AUX_RIGHT", "Gyro_X", "Gyro_Y", "Gyro_Z", "HeadBandOn", "Elements"]]
    for n, row in enumerate(noise(1024, 4) + 850):
        time = f"2024-05-12 {clock(n / rate)}"
        rows += [[time, *[""] * 17, "/muse/elements/blink"]] * (n == 512)
        rows.append([time, *[0.5] * 4, *row, 1, 2, 4, 1, 800, 1.5, 2.5, -3.5, 1])
    return saved(path, rows)


def test_mind_monitor(tmp_path):
    recording = open_recording(mind_monitor(tmp_path / "a.csv", 253))
    assert (recording.info.channels, recording.info.rate) == (("TP9", "AF7", "AF8", "TP10"), 256)
    assert (recording.samples, marks(recording)) == (1024, [(2, "/muse/elements/blink", 0)])
    chunk = next(recording.read())
    assert (chunk.contact.tolist(), chunk.gyro[0].tolist()) == ([1, 0.5, 0, 1], [1.5, 2.5, -3.5])


@pytest.mark.parametrize("rate", [None, 256])
def test_mind_monitor_at_a_row_a_second_is_refused_with_the_setting_to_change(tmp_path, rate):
    with pytest.raises(InputError, match="Recording Interval to Constant"):
        open_recording(mind_monitor(tmp_path / "a.csv", 1), rate=rate)


def test_muse_lsl_whose_times_a_spreadsheet_rounded_away(tmp_path):
    rows = [["1.7E+09", *row, 2 * (n == 128)] for n, row in enumerate(noise(300, 5))]
    recording = open_recording(
        saved(tmp_path / "a.csv", ["timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0", *rows])
    )
    assert (len(recording.info.channels), recording.info.rate, recording.info.rails[0]) == (4, 256, -1000)
    assert marks(recording) == [(0.5, "2", 0)]
    assert "usual 256 Hz" in recording.warnings[0]


def test_neuroview_is_in_counts_but_a_plain_file_with_its_header_is_not(tmp_path):
    rows = [[clock(n // 514)[:8], 24] for n in range(3000)]
    recording = open_recording(saved(tmp_path / "a.csv", ["Time, Value", *rows], ", "))
    assert (recording.info.rate, recording.load()[0, 0].round(3), gaps_of(recording)) == (512, 5.273, {})
    plain = saved(tmp_path / "b.csv", ["time,value", *([n / 512, 24] for n in range(600))])
    assert open_recording(plain).load()[0, 0] == 24


@pytest.mark.parametrize("accelerometer", [[], [-5, 11, 9796]])
def test_enobio_with_and_without_its_info(tmp_path, accelerometer):
    counts = (noise(600, 8) * 1000).round().astype(int)
    rows = [[*row, *accelerometer, int(n == 500), UNIX * 1000 + 2 * n] for n, row in enumerate(counts)]
    path = saved(tmp_path / "a.easy", rows, "\t")
    assert ".info" in open_recording(path).warnings[0]
    sites = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2")
    montage = [f"\tChannel {n}: {site}" for n, site in enumerate(sites, 1)]
    head = ["Number of EEG channels: 8", "EEG sampling rate: 500 Samples/second", "EEG units: nV"]
    saved(
        tmp_path / "a.info",
        [*head, *montage, "Trigger information:", "\tCode\tDescription", "\t1\tEyes open"],
    )
    recording = open_recording(path)
    assert (recording.info.channels, recording.info.rate, marks(recording)) == (
        sites,
        500,
        [(1, "Eyes open", 0)],
    )
    np.testing.assert_allclose(recording.load(), counts / 1000)
