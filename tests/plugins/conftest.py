"""A stand-in for each kind of device."""

import gc

import pytest

from tests.standins import arduino, broker, desktops, network, nxt, programs, relays, sabertooth, servos


def _entered(make):
    @pytest.fixture
    def fixture(tmp_path_factory):
        with make(tmp_path_factory.mktemp("device")) as device:
            yield device

    return fixture


arduino_board = _entered(lambda folder: arduino.ArduinoBoard(folder / "tty"))
motor_driver = _entered(lambda folder: sabertooth.Sabertooth(folder / "tty"))
brick = _entered(lambda folder: nxt.Nxt(folder / "tty"))
maestro = _entered(lambda folder: servos.Maestro(folder / "tty"))
firmata = _entered(lambda folder: servos.Firmata(folder / "tty"))
lcus = _entered(lambda folder: relays.Lcus(folder / "tty"))
numato = _entered(lambda folder: relays.Numato(folder / "tty"))
mosquitto = _entered(broker.Broker)
rosbridge = _entered(lambda _: network.Rosbridge())
hooks = _entered(lambda _: network.Hooks())
x_desktop = _entered(lambda _: desktops.XDesktop())


@pytest.fixture
def usb_brick(monkeypatch):
    backend = nxt.UsbNxt()
    monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda: backend)
    return backend


@pytest.fixture
def pin_board(tmp_path, monkeypatch):
    from gpiozero import Device

    board = relays.PinBoard(tmp_path / "gpiochip")
    monkeypatch.syspath_prepend(board.library)
    monkeypatch.setattr(Device, "pin_factory", None)
    for name, value in board.environment.items():
        monkeypatch.setenv(name, value)
    return board


@pytest.fixture
def uinput(tmp_path, monkeypatch):
    monkeypatch.setattr("bcid_plugins.desktop.uinput.SETTLE_S", 0)
    with desktops.UinputKernel(tmp_path / "uinput", monkeypatch) as kernel:
        yield kernel


@pytest.fixture
def fan(tmp_path_factory):
    return programs.Fan(tmp_path_factory.mktemp("fan"))


@pytest.fixture
def voice(tmp_path_factory):
    return programs.Voice(tmp_path_factory.mktemp("voice"))


@pytest.fixture
def collected():
    """Where a library leaves a socket to the collector, this keeps the warning within the test."""
    yield
    gc.collect()
