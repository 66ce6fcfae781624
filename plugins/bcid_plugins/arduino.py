"""A motor board that runs the drive sketch: five ASCII bytes, ten times a second."""

from pydantic import Field

from bcid.plugin import Command, Drive, Json
from bcid_plugins.serial_device import SerialDevice, SerialSettings

DIGITS = {"forward": 1, "left": 2, "right": 3, "back": 4}
STOP = b"0000\n"


class ArduinoSettings(SerialSettings):
    baud: int = Field(115200, ge=1200, le=4_000_000)


class Arduino(SerialDevice[ArduinoSettings]):
    Settings = ArduinoSettings
    accepts = (Drive,)
    stops_by_itself = True
    refresh_s = 0.1

    _frame = STOP
    _sent = b""

    async def apply(self, command: Command) -> None:
        assert isinstance(command, Drive)
        await self._hold(b"%d%03d\n" % (DIGITS[command.direction], round(255 * command.speed)))

    async def stop(self) -> None:
        await self._hold(STOP)

    async def refresh(self) -> None:
        self._sent = b""  # unknown, if this is cancelled
        await self.line.send(self._frame)
        self._sent = self._frame

    async def close(self) -> None:
        last = b"" if self._sent == STOP else STOP
        self._frame, self._sent = STOP, b""
        await self.line.close(last)

    def status(self) -> Json:
        return {"frame": self._frame.decode().strip()}

    async def _hold(self, frame: bytes) -> None:
        """A new direction goes out at once. A new speed waits for the next repeat, which keeps the rate."""
        self._frame = frame
        if self.line.is_open and frame[:1] != self._sent[:1]:
            await self.refresh()
