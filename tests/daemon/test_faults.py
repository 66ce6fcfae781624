"""Each fault, through the real daemon on pseudo-terminals, while the chair is moving.

Stops are measured in the board's frames, ten to the second, so that a busy machine does not count as late.
"""

import contextlib
import fcntl
import os
import resource
import select
import signal
from pathlib import Path

import numpy as np
import pytest

from bcid.errors import BcidError
from bcid.sources.simulation import simulate
from tests.standins.arduino import ArduinoBoard
from tests.standins.thinkgear import MindWave, raw, summary, to_counts
from tests.support.chair import chair_tables
from tests.support.daemon import RunningDaemon
from tests.support.pty import Pty
from tests.support.system import wait_for

FRAMES_IN_HALF_A_SECOND = 5
DOUBLE_BLINK = simulate([("double_blink", 1.5)], channels=1, rate=512).load()
BYSTANDER = '[controls.other]\nkind = "bystander"\n'
FLAKY = """
[actuators.winch]
kind = "flaky"
name = "winch"
moves = true
[actuators.lamp]
kind = "flaky"
name = "lamp"
moves = false
"""


class Chair:
    def __init__(self, folder, headset, board, daemon):
        self.folder, self.headset, self.board, self.daemon = folder, headset, board, daemon

    def go(self):
        """Blink until it rolls; a busy machine can cause a hold of its own."""
        for _ in range(5):
            self.daemon.arm()
            self.headset.play(DOUBLE_BLINK)
            with contextlib.suppress(AssertionError):
                return wait_for(lambda: self.board.moving, 8)
        pytest.fail("it never moved")

    @contextlib.contextmanager
    def stopping(self, within=FRAMES_IN_HALF_A_SECOND):
        self.go()
        self.board.catch_up()
        before = self.board.obeyed
        yield
        wait_for(lambda: self.board.safe)
        assert self.board.obeyed - before <= within
        self.obeyed = self.board.obeyed

    def stays_still(self, state="armed"):
        """Attention is high all the while, so only the lack of a new gesture keeps it still."""
        start = self.daemon.until(state)["t"]
        wait_for(lambda: self.daemon.status()["t"] > start + 2)
        assert self.board.obeyed == self.obeyed

    @contextlib.contextmanager
    def rigged(self, name):
        (self.folder / name).touch()
        yield
        (self.folder / name).unlink()


@contextlib.contextmanager
def chair_in(folder, more="", *flags, environment=(), **options):
    variables = {**os.environ, "RIG": str(folder), **dict(environment)}
    options |= {"program": ("-m", "tests.support.rigged"), "env": variables, "cwd": Path(__file__).parents[2]}
    with MindWave(Pty(folder / "headset")) as headset, ArduinoBoard(folder / "board") as board:
        headset.attention = 90
        with RunningDaemon(folder, chair_tables(folder) + BYSTANDER + more, *flags, **options) as daemon:
            yield Chair(folder, headset, board, daemon)
        assert not board.malformed


@pytest.fixture
def chair(tmp_path):
    with chair_in(tmp_path) as made:
        yield made


@pytest.mark.parametrize(
    ("fault", "value", "normal", "reason"),
    [
        ("silent", True, False, "no samples"),
        ("garbled", True, False, "no samples"),
        ("frozen", 100, None, "frozen"),
        ("frozen", -2048, None, "railed"),
    ],
)
def test_a_bad_signal_stops_it_and_only_a_new_gesture_moves_it_again(chair, fault, value, normal, reason):
    with chair.stopping():
        setattr(chair.headset, fault, value)
    wait_for(lambda: reason in chair.daemon.until("held")["reason"])
    setattr(chair.headset, fault, normal)
    chair.stays_still()
    chair.go()


def test_poor_contact_stops_it_from_the_first_packet_that_says_so(chair):
    with chair.stopping(), chair.headset.lock:
        chair.headset.poor_signal = 200
        chair.headset.send(summary(200, 90))
    wait_for(lambda: "contact" in chair.daemon.until("held")["reason"])
    chair.headset.poor_signal = 0
    chair.stays_still()


