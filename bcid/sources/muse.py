"""Muse 2016, 2, S and S Athena, over Bluetooth Low Energy."""

import asyncio
import contextlib
import time
from functools import partial

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from pydantic import Field

from bcid.errors import DeviceError
from bcid.events import Chunk, Json, StreamInfo
from bcid.settings import Settings
from bcid.sources.bluetooth import FAULTS, explained, release_abandoned, scan
from bcid.sources.headset import Headset, Inbox
from bcid.wire import athena, muse

COMMAND_GAP_S = 0.2
KEEP_ALIVE_S = 10.0
GOODBYE_S = 2.0

_NO_LINK = "Close any app that holds the headband, and switch it off and on"


class MuseSettings(Settings):
    address: str | None = Field(
        None, description="The headband's address or name; else the only one in range"
    )


class Muse(Headset[MuseSettings]):
    Settings = MuseSettings
    connect_s = 30.0

    def __init__(self, settings: MuseSettings) -> None:
        super().__init__(settings)
        self._address = settings.address
        self._client: BleakClient | None = None
        self._stream: muse.MuseStream | athena.AthenaStream = muse.MuseStream()
        self._last_command = 0.0

    @property
    def expected(self) -> StreamInfo:
        return self._stream.info

    async def connect(self) -> StreamInfo:
        device = await self._find()
        inbox: Inbox[tuple[str, bytes]] = Inbox(2048)
        lost = f"The link to {device.name} is lost. Check its battery, and bring it nearer."
        self._inbox, self._client = inbox, BleakClient(device, lambda _: inbox.fail(lost), timeout=15)

        def notified(source: str, _: object, data: bytearray) -> None:
            inbox.put((source, bytes(data)))

        with explained(f"Cannot connect to {device.name}", _NO_LINK):
            await self._client.connect()
            is_athena = self._client.services.get_characteristic(athena.SENSORS) is not None
            self._stream = athena.AthenaStream() if is_athena else muse.MuseStream()
            for source in (muse.CONTROL, *self._stream.characteristics):
                await self._client.start_notify(source, partial(notified, source))
            for text in self._stream.start:
                await asyncio.sleep(COMMAND_GAP_S)
                inbox.clear()  # what came before the last command would arrive in a burst
                await self._send(text)
        self._address = device.address  # another that appears while it is away is another person
        return self._stream.info

    async def receive(self) -> list[Chunk]:
        if self._stream.keep_alive and time.monotonic() - self._last_command > KEEP_ALIVE_S:
            with explained("The link to the Muse is lost", "Check its battery, and bring it nearer"):
                await self._send(self._stream.keep_alive)
        return [chunk for notice in await self._inbox.take() for chunk in self._stream.feed(*notice)]

    async def close(self) -> None:
        if client := self._client:
            for step in (partial(self._send, "h"), client.disconnect):
                with contextlib.suppress(*FAULTS):
                    await asyncio.wait_for(step(), GOODBYE_S)
            self._client = None

    def silence(self) -> str:
        return f"The Muse sends no EEG. {_NO_LINK}."

    def status(self) -> Json:
        return {"address": self._address, "battery": self._stream.extras.battery}

    async def _find(self) -> BLEDevice:
        await release_abandoned(muse.SERVICE)
        devices = await scan(muse.SERVICE, self._address)
        if len(devices) > 1:
            listed = ", ".join(sorted(f"{device.name} ({device.address})" for device in devices))
            raise DeviceError(f"More than one Muse is in range: {listed}. Set `address` to yours.")
        if not devices:
            raise DeviceError(
                f"Waiting for {self._address or 'a Muse'}. Switch it on, and close any app that holds it."
            )
        return devices[0]

    async def _send(self, text: str) -> None:
        self._last_command = time.monotonic()
        if self._client:
            await self._client.write_gatt_char(muse.CONTROL, muse.command(text), response=False)
