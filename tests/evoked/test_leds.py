import random

import numpy as np
import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory, MockPWMPin

from bcid.plugin import DeviceError, InputError, Value
from bcid.settings import parse
from bcid.testing import ActuatorContract
from bcid_plugins.flicker import Flicker
from tests.standins.leds import LedBoard
from tests.standins.uno import Uno, build

PINS = {"lamp": 5, "fan": 6}


def flicker(**table):
    return Flicker(parse(Flicker.Settings, table))


@pytest.fixture
def device(tmp_path):
    with LedBoard(tmp_path / "leds") as board:
        yield board


class TestOnAnArduino(ActuatorContract):
    kind = "flicker"
    action = {"value": "lamp", "to": 12.8}  # noqa: RUF012
    refused = {"value": "lamp", "to": 500}  # noqa: RUF012
    faults = ("unplug", "stall")


@pytest.fixture(scope="module")
def sketch(tmp_path_factory):
    return build("flicker", tmp_path_factory.mktemp("flicker"))


def edges(board, pin):
    return np.array([ms for ms, changed, _ in board.changes if changed == pin])


async def test_the_sketch_keeps_the_rates_that_the_driver_sends(device, sketch):
    leds = flicker(**device.settings)
    await leds.open()
    await leds.apply(Value("lamp", 12.8))
    await leds.apply(Value("fan", 15.6))
    device.catch_up()
    frames = device.heard
    await leds.close()
    with Uno(sketch) as board:
        for _ in range(8):
            board.run(250, send=frames)
        for pin, rate in ((5, 12.8), (6, 15.6)):
            halves = np.diff(edges(board, pin))
            assert halves.mean() == pytest.approx(500 / rate, rel=1e-4)
            assert np.ptp(halves) < 0.3


@pytest.mark.parametrize(("last", "within_ms"), [(b"0000000\n", 5), (b"0500000\n", 5), (b"", 1000)])
def test_the_sketch_goes_dark_when_told_or_when_left(sketch, last, within_ms):
    with Uno(sketch) as board:
        board.run(60, send=b"0512800\n")
        assert board.pins[5]
        board.run(within_ms, send=last)
        board.changes.clear()
        board.run(200)
        assert (board.pins[5], board.changes) == (0, [])


def test_fuzz_the_sketch_ignores_all_but_frames(sketch):
    near_misses = b"0112800\n1412800\n0599999\n0500999\n051280\n05128000\n05128x0\n"
    with Uno(sketch) as board:
        board.run(600, send=random.Random(0).randbytes(2000) + b"\n" + near_misses)
        assert board.changes == []
        board.run(100, send=b"0512800\n")
        assert len(edges(board, 5)) == 2


async def test_gpio_pins_pulse_at_half_duty_until_a_stop(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory(pin_class=MockPWMPin))
    leds, (lamp, fan) = flicker(pins=PINS), map(Device.pin_factory.pin, (5, 6))
    await leds.stop()
    await leds.open()
    await leds.apply(Value("lamp", 12.8))
    assert (lamp.frequency, lamp.state, fan.state) == (12.8, 0.5, 0)
    assert leds.status() == {"rates": {"lamp": 12.8, "fan": 0}}
    await leds.stop()
    assert lamp.state == 0
    await leds.close()
    assert lamp.function == "input"


async def test_a_pin_library_that_rounds_the_rate_is_refused(monkeypatch):
    class Rounding(MockPWMPin):
        def _set_frequency(self, value):
            super()._set_frequency(value and round(value, -1))

    monkeypatch.setattr(Device, "pin_factory", MockFactory(pin_class=Rounding))
    leds = flicker(pins=PINS)
    await leds.open()
    with pytest.raises(DeviceError, match=r"gives 10 Hz for 12\.8 Hz"):
        await leds.apply(Value("lamp", 12.8))
    await leds.close()


def test_mistakes_are_named():
    assert "Did you mean 'lamp'" in flicker(pins=PINS).refusal(Value("lamb", 13))
    with pytest.raises(InputError, match="from 2 to 13"):
        flicker(pins={"lamp": 1}, port="/dev/ttyACM0")
    with pytest.raises(InputError, match="pin of its own"):
        flicker(pins={"lamp": 5, "fan": 5})
