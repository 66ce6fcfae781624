"""Takes the place of the lgpio library on a Pi 5, and logs each level that a pin is given.

As on a Pi, a pin keeps its level when the chip is closed, and floats when it is made an input.
"""

import os
import time
from pathlib import Path

import gpiozero.pins.local

gpiozero.pins.local.LocalPiFactory._get_revision = lambda _: 0xC04170

SET_PULL_UP, SET_PULL_DOWN, SET_PULL_NONE = 32, 64, 128
RISING_EDGE, FALLING_EDGE, BOTH_EDGES = 1, 2, 3
_outputs = set()


class error(Exception):
    pass


def _chip():
    chip = Path(os.environ["STANDIN_GPIOCHIP"])
    if chip.with_suffix(".gone").exists():
        raise error("can not open gpiochip")
    return chip


def _log(pin, level):
    with _chip().open("a") as log:
        log.write(f"{time.monotonic()} {pin} {level}\n")


def gpiochip_open(number):
    _chip()
    return number


def gpiochip_close(handle):
    _outputs.clear()


def gpio_claim_input(handle, pin, flags=0):
    _outputs.discard(pin)
    _log(pin, "floating")


def gpio_claim_output(handle, pin, level=0, flags=0):
    _outputs.add(pin)
    _log(pin, int(level))


def gpio_get_mode(handle, pin):
    return 2 * (pin in _outputs)


def gpio_write(handle, pin, level):
    _log(pin, int(level))
