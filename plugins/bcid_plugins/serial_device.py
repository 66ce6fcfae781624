"""What the actuators on a serial port have in common."""

from typing import TypeVar

from pydantic import Field

from bcid.plugin import Actuator, ConfigPath, SerialLine, Settings


class SerialSettings(Settings):
    port: ConfigPath
    baud: int = Field(9600, ge=300, le=4_000_000)


S = TypeVar("S", bound=SerialSettings)


class SerialDevice(Actuator[S]):
    def __init__(self, settings: S) -> None:
        super().__init__(settings)
        self.line = SerialLine(settings.port, settings.baud)

    async def open(self) -> None:
        await self.line.open()

    async def watch(self) -> None:
        await self.line.watch()

    async def close(self) -> None:
        await self.line.close()
