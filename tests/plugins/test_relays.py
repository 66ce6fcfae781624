import asyncio
import shutil
from pathlib import Path

import pytest

from bcid.plugin import InputError, Stop, Switch
from bcid.testing import Bench
from bcid_plugins.switchboard import INTERLOCK_S
from tests.standins.relays import DOWN, LAMP, UP

STAND_INS = {"gpio": "pin_board", "lcus": "lcus", "numato": "numato", "mqtt": "mosquitto"}

SAMPLE_STATE = Path(__file__).parents[1] / "samples" / "state-1"


@pytest.fixture(params=STAND_INS)
def kind(request):
    return request.param


@pytest.fixture
def board(request, kind):
    return request.getfixturevalue(STAND_INS[kind])


def changed(board, **switches):
    before = board.settings["switches"]
    return board.settings | {"switches": {name: before[name] | switches.get(name, {}) for name in before}}


async def test_a_lamp_stays_through_a_stop_a_halt_and_a_restart_and_a_motor_does_not(kind, board, tmp_path):
    def bench():
        made = Bench(kind, board.settings)
        made.actuator.state_dir = tmp_path
        return made

    async with bench() as first:
        first.runner.send(Switch("lamp"))
        await first.until(lambda: board.on == {LAMP, UP}, sending=Switch("up", "on"))
        first.runner.send(Stop())
        await first.until(lambda: board.on == {LAMP})
    await bench().runner.halt()
    async with bench() as second:
        await second.until(lambda: second.actuator.status()["switches"]["lamp"])
        lamp = [on for _, channel, on in board.history if channel == LAMP]
        assert all(lamp[lamp.index(True) :])
        second.runner.send(Switch("lamp"))
        await second.until(lambda: not board.on)


async def test_a_halt_ends_a_motor_that_a_killed_daemon_left_on(lcus):
    lcus.history += [(0, UP, True), (0, LAMP, True)]
    bench = Bench("lcus", lcus.settings)
    await bench.runner.halt()
    await bench.until(lambda: lcus.on == {LAMP})


async def test_a_pulse_and_a_longest_time_end_by_themselves(kind, board):
    async with Bench(kind, changed(board, down={"max_on_s": 0.3})) as bench:
        bench.runner.send(Switch("lamp", "pulse"))
        await bench.until(lambda: board.obeyed and not board.on)
        mark = len(board.history)

        def ended():
            states = [on for _, channel, on in board.history[mark:] if channel == DOWN]
            return True in states and False in states[states.index(True) :]

        await bench.until(ended, sending=Switch("down", "on"))  # asking again does not put off the end


async def test_an_interlocked_pair_is_never_on_together(pin_board):
    async with Bench("gpio", pin_board.settings) as bench:
        for name, channel in (("up", UP), ("down", DOWN), ("up", UP)):
            await bench.until(lambda channel=channel: channel in pin_board.on, sending=Switch(name, "on"))
        bench.runner.send(Switch("down", "on"))
        await bench.until(lambda: UP not in pin_board.on)
        bench.runner.send(Stop())
        await asyncio.sleep(2 * INTERLOCK_S)
        assert not pin_board.on, "the stop also ends what waited for the interlock"
    on, off_at = {}, {}
    for t, channel, state in pin_board.history:
        if state:
            rival = UP + DOWN - channel
            assert not on[rival]
            assert t - off_at[rival] >= INTERLOCK_S
        elif on.get(channel, True):
            off_at[channel] = t
        on[channel] = state


async def test_closing_ends_a_pulse_that_nobody_could_time(lcus):
    async with Bench("lcus", changed(lcus, lamp={"pulse_s": 600})) as bench:
        await bench.until(lambda: lcus.on, sending=Switch("lamp", "pulse"))
    await bench.until(lambda: not lcus.on)


async def test_an_active_low_board_on_lgpio_never_clicks_as_it_would_with_gpiozero_alone(pin_board):
    from gpiozero import OutputDevice

    await Bench("gpio", pin_board.settings).runner.halt()
    assert {line.split()[2] for line in pin_board.chip.read_text().splitlines()} == {"1"}
    OutputDevice(UP, active_high=False, initial_value=False).close()
    assert pin_board.obeyed == 1


async def test_gpio_works_on_another_pin_library(monkeypatch):
    from gpiozero import Device
    from gpiozero.pins.mock import MockFactory

    monkeypatch.setattr(Device, "pin_factory", factory := MockFactory())
    switches = {
        "fan": {"pin": 17, "on_fault": "off"},
        "pump": {"pin": 4, "on_fault": "off", "active_low": True},
    }
    async with Bench("gpio", {"switches": switches}) as bench:
        assert (factory.pin(17).state, factory.pin(4).state) == (False, True)
        await bench.until(lambda: factory.pin(17).state, sending=Switch("fan", "on"))
        await bench.until(lambda: not factory.pin(4).state, sending=Switch("pump", "on"))
    assert factory.pin(17).function == "input"
    factory.reset()


@pytest.mark.parametrize(("read_back", "known"), [("text", True), ("bytes", True), (None, False)])
async def test_lcus_reads_back_whatever_its_board_gives(lcus, read_back, known):
    lcus.read_back = read_back
    lcus.history.append((0, LAMP, True))
    async with Bench("lcus", lcus.settings) as bench:
        assert bench.runner.connected
        assert bench.actuator.status()["switches"]["lamp"] is known


def test_only_turning_on_what_moves_needs_arming():
    switches = {
        "lamp": {"channel": 1, "on_fault": "stay"},
        "motor": {"channel": 2, "on_fault": "off"},
        "buzzer": {"channel": 3, "on_fault": "off", "moves": False},
    }
    relays = Bench("lcus", {"port": "tty", "switches": switches}).actuator
    orders = [Switch(name, state) for name in switches for state in ("on", "off", "toggle", "pulse")]
    assert [(o.name, o.state) for o in orders if relays.is_motion(o)] == [
        ("motor", "on"), ("motor", "toggle"), ("motor", "pulse"),
    ]  # fmt: skip
    assert not relays.stops_by_itself


@pytest.mark.parametrize(
    ("relay", "message"),
    [
        ({"channel": 2}, "on_fault: missing"),
        ({"channel": 2, "on_fault": "stay", "moves": True}, "cannot stay on"),
        ({"channel": 2, "on_fault": "off", "interlock": "lamb"}, "Did you mean 'lamp'"),
        ({"channel": 1, "on_fault": "off"}, "share a channel"),
        ({"channel": 0, "on_fault": "off"}, "from 1"),
    ],
)
def test_a_relay_that_cannot_be_is_refused(relay, message):
    with pytest.raises(InputError, match=message):
        Bench(
            "lcus", {"port": "tty", "switches": {"lamp": {"channel": 1, "on_fault": "stay"}, "other": relay}}
        )


async def test_a_lamp_that_state_format_1_left_on_comes_back_on(pin_board, tmp_path):
    bench = Bench("gpio", pin_board.settings)
    bench.actuator.state_dir = shutil.copytree(SAMPLE_STATE, tmp_path / "state")
    await bench.runner.halt()
    assert (LAMP, True) in [(pin, on) for _, pin, on in pin_board.history]
