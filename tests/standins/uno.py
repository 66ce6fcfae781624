"""Compiles a sketch from plugins/firmware, and runs it on a simulated Uno."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.system import program

FIRMWARE = Path(__file__).parents[2] / "plugins" / "firmware"
MAKEFILE = """BOARD_TAG = uno
CPPFLAGS += -DDECIMAL_DIG=__DECIMAL_DIG__
include /usr/share/arduino/Arduino.mk
"""
PACKAGES = {
    "/usr/share/arduino/Arduino.mk": "arduino-mk",
    "/usr/share/arduino/hardware/arduino/avr": "arduino-core-avr",
    "/usr/include/simavr": "libsimavr-dev",
}


def build(sketch, folder):
    """The command that runs the sketch of that name. Building takes seconds, so share the result."""
    program("avr-gcc", "gcc-avr")
    for path, package in PACKAGES.items():
        if not Path(path).exists():
            pytest.skip(f"needs the system package {package}")
    source = shutil.copytree(FIRMWARE / sketch, folder / sketch)
    (source / "Makefile").write_text(MAKEFILE)
    harness = [Path(__file__).with_suffix(".c"), "-O2", "-I/usr/include/simavr", "-lsimavr"]
    for command in ([program("make", "make")], [program("gcc", "gcc"), *harness, "-o", folder / "uno"]):
        done = subprocess.run(command, cwd=source, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    return [folder / "uno", next(source.glob("build-uno/*.elf"))]


class Uno:
    """Time passes only in `run`. A pin's level is 0 to 255: low, its PWM duty, or high."""

    def __init__(self, command):
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.ms = 0
        self.pins = dict.fromkeys(range(2, 14), 0)
        self.changes = []  # (ms, pin, level)
        self.output = bytearray()
        self.run(10)  # setup()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._process.__exit__(*error)

    def run(self, ms, send=b""):
        """Run for whole milliseconds. The serial port takes five bytes in each, and the rest wait."""
        print(ms, send.hex(), file=self._process.stdin, flush=True)
        while (line := self._process.stdout.readline()) != "done\n":
            assert line, "the sketch crashed"
            match line.split():
                case ["pin", us, pin, level]:
                    self.pins[int(pin)] = int(level)
                    self.changes.append((int(us) / 1000, int(pin), int(level)))
                case ["byte", value]:
                    self.output.append(int(value))
        self.ms += ms
