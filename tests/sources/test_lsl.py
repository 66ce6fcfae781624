import asyncio
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bcid.errors import DeviceError, InputError
from tests.standins.lsl import Sender, electrodes, marker_outlet, pylsl, unique
from tests.support.sources import events, make, opened, read_samples, read_until, refusal, samples

ENOBIO = ("P7", "P4", "Cz", "Pz", "P3", "P8", "O1", "O2")
EMOTIV = [{"label": name} for name in ("Timestamp", "Counter", "Interpolate", "AF3", "F7", "HardwareMarker")]


@pytest.mark.parametrize(
    ("described", "table", "channels", "spacing"),
    [
        (electrodes(*ENOBIO, unit="nanovolts"), {}, ENOBIO, 1),
        (electrodes("C3", "C4", unit="0"), {}, ("C3", "C4"), 1e9),
        (EMOTIV, {}, ("AF3", "F7"), 1000),
        ([*electrodes("C3", "C4"), {"label": "Fp1", "type": "EOG"}], {}, ("C3", "C4"), 1000),
        (electrodes("C3", "Cz", "C4"), {"channels": ["c4", "c3"]}, ("C4", "C3"), -2000),
        ([{}, {}], {}, ("Ch1", "Ch2"), 1000),
        ([{}, {}], {"channels": ["O1", "O2"], "unit": "mV"}, ("O1", "O2"), 1e6),
    ],
)
async def test_names_and_units_come_from_the_stream_or_the_settings(described, table, channels, spacing):
    with Sender(described, rate=500) as sender:
        source = make("lsl", type=sender.kind.upper(), **table)
        async with opened(source) as info:
            data = samples(await read_samples(source, 40))
    assert (info.channels, info.rate) == (channels, 500)
    assert data[:, 1] - data[:, 0] == pytest.approx(spacing)
    assert np.diff(data[:, 0]) == pytest.approx(np.diff(data[:2, 0])[0])


async def test_two_streams_that_match_are_both_named_until_one_is_picked():
    name = unique("it's")
    with (
        Sender(electrodes("C3"), name=name, source_id="a"),
        Sender(electrodes("O1"), name=name, source_id="b"),
    ):
        message = str(await refusal(make("lsl", name=name)))
        async with opened(make("lsl", name=name, source_id="b")) as info:
            assert info.channels == ("O1",)
    assert all(part in message for part in ("2 LSL streams", "source_id 'a'", "source_id 'b'"))


async def test_a_strangers_stream_does_not_take_the_place_of_a_lost_one():
    with Sender(electrodes("C3")) as ours:
        source = make("lsl", type=ours.kind)
        async with opened(source):
            pass
    with Sender(electrodes("C3"), kind=ours.kind):
        assert f"name '{ours.name}'" in str(await refusal(source))


async def test_what_this_process_shares_is_not_read_back():
    with Sender(electrodes("C3"), source_id=f"bcid-{os.getpid()}-eeg") as shared:
        assert "Waiting" in str(await refusal(make("lsl", name=shared.name)))


async def test_markers_land_on_their_samples_and_survive_their_senders_restart():
    words, codes = unique("words"), unique("codes")
    outlets = {words: marker_outlet(words), codes: marker_outlet(codes, "float32")}
    with Sender(electrodes("Cz")) as sender:
        source = make("lsl", name=sender.name, markers=[words, codes])
        async with opened(source):
            chunks = await read_samples(source, 30)
            now = sender.position
            outlets[words].push_sample(["row 3 ü"], sender.stamp(now - 20))
            outlets[codes].push_sample([7.0], sender.stamp(now + 50))
            chunks += await read_until(source, lambda chunks: len(events(chunks, 250)) == 2)
            placed = {marker.text: samples(chunks)[0, 0] + t * 250 for t, marker in events(chunks, 250)}
            assert placed == pytest.approx({"row 3 ü": now - 20, "7": now + 50}, abs=2)

            del outlets[words]
            await read_until(source, lambda _: words in source.status().get("warning", ""))
            outlets[words] = marker_outlet(words)
            await read_until(source, lambda _: words not in source.status().get("warning", ""))
            outlets[words].push_sample(["again"], 1.7e9)  # on another clock
            chunks = await read_until(source, lambda chunks: chunks[-1].events)
            assert chunks[-1].events[0].text == "again"


async def test_a_marker_sender_that_dies_without_a_word_is_noticed():
    name = unique("frozen")
    code = f"from tests.standins.lsl import *; outlet = marker_outlet('{name}'); print(flush=True); input()"
    child = await asyncio.create_subprocess_exec(
        sys.executable,
        "-c",
        code,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=Path(__file__).parents[2],
    )
    try:
        await child.stdout.readline()
        with Sender(electrodes("Cz")) as sender:
            source = make("lsl", name=sender.name, markers=name)
            async with opened(source):
                assert name not in source.status().get("warning", "")
                child.send_signal(signal.SIGSTOP)
                await read_until(source, lambda _: name in source.status().get("warning", ""))
    finally:
        child.kill()
        await child.communicate()


@pytest.mark.parametrize(("age", "late"), [(3, True), (-1.7e9, False)])
async def test_old_samples_are_late_but_another_clock_is_not(age, late):
    with Sender(electrodes("Cz"), age=age) as sender:
        source = make("lsl", name=sender.name)
        async with opened(source):
            chunks = await read_samples(source, 250)
    assert all(chunk.late for chunk in chunks) == late


async def test_a_stream_that_cannot_serve_says_why():
    outlet = marker_outlet(name := unique("cues"))
    assert "holds markers" in str(await refusal(make("lsl", name=name)))
    del outlet
    with Sender(electrodes("Cz")) as sender, pytest.raises(DeviceError, match="lacks the channels C3 C4"):
        await make("lsl", name=sender.name, channels=["C3", "C4"]).open()
    with pytest.raises(InputError, match="nV"):
        make("lsl", unit="furlongs")


def test_where_pylsl_has_no_library_that_of_mne_lsl_serves_or_the_cure_is_given(tmp_path):
    installed = Path(pylsl.__file__).parent
    libraries = list(installed.glob("lib/liblsl.so*"))
    if not libraries:
        pytest.skip("needs a pylsl wheel that holds liblsl")
    for file in installed.rglob("*.py"):
        copy = tmp_path / file.relative_to(installed.parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(file.read_bytes())
    (tmp_path / "mne_lsl/lsl/lib").mkdir(parents=True)
    (tmp_path / "mne_lsl/__init__.py").write_text("raise ImportError('mne is not installed')")

    def load():
        code = "from bcid.sources.liblsl import load_pylsl; print(load_pylsl().library_version())"
        return subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)

    assert "pip install --no-deps mne-lsl" in load().stderr
    (tmp_path / "mne_lsl/lsl/lib/liblsl.so.1.17.7").symlink_to(libraries[0])
    assert load().stdout == f"{pylsl.library_version()}\n"
