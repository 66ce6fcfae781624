"""A serial port that never blocks the event loop and never queues one message behind another."""

import asyncio
import contextlib
import os
import re
import termios
import time
from collections.abc import Callable
from pathlib import Path

import serial

from bcid.errors import DeviceError
from bcid.ports import open_port
from bcid.threads import in_thread

STALL_S = 0.3  # under an actuator's patience, so that the error names the port
POLL_S = 0.004
KEPT_BYTES = 4096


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
        self._owed: re.Pattern[bytes] | None = None
        self._arrived = asyncio.Event()
        self._lost = asyncio.Event()

    @property
    def is_open(self) -> bool:
        return self._serial is not None

    async def open(self, *, keep_dtr: bool = False) -> None:
        """With `keep_dtr`, DTR stays raised after closing, so the next open does not reset an Arduino."""
        self._serial = await open_port(self.port, self.baud)
        self._owed = None
        self._fault, self._unfinished = "", b""
        self._received.clear()
        self._arrived, self._lost = asyncio.Event(), asyncio.Event()
        descriptor = self._serial.fileno()
        asyncio.get_running_loop().add_reader(descriptor, self._take_in, descriptor)
        if keep_dtr:
            with contextlib.suppress(termios.error):
                modes = termios.tcgetattr(descriptor)
                modes[2] &= ~termios.HUPCL
                termios.tcsetattr(descriptor, termios.TCSANOW, modes)

    async def send(self, message: bytes, seconds: float = STALL_S) -> None:
        """Hand over one whole message. It is dropped if cancelled, or if a newer one comes while it waits."""
        self._sends += 1
        turn = self._sends
        await self._until(lambda: turn != self._sends or (self._is_clear() and self._write(message)), seconds)
        if self._unfinished:
            await self._until(self._is_clear, seconds)

    async def ask(self, message: bytes, answer: int | bytes, seconds: float = STALL_S) -> bytes:
        """Send, and return the `answer`: so many bytes, or the first match of a regular expression."""
        if self._owed is not None:  # by a cancelled question; it must not pass for the answer to this one
            with contextlib.suppress(DeviceError):
                await self._collect(self._owed, seconds)
        self._received.clear()
        await self.send(message, max(seconds, STALL_S))
        self._owed = re.compile(b".{%d}" % answer if isinstance(answer, int) else answer, re.DOTALL)
        return await self._collect(self._owed, seconds)

    async def watch(self) -> None:
        """Raise once the device is unplugged or has stopped reading."""
        await self._lost.wait()
        raise DeviceError(self._fault)

    async def close(self, last: bytes = b"") -> None:
        """Let `last`, or else the message under way, leave if it can, and give up the port."""
        if (port := self._serial) is None:
            return
        try:
            with contextlib.suppress(DeviceError):
                if last:
                    await self.send(last)
                await self._until(self._is_clear, STALL_S)
        finally:
            asyncio.get_running_loop().remove_reader(port.fileno())
            self._discard_output()  # or the kernel would hold `close` for 30 s
            self._serial = None
            await in_thread(port.close)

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

    async def _collect(self, answer: re.Pattern[bytes], seconds: float) -> bytes:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not (answer.search(self._received) or self._fault):
                    self._arrived.clear()
                    await self._arrived.wait()
        self._owed = None
        if found := answer.search(bytes(self._received)):
            return found[0]
        trouble = "answers nonsense" if self._received else "does not answer"
        raise DeviceError(
            self._fault
            or f"The device on {self.port} {trouble}. Check its power, its port and its baud rate."
        )

    def _unplugged(self) -> DeviceError:
        return self._fail("was unplugged. Plug it in again")

    def _fail(self, what: str) -> DeviceError:
        self._fault = self._fault or f"The device on {self.port} {what}."
        self._lost.set()
        return DeviceError(self._fault)
