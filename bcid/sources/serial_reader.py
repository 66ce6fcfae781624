"""A headset's serial port, read in few and large pieces."""

import asyncio
import contextlib
import termios
from pathlib import Path
from typing import Annotated, Any

import serial
from pydantic import Field
from serial_asyncio import SerialTransport

from bcid.errors import DeviceError
from bcid.ports import open_port
from bcid.settings import ConfigPath
from bcid.threads import in_thread

Port = Annotated[ConfigPath, Field(description="The serial port")]
Baud = Annotated[int, Field(ge=1200, le=4_000_000)]

READ_BYTES = 16384
BEHIND_BYTES = 1024  # after a read this large more may be waiting, so the next comes at once


class _Borrowed:
    """The port as the transport sees it, which would otherwise drain and close it on the event loop."""

    def __init__(self, port: serial.Serial) -> None:
        self.fileno, self.read, self.write = port.fileno, port.read, port.write

    def flush(self) -> None: ...

    def close(self) -> None: ...


class _Link(asyncio.Protocol):
    """Hears one piece, then stops listening: waking for every packet would cost more than decoding."""

    def __init__(self, port: serial.Serial) -> None:
        self.port = port
        self.heard = b""
        self.lost = False
        self.woken = asyncio.Event()
        self.transport: Any = SerialTransport(asyncio.get_running_loop(), self, _Borrowed(port))

    def data_received(self, data: bytes) -> None:
        self.transport.pause_reading()
        self.heard += data
        self.woken.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self.lost = True
        self.woken.set()


class SerialReader:
    """Opened and closed any number of times. Every failure is a DeviceError."""

    def __init__(self, path: Path, baud: int) -> None:
        self.path, self.baud = path, baud
        self._link: _Link | None = None
        self._behind = False

    async def open(self) -> None:
        self._link = _Link(await open_port(self.path, self.baud))

    def write(self, command: bytes) -> None:
        if self._link:
            self._link.transport.write(command)

    async def read(self, after: float = 0.0) -> bytes:
        """Let bytes gather for `after` seconds, and return them; if there are none, wait for some."""
        await asyncio.sleep(0 if self._behind else after)
        while (link := self._link) and not link.lost:
            try:
                data, link.heard = link.heard + link.port.read(READ_BYTES), b""
            except OSError:
                break
            if data:
                self._behind = len(data) >= BEHIND_BYTES
                return data
            link.woken.clear()
            link.transport.resume_reading()
            await link.woken.wait()
        raise DeviceError(f"The link on {self.path} is lost. Check the headset's power, range and cable.")

    async def close(self, last: bytes = b"") -> None:
        """`last` is sent first, if the port will take it."""
        link, self._link = self._link, None
        if link is None:
            return
        try:
            await asyncio.sleep(0)  # a new transport starts to listen on the loop's next turn
        finally:
            if not link.transport.is_closing():
                link.transport.abort()
            await in_thread(lambda: _release(link.port, last))


def _release(port: serial.Serial, last: bytes) -> None:
    with contextlib.suppress(OSError, termios.error):
        if port.out_waiting:
            port.reset_output_buffer()  # or the kernel would hold `close` for 30 s
        if last:
            port.write_timeout = 0.2
            port.write(last)
    port.close()
