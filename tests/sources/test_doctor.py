import asyncio
import re
import tomllib

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo

from bcid.cli.doctor import measurement, survey
from bcid.cli.doctor.text import paste, section
from bcid.events import Chunk, StreamInfo
from tests.standins.bluez import bluez
from tests.standins.lsl import Sender, electrodes
from tests.standins.muse import Classic
from tests.standins.thinkgear import MindWave
from tests.support.sources import make


def tables(text):
    found = re.findall(r"\[source\]\n(?: +\w+ = .*\n)+", text + "\n")
    return [tomllib.loads(table)["source"] for table in found]


def hum(mains, rms, rate, seconds):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * mains * np.arange(rate * seconds) / rate)


def test_it_measures_a_headset_and_prints_a_table_that_works(bcid, pty):
    with MindWave(pty, data=hum(60, 30, 512, 3) + np.random.default_rng(0).normal(0, 10, 1536)) as headset:
        headset.poor_signal = 200
        report = bcid("doctor", "thinkgear", f"port={pty.link}", "baud=38400", "--seconds", 3).stdout
    assert float(re.search(r"Mains hum: 60 Hz, up to (\S+) µV", report)[1]) == pytest.approx(30, abs=3)
    assert "poor contact on Fp1" in report and headset.received == b""
    assert tables(report) == [{"kind": "thinkgear", "port": str(pty.link), "baud": 38400}]


async def test_it_finds_a_muse_and_a_stream_and_connects_to_no_headset(bcid, system_bus):
    async with bluez(band := Classic()):
        with Sender(electrodes("Cz"), name='a "quoted" \\ name', kind="EEG") as sender:
            report = (await asyncio.to_thread(bcid, "doctor", "--seconds", 2)).stdout
    assert {"kind": "muse", "address": band.address} in tables(report) and not band.commands
    assert {"kind": "lsl", "name": sender.name} in tables(report)
    assert all(make(**table) for table in tables(report))


def test_failures_are_one_message(bcid, tmp_path):
    (config := tmp_path / "bcid.toml").write_text('[source]\nkind = "cyton"\nport = "nothing"')
    assert "it is not there" in bcid("doctor", "-c", config, code=1).stderr
    assert "KEY=VALUE" in bcid("doctor", "thinkgear", "/dev/rfcomm0", code=2).stderr


def test_ports_are_named_stably_and_never_opened(monkeypatch, tmp_path, pty):
    with pty:
        port = ListPortInfo(str(pty.link.resolve()), skip_link_detection=True)
        port.vid, port.pid = 0x1A86, 0x7523
        (tmp_path / "by-path").mkdir()
        (stable := tmp_path / "by-path/usb-0:1.2").symlink_to(port.device)
        (timer := tmp_path / "latency_timer").write_text("16\n")
        monkeypatch.setattr(survey, "comports", lambda: [port])
        monkeypatch.setattr(survey, "STABLE_NAMES", tmp_path)
        monkeypatch.setattr(survey, "latency_timer", lambda _: timer)
        baud, report = pty.baud_code, "\n".join(survey.serial_ports())
        assert (pty.read(), pty.baud_code) == (b"", baud)
    assert tables(report) == [{"kind": "thinkgear", "dongle": "any", "port": str(stable)}]
    assert "relay board" in report and "back for 16 ms" in report


def test_a_missing_group_has_its_command(monkeypatch):
    monkeypatch.setattr(survey, "GROUPS", {"root": "a test", "no-such-group": "nothing"})
    for function, value in (("geteuid", 1000), ("getegid", 1000), ("getgroups", [])):
        monkeypatch.setattr(survey.os, function, lambda value=value: value)
    report = "\n".join(survey.computer())
    assert "usermod -aG root" in report and "no-such-group" not in report


def test_rate_gaps_and_each_kind_of_bad_channel():
    data = np.random.default_rng(0).normal(0, 10, (2500, 4)) * [1, 0, 1e-6, 1]
    data[:, 3] += hum(50, 40, 250, 10)
    chunks = [Chunk(piece, gap=0.5 * (n == 50)) for n, piece in enumerate(np.split(data, 100))]
    arrivals = (np.arange(100) / 10 + 0.5 * (np.arange(100) >= 50)) / 1.004
    capture = measurement.Capture(StreamInfo(("A", "B", "C", "D"), 250), chunks, list(arrivals), arrivals[-1])
    report = "\n".join(measurement.timing(capture))
    assert "251.0 Hz" in report and "Gaps: 1, 0.50 s" in report and "would stop a chair" in report
    summary, _, *rows = measurement.channels(capture)
    assert "50 Hz" in summary
    for row, words in zip(rows, ["good", "frozen", "too small", "loud hum"], strict=True):
        assert words in row


def test_no_secret_or_control_character_is_printed(capsys):
    section("Title", ["\x1b[2Jname", *paste({"client_secret": "hush"})])
    assert not re.search("hush|\x1b", capsys.readouterr().out)
