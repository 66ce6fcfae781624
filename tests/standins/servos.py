"""Servo controllers: a Pololu Maestro, and an Arduino with StandardFirmata."""

import time

from tests.standins.serial_peer import SerialPeer

ARM = {
    "joints": {
        "base": {"channel": 3, "rest": 1400, "speed": 1000},
        "grip": {"channel": 17, "rest": 1200, "speed": 4000},
    },
    "poses": {"left": {"base": 1900}, "right": {"base": 1100}, "hold": {"grip": 1800}},
    "routines": {"wave": ["left", "right"] * 20, "fetch": ["hold", "left"]},
    "pause_s": 0,
}


class Servos(SerialPeer):
    def __init__(self, link):
        super().__init__(link)
        self.extras = dict(ARM)
        self.pulses = {}  # µs, for each channel that has any
        self.history = []  # (time, channel, µs)
        self.faults = []

    def move(self, channel, pulse, now):
        if self.pulses.get(channel) != pulse:
            self.history.append((now, channel, pulse))
        self.pulses[channel] = pulse

    @property
    def obeyed(self):
        return len(self.history)

    @property
    def safe(self):
        """Still, with no servo let go."""
        still = not self.history or time.monotonic() - self.history[-1][0] > 0.15
        return still and all(self.pulses.values()) and not self.faults


class Maestro(Servos):
    def __init__(self, link):
        super().__init__(link)
        self.errors = 0
        self.speeds, self.accelerations = {}, {}

    def take(self, data, now):
        size = {0x84: 4, 0x87: 4, 0x89: 4, 0x90: 2}.get(data[0], 1)
        if len(data) < size:
            return 0
        if any(byte > 127 for byte in data[1:size]):
            self.faults.append(data[:size])
        elif size == 4:
            channel, value = data[1], data[2] + 128 * data[3]
            if data[0] == 0x84:
                self.move(channel, value / 4, now)
            else:
                (self.speeds if data[0] == 0x87 else self.accelerations)[channel] = value
        elif data[0] == 0x90:
            self.reply(int(4 * self.pulses.get(data[1], 0)).to_bytes(2, "little"))
        elif data[0] == 0xA1:
            errors, self.errors = self.errors, 0
            self.reply(errors.to_bytes(2, "little"))
        else:
            self.faults.append(data[:1])  # going home is one too: it is a leap
        return size


class Firmata(Servos):
    PINS = 20

    def __init__(self, link):
        super().__init__(link)
        self.limits = {}  # of each pin with a servo attached
        self.booting = False

    def reset(self):
        self.pulses, self.limits = {}, {}

    def take(self, data, now):
        if self.booting:
            return len(data)
        if data[0] == 0xF0:
            if size := data.find(b"\xf7") + 1:
                self._sysex(data[1], data[2], data[3 : size - 1], now)
            return size
        if data[0] & 0xF0 == 0xE0:
            if len(data) < 3:
                return 0
            self._write(data[0] & 0x0F, data[1:3], now)
            return 3
        if data[0] == 0xF9:
            self.reply(b"\xf9\x02\x05")
        else:
            self.faults.append(data[:1])  # a reset is one too: it drives every pin low
        return 1

    def _sysex(self, command, pin, body, now):
        if command == 0x70:
            self.limits[pin] = body[0] + 128 * body[1], body[2] + 128 * body[3]
            self.pulses[pin] = 1500
        elif command == 0x6F:
            self._write(pin, body, now)
        elif command == 0x6D:
            state = [4, *reversed(divmod(self.pulses[pin], 128))] if pin in self.limits else [1, 0]
            self.reply(bytes([0xF0, 0x6E, pin, *(state if pin < self.PINS else []), 0xF7]))
        else:
            self.faults.append(command)

    def _write(self, pin, body, now):
        value = body[0] + 128 * body[1]
        if pin not in self.limits or value < 544:
            self.faults.append((pin, value))
        else:
            low, high = self.limits[pin]
            self.move(pin, min(high, max(low, value)), now)