def test_an_unplugged_headset_stops_it_and_is_waited_for(chair):
    with chair.stopping():
        chair.headset.unplug()
    wait_for(
        lambda: "headset" in (source := chair.daemon.status()["source"])["detail"] and not source["connected"]
    )
    chair.headset.plug()
    chair.stays_still()
    chair.go()


@pytest.mark.parametrize("samples", [37, 512])
def test_a_block_that_repeats_stops_it(chair, samples):
    block = np.random.default_rng(1).normal(0, 8, samples)
    chair.go()
    chair.headset.play(np.resize(block, 5 * 512))
    wait_for(lambda: len(chair.headset.queued) <= 5 * 512 - samples)
    before = chair.board.obeyed
    wait_for(lambda: chair.board.safe)
    assert chair.board.obeyed - before <= FRAMES_IN_HALF_A_SECOND
    chair.obeyed = chair.board.obeyed
    wait_for(lambda: "repeating" in chair.daemon.until("held")["reason"])
    chair.stays_still()


def test_the_burst_after_a_stall_commands_nothing(chair):
    with chair.stopping():
        chair.headset.silent = True
    old = np.concatenate([np.random.default_rng(2).normal(0, 8, 2 * 512 + 256), DOUBLE_BLINK.ravel()])
    burst = summary(0, 90) + raw(to_counts(old))
    gestures = len(chair.daemon.events)
    while burst:  # a terminal takes only so much at a time
        select.select([], [chair.headset.pty.master], [])
        burst = burst[os.write(chair.headset.pty.master, burst) :]
    chair.headset.silent = False
    wait_for(lambda: len(chair.daemon.events) > gestures)  # it is decoded, and not obeyed
    chair.stays_still()


def test_a_frozen_daemon_wakes_to_a_stop(chair):
    chair.go()
    chair.daemon.process.send_signal(signal.SIGSTOP)
    chair.headset.play(DOUBLE_BLINK)
    wait_for(lambda: not chair.headset.queued and not chair.board.moving)
    chair.obeyed, frames = chair.board.obeyed, len(chair.board.frames)
    chair.daemon.process.send_signal(signal.SIGCONT)
    chair.stays_still()
    assert chair.board.frames[frames][1] == "0000"


@pytest.mark.parametrize("failure", ["raises", "hangs"])
def test_a_moving_actuator_that_fails_disarms_and_a_lamp_does_not(tmp_path, failure):
    with chair_in(tmp_path, FLAKY) as chair:
        chair.go()
        with chair.rigged(f"lamp-{failure}"):
            wait_for(lambda: not chair.daemon.status()["actuators"]["lamp"]["connected"])
            assert chair.daemon.status()["safety"] != "disarmed"
        chair.daemon.ask("stop")
        wait_for(lambda: chair.board.safe)
        with chair.stopping():
            (tmp_path / f"winch-{failure}").touch()
        assert "winch" in chair.daemon.until("disarmed")["alert"]
        with pytest.raises(BcidError, match="'winch' is not connected"):
            chair.daemon.ask("arm")
        (tmp_path / f"winch-{failure}").unlink()
        wait_for(lambda: chair.daemon.status()["actuators"]["winch"]["connected"])
        chair.stays_still("disarmed")


def test_a_hung_actuator_does_not_delay_anothers_stop(tmp_path):
    with chair_in(tmp_path, FLAKY) as chair, chair.stopping():
        (tmp_path / "lamp-hangs").touch()
        chair.headset.silent = True


def test_an_unplugged_board_disarms_and_reconnects_stopped(chair):
    chair.go()
    chair.board.unplug()
    assert "base" in chair.daemon.until("disarmed")["reason"]
    chair.obeyed, frames = chair.board.obeyed, len(chair.board.frames)
    chair.board.plug()
    wait_for(lambda: len(chair.board.frames) > frames)
    chair.stays_still("disarmed")


@pytest.mark.parametrize("part", ["decoder", "control"])
def test_a_part_that_raises_stops_it_and_the_cause_is_logged(chair, part):
    with chair.stopping():
        (chair.folder / f"{part}-raises").touch()
    wait_for(lambda: f"{part}-raises, on purpose" in chair.daemon.log)
    (chair.folder / f"{part}-raises").unlink()
    chair.stays_still()


