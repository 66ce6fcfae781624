"""A serial port that never blocks the event loop and never queues one message behind another."""

import asyncio
import contextlib
import errno
import os
import termios
import time
from collections.abc import Callable
from pathlib import Path

import serial

from bcid.errors import DeviceError

STALL_S = 0.3  # under an actuator's patience, so that the error names the port
POLL_S = 0.004
KEPT_BYTES = 4096

_CURES = {
    errno.ENOENT: "it is not there. Plug the device in, or find its port with `bcid doctor`",
    errno.EACCES: "permission is denied. Add this user to the dialout group, then log in again",
    errno.EAGAIN: "another program is using it. Stop that program",
    errno.EBUSY: "another program is using it. Stop that program",
}


class SerialLine:
    """One port, opened and closed any number of times. Every failure is a DeviceError.

    A message goes to the kernel only once the one before has left it, so a stop waits behind one at most.
    """

    def __init__(self, port: Path | str, baud: int) -> None:
        self.port, self.baud = port, baud
        self._serial: serial.Serial | None = None
        self._fault = ""
        self._sends = 0
        self._unfinished = b""  # the rest of a message that the kernel took only part of
        self._received = bytearray()
        self._arrived = asyncio.Event()
        self._lost = asyncio.Event()

    @property
    def is_open(self) -> bool:
        return self._serial is not None

    async def open(self) -> None:
        loop = asyncio.get_running_loop()
        opening = loop.run_in_executor(None, self._open_port)
        try:
            self._serial = await asyncio.shield(opening)
        except asyncio.CancelledError:
            opening.add_done_callback(_let_go)
            raise
        self._fault, self._unfinished = "", b""
        self._received.clear()
        self._arrived, self._lost = asyncio.Event(), asyncio.Event()
        loop.add_reader(self._serial.fileno(), self._take_in, self._serial.fileno())

    async def send(self, message: bytes, seconds: float = STALL_S) -> None:
        """Hand over one whole message. It is dropped if cancelled, or if a newer one comes while it waits."""
        self._sends += 1
        turn = self._sends
        await self._until(lambda: turn != self._sends or (self._is_clear() and self._write(message)), seconds)
        if self._unfinished:
            await self._until(self._is_clear, seconds)

    def forget(self) -> None:
        """Drop what has been received, so that the next read is the answer to the next message."""
        self._received.clear()

    async def read(self, size: int, seconds: float = STALL_S) -> bytes:
        """Exactly `size` bytes."""
        return await self._read(lambda: size if len(self._received) >= size else None, seconds)

    async def read_until(self, end: bytes, seconds: float = STALL_S) -> bytes:
        """Everything up to and including `end`."""
        return await self._read(
            lambda: self._received.index(end) + len(end) if end in self._received else None, seconds
        )

    async def watch(self) -> None:
        """Raise once the device is unplugged or has stopped reading."""
        await self._lost.wait()
        raise DeviceError(self._fault)

    async def close(self, last: bytes = b"") -> None:
        """Let `last`, or else the message under way, leave if it can, and give up the port."""
        if (port := self._serial) is None:
            return
        loop = asyncio.get_running_loop()
        try:
            with contextlib.suppress(DeviceError):
                if last:
                    await self.send(last)
                await self._until(self._is_clear, STALL_S)
        finally:
            loop.remove_reader(port.fileno())
            self._discard_output()  # or the kernel would hold `close` for 30 s
            self._serial = None
            await asyncio.shield(loop.run_in_executor(None, port.close))

    def _open_port(self) -> serial.Serial:
        try:
            return serial.Serial(str(self.port), self.baud, timeout=0, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            cure = _CURES.get(getattr(error, "errno", 0), f"{error}. Check that it is a serial port")
            raise DeviceError(f"Cannot open {self.port}: {cure}.") from error

    def _port(self) -> serial.Serial:
        if self._serial is None:
            raise DeviceError(f"{self.port} is not open.")
        return self._serial

    async def _until(self, done: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        try:
            while not done():
                await asyncio.sleep(POLL_S)
                if time.monotonic() > deadline:  # before trying again: after a freeze the message is stale
                    self._discard_output()
                    raise self._fail("has stopped reading. Check the device's power and link")
        except OSError as error:
            raise self._unplugged() from error

    def _is_clear(self) -> bool:
        if self._unfinished:
            self._write(self._unfinished)
        return not self._unfinished and not self._port().out_waiting

    def _write(self, data: bytes) -> bool:
        try:
            self._unfinished = data[os.write(self._port().fileno(), data) :]
        except BlockingIOError:
            return False
        return True

    def _discard_output(self) -> None:
        with contextlib.suppress(OSError, termios.error):
            if self._serial and self._serial.out_waiting:
                self._serial.reset_output_buffer()

    def _take_in(self, descriptor: int) -> None:
        try:
            data = os.read(descriptor, KEPT_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            asyncio.get_running_loop().remove_reader(descriptor)
            self._unplugged()
        self._received += data
        del self._received[:-KEPT_BYTES]
        self._arrived.set()

    async def _read(self, length: Callable[[], int | None], seconds: float) -> bytes:
        self._port()
        try:
            async with asyncio.timeout(seconds):
                while (size := length()) is None:
                    if self._fault:
                        raise DeviceError(self._fault)
                    self._arrived.clear()
                    await self._arrived.wait()
        except TimeoutError:
            if (size := length()) is None:
                raise DeviceError(
                    f"The device on {self.port} does not answer. Check its power, and that this is its port."
                ) from None
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def _unplugged(self) -> DeviceError:
        return self._fail("was unplugged. Plug it in again")

    def _fail(self, what: str) -> DeviceError:
        self._fault = self._fault or f"The device on {self.port} {what}."
        self._lost.set()
        return DeviceError(self._fault)


def _let_go(opening: "asyncio.Future[serial.Serial]") -> None:
    """Close a port that opened after its caller had stopped waiting."""
    if not opening.cancelled() and opening.exception() is None:
        opening.result().close()
