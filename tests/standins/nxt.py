"""A LEGO NXT brick that keeps time, as its firmware does: limits add up, and a lost link stops nothing."""

import array
import errno
import time
from types import SimpleNamespace

import usb.backend
import usb.core

from tests.standins.serial_peer import SerialPeer

DEGREES_PER_S = 900  # at power 100


class Motor:
    def __init__(self):
        self.power = self.target = 0
        self.count = self.rotation = 0.0
        self.for_ever = self.blocked = False
        self.order = bytes(9)

    def advance(self, seconds):
        step = 0 if self.blocked else self.power / 100 * DEGREES_PER_S * seconds
        if self.power and not self.for_ever and (self.count + step - self.target) * self.power >= 0:
            step = self.target - self.count if (self.target - self.count) * self.power > 0 else 0
            self.power = 0
        self.count += step
        self.rotation += step

    def set(self, order):
        self.order = order
        mode, run_state, limit = order[1], order[4], int.from_bytes(order[5:9], "little")
        self.power = int.from_bytes(order[:1], signed=True) if mode & 1 and run_state == 0x20 else 0
        self.for_ever = limit == 0
        self.target += limit if self.power > 0 else -limit

    @property
    def run_on(self):
        """Degrees that it would still turn if no more came."""
        if not self.power:
            return 0
        return float("inf") if self.for_ever else abs(self.target - self.count)


class Nxt(SerialPeer):
    def __init__(self, link, old_firmware=False):
        super().__init__(link)
        self.old_firmware = old_firmware
        self._motors = [Motor(), Motor(), Motor()]
        self._then = time.monotonic()
        self.obeyed = self.keep_alives = self.longest_run_on = 0
        self.history = []  # powers of B and C

    @property
    def motors(self):
        with self.lock:
            now = time.monotonic()
            for motor in self._motors:
                motor.advance(now - self._then)
            self._then = now
            return self._motors

    @property
    def powers(self):
        return tuple(motor.power for motor in self.motors[1:])

    @property
    def safe(self):
        """Told to stop, and not merely run out."""
        return not any(motor.order[0] for motor in self.motors)

    def take(self, data, now):
        end = 2 + int.from_bytes(data[:2], "little")
        if len(data) < max(end, 4):
            return 0
        if answer := self.answer(data[2:end]):
            self.reply(len(answer).to_bytes(2, "little") + answer)
        return end

    def answer(self, telegram):
        opcode, arguments, motors = telegram[1], telegram[2:], self.motors
        status, data = 0, b""
        if opcode == 0x04 and len(arguments) == 10:
            for motor in motors if arguments[0] == 0xFF else [motors[arguments[0]]]:
                motor.set(arguments[1:])
                self.longest_run_on = max(self.longest_run_on, motor.run_on)
            self.obeyed += arguments[1] != 0
            self.history.append(tuple(motor.power for motor in motors[1:]))
        elif opcode == 0x06:
            motor = motors[arguments[0]]
            counts = (motor.count, motor.rotation, motor.rotation)
            data = (
                arguments + motor.order + b"".join(int(n).to_bytes(4, "little", signed=True) for n in counts)
            )
        elif opcode == 0x0B:
            data = (7800).to_bytes(2, "little")
        elif opcode == 0x0D:
            self.keep_alives += 1
            data = (600_000).to_bytes(4, "little")
        elif opcode == 0x21 and not self.old_firmware:
            motor = motors[arguments[0]]
            motor.count, motor.target, motor.for_ever = 0.0, 0, False
        else:
            status = 0xBE
        return b"" if telegram[0] & 0x80 else bytes([2, opcode, status]) + data


class Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return [] if name == "extra_descriptors" else 0


class UsbNxt(usb.backend.IBackend):
    """The same brick, in the place of libusb under the real pyusb."""

    def __init__(self):
        self.brick = Nxt(None)
        self.settings = {"usb": True}
        self.plug()

    obeyed = property(lambda self: self.brick.obeyed)
    safe = property(lambda self: self.brick.safe)

    def plug(self):
        self.present, self.stalled, self.noise, self.answers = True, False, None, []

    def unplug(self):
        self.present = False

    def stall(self, stalled=True):
        self.stalled = stalled

    def babble(self, noise):
        self.noise = noise

    def enumerate_devices(self):
        return ["nxt"] * self.present

    def get_device_descriptor(self, device):
        return Descriptor(idVendor=0x0694, idProduct=0x0002, bNumConfigurations=1)

    def get_configuration_descriptor(self, device, index):
        return Descriptor(bConfigurationValue=1, bNumInterfaces=1)

    def get_interface_descriptor(self, device, interface, alternative, configuration):
        if alternative:
            raise IndexError(alternative)
        return Descriptor(bNumEndpoints=2)

    def get_endpoint_descriptor(self, device, index, *_):
        return Descriptor(bEndpointAddress=(0x01, 0x82)[index], bmAttributes=2, wMaxPacketSize=64)

    def open_device(self, device):
        return device

    def _nothing(self, *_):
        pass

    close_device = set_configuration = claim_interface = release_interface = _nothing

    def bulk_write(self, handle, endpoint, interface, data, timeout):
        assert endpoint == 0x01
        self._wait(lambda: not self.stalled, timeout)
        if answer := self.brick.answer(bytes(data)):
            self.answers.append(answer if self.noise is None else self.noise[:64])
        return len(data)

    def bulk_read(self, handle, endpoint, interface, buffer, timeout):
        assert endpoint == 0x82
        self._wait(lambda: self.answers, timeout)
        answer = self.answers.pop(0)
        buffer[: len(answer)] = array.array("B", answer)
        return len(answer)

    def _wait(self, ready, milliseconds):
        if not self.present:
            raise usb.core.USBError("No such device", errno=errno.ENODEV)
        deadline = time.monotonic() + milliseconds / 1000
        while not ready():
            if time.monotonic() > deadline:
                raise usb.core.USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
            time.sleep(0.005)