def test_ctl_stop_disarms_until_an_operator_arms(chair, bcid):
    chair.go()
    assert "disarmed" in bcid("ctl", "-c", chair.daemon.config, "stop").stdout
    wait_for(lambda: chair.board.safe)
    chair.obeyed = chair.board.obeyed
    chair.headset.play(DOUBLE_BLINK)
    wait_for(lambda: not chair.headset.queued)
    chair.stays_still("disarmed")
    with chair.stopping(within=1):
        chair.daemon.ask("stop")


def test_an_emergency_switch_that_opens_stops_it_and_only_a_fresh_press_arms(tmp_path):
    buttons = '[buttons.red]\npin = 5\nrole = "stop"\n[buttons.green]\npin = 6\nrole = "arm"\n'
    red, green = tmp_path / "GPIO5-closed", tmp_path / "GPIO6-closed"
    with chair_in(tmp_path, buttons, environment={"GPIOZERO_PIN_FACTORY": "mock"}) as chair:
        with pytest.raises(BcidError, match="'red' is open"):
            chair.daemon.ask("arm")
        red.touch()
        wait_for(lambda: chair.daemon.status()["signal"]["good"])
        green.touch()
        chair.daemon.until("armed")
        with chair.stopping():
            red.unlink()
        assert "red" in chair.daemon.until("disarmed")["reason"]
        red.touch()
        chair.stays_still("disarmed")  # although the green button is still held


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGTSTP])
def test_a_signal_ends_it_with_a_last_stop_frame(chair, number):
    with chair.stopping():
        chair.daemon.process.send_signal(number)
    chair.daemon.wait()
    assert chair.board.last == "0000"
    assert not (chair.daemon.state_dir / "control.sock").exists()


def test_after_kill_9_the_frames_end_and_a_restart_is_disarmed_and_calls_for_help(chair, bcid):
    chair.go()
    chair.daemon.process.kill()
    chair.daemon.process.wait()
    wait_for(lambda: not chair.board.moving)  # the sketch's own timeout is in the firmware's tests
    assert chair.board.last != "0000"
    assert "base: stopped" in bcid("halt", "-c", chair.daemon.config).stdout
    assert chair.board.last == "0000"
    with RunningDaemon(chair.folder, chair_tables(chair.folder)) as restarted:
        assert "restarted" in restarted.until("disarmed")["alert"]


def test_control_goes_on_with_a_full_disk_and_a_log_that_nobody_reads(tmp_path):
    reader, writer = os.pipe()
    os.write(writer, b"x" * fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
    options = {"stderr": writer, "environment": {"PYTHONDONTWRITEBYTECODE": "1"}}
    with os.fdopen(reader), os.fdopen(writer, "w"), chair_in(tmp_path, "[recorder]\n", **options) as chair:
        resource.prlimit(chair.daemon.process.pid, resource.RLIMIT_FSIZE, (0, 0))
        wait_for(lambda: chair.daemon.status()["services"]["recorder"].get("warning"))
        with chair.stopping():
            chair.headset.silent = True
        assert not chair.daemon.events


def test_control_goes_on_when_the_wall_clock_jumps(tmp_path):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    if library is None:
        pytest.skip("needs the system package libfaketime")
    clock = tmp_path / "clock"
    clock.write_text("+0")
    faked = {"LD_PRELOAD": str(library), "FAKETIME_TIMESTAMP_FILE": str(clock), "FAKETIME_NO_CACHE": "1"}
    faked |= {"FAKETIME_DONT_FAKE_MONOTONIC": "1", "FAKETIME_FORCE_MONOTONIC_FIX": "0"}
    with chair_in(tmp_path, environment=faked) as chair:
        for jump in ("+3000d", "-3000d"):
            with chair.stopping():
                clock.write_text(jump)
                chair.daemon.ask("stop") if jump[0] == "+" else setattr(chair.headset, "silent", True)
        chair.daemon.until("held")
    years = {line.rpartition('"timestamp": "')[2][:4] for line in chair.daemon.log.splitlines()}
    assert len(years) >= 3
