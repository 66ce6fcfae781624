"""The two ways to a LEGO NXT. Each carries whole telegrams."""

import asyncio
import contextlib
import errno
import struct
from pathlib import Path
from typing import Any

from bcid.plugin import DeviceError, SerialLine, import_extra
from bcid_plugins.worker import Worker

VENDOR, PRODUCT = 0x0694, 0x0002
OUT, IN = 0x01, 0x82
USB_TIMEOUT_MS = 200


class BluetoothLink:
    def __init__(self, port: Path) -> None:
        self._line = SerialLine(port, 115200)  # RFCOMM ignores the rate

    async def open(self) -> None:
        await self._line.open()

    async def send(self, telegram: bytes) -> None:
        await self._line.send(_framed(telegram))

    async def ask(self, telegram: bytes, size: int, seconds: float) -> bytes:
        return (await self._line.ask(_framed(telegram), size + 2, seconds))[2:]

    async def watch(self) -> None:
        await self._line.watch()

    async def close(self) -> None:
        await self._line.close()


def _framed(telegram: bytes) -> bytes:
    return struct.pack("<H", len(telegram)) + telegram


class UsbLink:
    def __init__(self) -> None:
        self._core, self._util = import_extra("usb.core", "usb"), import_extra("usb.util", "usb")
        self._worker = Worker()
        self._device: Any = None

    async def open(self) -> None:
        await self._worker(self._connect)

    async def send(self, telegram: bytes) -> None:
        await self._worker(self._exchange, telegram, False)

    async def ask(self, telegram: bytes, size: int, seconds: float) -> bytes:
        return await self._worker(self._exchange, telegram, True)

    async def watch(self) -> None:
        await asyncio.Event().wait()  # a loss shows in the next exchange

    async def close(self) -> None:
        await self._worker(self._release)

    def _connect(self) -> None:
        try:
            self._device = self._core.find(idVendor=VENDOR, idProduct=PRODUCT)
            if self._device is None:
                raise DeviceError("There is no NXT on USB. Plug it in and switch it on.")
            self._device.set_configuration()
        except self._core.NoBackendError:
            raise DeviceError("libusb is missing. Run: sudo apt install libusb-1.0-0") from None
        except OSError as error:
            raise _explained(error) from error
        with contextlib.suppress(OSError):
            self._device.read(IN, 64, 20)  # an answer that the last connection left behind

    def _exchange(self, telegram: bytes, answered: bool) -> bytes:
        try:
            self._device.write(OUT, telegram, USB_TIMEOUT_MS)
            return bytes(self._device.read(IN, 64, USB_TIMEOUT_MS)) if answered else b""
        except OSError as error:
            raise _explained(error) from error

    def _release(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            self._util.dispose_resources(device)


def _explained(error: OSError) -> DeviceError:
    if error.errno == errno.EACCES:
        return DeviceError("Permission to use the NXT is denied. Add a udev rule for USB device 0694:0002.")
    return DeviceError(f"The NXT on USB is lost: {error.strerror}. Check its cable and power.")
