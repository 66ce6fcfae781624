"""Lights one of the computer's LEDs, such as a Raspberry Pi's green one."""

import asyncio

from bcid.plugin import Actuator, ConfigPath, DeviceError, Settings, Switch


class LedSettings(Settings):
    file: ConfigPath  # such as /sys/class/leds/ACT/brightness


class Led(Actuator[LedSettings]):
    Settings = LedSettings
    accepts = (Switch,)
    moves = False  # so it needs no arming
    is_open = lit = False

    async def open(self):
        await self.light(False)
        self.is_open = True

    async def apply(self, command):
        await self.light(not self.lit if command.state == "toggle" else command.state != "off")

    async def stop(self):
        if self.is_open:
            await self.light(False)

    async def close(self):
        self.is_open = False

    async def light(self, lit):
        try:
            await asyncio.to_thread(self.settings.file.write_text, str(int(lit)))
        except OSError as error:
            raise DeviceError(f"Cannot write {self.settings.file}. Check its name and owner.") from error
        self.lit = lit
