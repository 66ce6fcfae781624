"""The `bcid` command with parts that break on demand, and with GPIO pins that a test can reach.

A file in the folder $RIG makes its namesake happen for as long as it is there.
"""

import asyncio
import os
import threading
import time
from pathlib import Path

from bcid import registry
from bcid.cli import main
from bcid.decoders.blink import BlinkDecoder
from bcid.plugin import Actuator, Control, Settings, Switch


def is_set(name):
    return Path(os.environ["RIG"], name).exists()


def raise_if(name):
    if is_set(name):
        raise RuntimeError(f"{name}, on purpose")


class FlakySettings(Settings):
    name: str
    moves: bool


class Flaky(Actuator):
    Settings = FlakySettings
    accepts = (Switch,)
    refresh_s = 0.05

    async def open(self):
        self.moves = self.settings.moves
        await self.refresh()

    async def refresh(self):
        raise_if(f"{self.settings.name}-raises")
        if is_set(f"{self.settings.name}-hangs"):
            await asyncio.Event().wait()

    stop = close = refresh

    async def apply(self, command):
        pass


class Bystander(Control):
    needs = frozenset()

    def examples(self):
        return []

    def reset(self):
        pass

    def handle(self, event):
        raise_if("control-raises")
        if is_set("loop-hangs"):
            time.sleep(60)
        return []


class Brittle(BlinkDecoder):
    def step(self, block):
        raise_if("decoder-raises")
        return super().step(block)


def work_the_pins():
    from gpiozero import Device

    while True:
        for pin in list(Device.pin_factory.pins.values()) if Device.pin_factory else []:
            pin.drive_low() if is_set(f"{pin.info.name}-closed") else pin.drive_high()
        time.sleep(0.01)


if __name__ == "__main__":
    registry.BUILT_IN["actuator"]["flaky"] = "tests.support.rigged:Flaky"
    registry.BUILT_IN["control"]["bystander"] = "tests.support.rigged:Bystander"
    registry.BUILT_IN["decoder"]["blink"] = "tests.support.rigged:Brittle"
    if os.environ.get("GPIOZERO_PIN_FACTORY") == "mock":
        threading.Thread(target=work_the_pins, daemon=True).start()
    main()
