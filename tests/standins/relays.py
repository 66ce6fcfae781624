"""Relay boards: LCUS, Numato, and one on a Raspberry Pi's pins. Each has a lamp and a blind's two motors."""

import re
from pathlib import Path

from tests.standins.serial_peer import SerialPeer

LAMP, UP, DOWN = 1, 2, 11


def switches(key, **extras):
    return {
        "lamp": {key: LAMP, "on_fault": "stay", "pulse_s": 0.2, **extras},
        "up": {key: UP, "on_fault": "off", "interlock": "down", **extras},
        "down": {key: DOWN, "on_fault": "off", **extras},
    }


class Coils:
    """From `history`: (time, channel, on) for each order."""

    @property
    def on(self):
        return {channel for channel, on in {c: on for _, c, on in list(self.history)}.items() if on}

    @property
    def obeyed(self):
        return sum(on for *_, on in self.history)

    @property
    def safe(self):
        return not self.on & {UP, DOWN}


class Board(Coils, SerialPeer):
    def __init__(self, link):
        super().__init__(link)
        self.history = []
        self.extras = {"switches": switches("channel")}


class Lcus(Board):
    read_back = "text"

    def take(self, data, now):
        if data[0] == 0xFF:
            states = [channel in self.on for channel in range(1, 17)]
            text = "".join(f"CH{n}:{'ON' if on else 'OFF'}\r\n" for n, on in enumerate(states, start=1))
            self.reply({"text": text.encode(), "bytes": bytes(states), None: b""}[self.read_back])
        elif data[0] == 0xA0:
            if len(data) < 4:
                return 0
            if (0xA0 + data[1] + data[2]) % 256 == data[3]:
                self.history.append((now, data[1], data[2] == 1))
            return 4
        return 1


class Numato(Board):
    def take(self, data, now):
        line, end, _ = data.partition(b"\r")
        if not end:
            return 0
        answer = b""
        if found := re.fullmatch(rb"relay (on|off|read) ([0-9A-V])", line):
            channel = int(found[2], 32)
            if found[1] == b"read":
                answer = b"\n\r" + (b"on" if channel in self.on else b"off")
            else:
                self.history.append((now, channel, found[1] == b"on"))
        self.reply(line + answer + b"\n\r>")
        return len(line) + 1


class PinBoard(Coils):
    """An active-low board on the chip of `pi/lgpio.py`, which any process can share through a file."""

    def __init__(self, chip):
        self.chip = chip
        self.settings = {"switches": switches("pin", active_low=True)}
        self.library = Path(__file__).with_name("pi")
        self.environment = {"STANDIN_GPIOCHIP": str(chip), "GPIOZERO_PIN_FACTORY": "lgpio"}
        chip.touch()

    @property
    def history(self):
        rows = (line.split() for line in self.chip.read_text().splitlines())
        return [(float(t), int(pin), level == "0") for t, pin, level in rows]

    def unplug(self):
        self.chip.with_suffix(".gone").touch()

    def plug(self):
        self.chip.with_suffix(".gone").unlink()
