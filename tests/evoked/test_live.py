"""Through the real daemon."""

import json
import time

import numpy as np

from bcid.decoders.p300.markers import SIDE, Flash, interpret
from bcid.events import Marker
from bcid.recordings.reader import open_recording
from bcid.recordings.recording import Recording
from bcid.recordings.xdf_writer import write_xdf
from tests.standins.leds import LedBoard
from tests.standins.lsl import Sender, electrodes, marker_outlet, pylsl, unique
from tests.standins.relays import Lcus
from tests.support.daemon import RunningDaemon
from tests.support.evoked import ENOBIO, trained
from tests.support.system import wait_for

PATIENT = "[safety]\nsilence_s = 5\nbacklog_s = 5\n"  # so that a busy machine voids no letter


def excerpt(recording, start, seconds):
    rate = recording.info.rate
    markers = (
        Marker(m.t - start, m.text, m.duration) for m in recording.markers if start <= m.t < start + seconds
    )
    data = recording.load()[round(start * rate) : round((start + seconds) * rate)]
    return Recording.from_array("excerpt", recording.info, data, tuple(markers))


def test_real_eeg_and_numbered_markers_over_lsl_spell_what_decode_spells(recordings, bcid, tmp_path):
    first, second = (open_recording(recordings / "p300" / f"gtec-9-run{n}.bdf") for n in (1, 2))
    trained("p300", [first]).save(model := tmp_path / "me.bcid")
    start = next(marker.t for marker in second.markers if marker.text.startswith("trial"))
    part = excerpt(second, round(start) - 3, 34)
    write_xdf(file := tmp_path / "part.xdf", part.info, part.chunks())
    offline = [json.loads(line) for line in bcid("decode", file, "--model", model).stdout.splitlines()]
    cells = [(letter["row"], letter["column"]) for letter in offline]
    assert cells == [interpret(m).target for m in part.markers if m.text.startswith("trial")]

    data, rate = part.load().astype(np.float32), part.info.rate
    sender, flashes = (
        Sender(electrodes(*part.info.channels), rate),
        marker_outlet(name := unique("flashes"), "int32"),
    )
    sender.plug()
    toml = f"""{PATIENT}
        [source]
        kind = "lsl"
        name = "{sender.name}"
        markers = "{name}"
        [decoders.p300]
        model = "me.bcid"
        [controls.speller]
        kind = "speller"
        """
    waiting = [flash for marker in part.markers if isinstance(flash := interpret(marker), Flash)]
    with RunningDaemon(tmp_path, toml) as daemon:
        wait_for(lambda: sender.outlet.have_consumers() and flashes.have_consumers())
        began = pylsl.local_clock()
        for end in range(16, len(data) + 1, 16):
            time.sleep(max(0, began + end / rate - pylsl.local_clock()))
            while waiting and waiting[0].t < end / rate:
                flash = waiting.pop(0)
                flashes.push_sample([flash.line % SIDE + 1 + 6 * (flash.line >= SIDE)], began + flash.t)
            sender.outlet.push_chunk(data[end - 16 : end], began + (end - 1) / rate)
        wait_for(lambda: daemon.status()["t"] > 33)
    sender.unplug()
    assert [(event["row"], event["column"]) for event in daemon.events] == cells
    letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
    typed = "".join(letters[6 * row + column - 7] for row, column in cells)
    assert any(f'"{typed}"' in path.read_text() for path in daemon.state_dir.rglob("*.json"))


def test_a_real_look_switches_a_relay_and_real_rest_does_not(recordings, tmp_path):
    first, second = (open_recording(recordings / "ssvep" / f"exo-07-run{n}.edf") for n in (1, 2))
    trained("ssvep", [second]).save(tmp_path / "me.bcid")
    part = excerpt(first, 40, 48.5)  # rest, and then 21, 17 and 13 Hz
    write_xdf(tmp_path / "part.xdf", part.info, part.chunks())
    with Lcus(tmp_path / "relays") as relays:
        toml = f"""{PATIENT}
            [source]
            kind = "replay"
            file = "part.xdf"
            speed = 10
            [decoders.ssvep]
            model = "me.bcid"
            [controls.choices]
            kind = "map"
            decisions."21 Hz" = {{ actuator = "house", switch = "lamp", state = "on" }}
            decisions."17 Hz" = {{ actuator = "house", switch = "lamp", state = "off" }}
            [actuators.house]
            kind = "lcus"
            port = "{relays.port}"
            switches.lamp = {{ channel = 1, on_fault = "stay" }}
            """
        with RunningDaemon(tmp_path, toml) as daemon:
            daemon.wait()
    assert [(channel, on) for _, channel, on in relays.history] == [(1, True), (1, False)]


def test_calibration_lights_the_leds_and_cues_the_configured_rates(tmp_path):
    with LedBoard(tmp_path / "leds") as leds:
        toml = f"""{PATIENT}
            [source]
            kind = "simulator"
            channels = {ENOBIO}
            speed = 30
            [decoders.ssvep]
            rates = [14, 18]
            [controls.lights]
            kind = "flicker"
            lights = {{ lamp = 14, fan = 18 }}
            actuator = "leds"
            [actuators.leds]
            kind = "flicker"
            port = "{leds.port}"
            pins = {{ lamp = 5, fan = 6 }}
            """
        with RunningDaemon(tmp_path, toml) as daemon:
            wait_for(lambda: daemon.status()["actuators"]["leds"]["connected"])
            assert leds.obeyed == 0
            daemon.ask("calibrate", protocol="ssvep", confirm=True)
            wait_for(lambda: leds.rates == {5: 14, 6: 18})
            wait_for(lambda: daemon.ask("calibration_status")["stage"] in ("done", "failed"), 150)
            assert daemon.status()["decoders"]["ssvep"]["usable"], daemon.ask("calibration_status")
            assert leds.safe
