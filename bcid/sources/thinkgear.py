"""NeuroSky's MindWave and kin: over Bluetooth serial, its USB dongle, or any bridge."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from bcid.errors import DeviceError
from bcid.events import Chunk, Json, StreamInfo
from bcid.settings import Settings
from bcid.sources.headset import Headset
from bcid.sources.serial_reader import Baud, Port, SerialReader
from bcid.wire import thinkgear as wire

GARBLED = "The link to the headset is garbled. Bring it nearer, and check its battery and `baud`."


def _headset_id(text: str) -> str:
    if not re.fullmatch("any|[0-9a-f]{4}", text.lower()):
        raise ValueError('give the id printed in the battery bay, such as "F64F", or "any".')
    return text.lower()


class ThinkGearSettings(Settings):
    port: Port
    baud: Baud | None = Field(None, description="57600, or 115200 with `dongle`")
    dongle: Annotated[str, AfterValidator(_headset_id)] | None = Field(
        None, description='Tell the USB dongle to connect to the headset with this id, or to "any"'
    )


class ThinkGear(Headset[ThinkGearSettings]):
    """Sends nothing unless `dongle` is set: an unknown byte can hang the headset's chip."""

    Settings = ThinkGearSettings

    def __init__(self, settings: ThinkGearSettings) -> None:
        super().__init__(settings)
        self._line = SerialReader(settings.port, settings.baud or (115200 if settings.dongle else 57600))
        self._stream = wire.ThinkGearStream()
        self._heard = False

    @property
    def expected(self) -> StreamInfo:
        return wire.INFO

    async def connect(self) -> StreamInfo:
        self._stream, self._heard = wire.ThinkGearStream(), False
        await self._line.open()
        if self.settings.dongle:
            await self._pair(self.settings.dongle)
        return wire.INFO

    async def receive(self) -> list[Chunk]:
        flowing = self._stream.samples > 0
        data = await self._line.read(after=self.wanted(self._stream.samples, wire.RATE) / wire.RATE)
        self._heard = True
        chunks = self._stream.feed(data)
        if flowing and self._stream.dongle and self._stream.dongle.code == wire.DONGLE_DISCONNECTED:
            raise DeviceError("The dongle has lost the headset. Check its battery, and bring it nearer.")
        return chunks

    async def close(self) -> None:
        await self._line.close()

    def silence(self) -> str:
        port = self.settings.port
        if self._stream.dongle and not self.settings.dongle:
            return f'{port} is a MindWave dongle with no headset. Add dongle = "any", or the headset\'s id.'
        if self._stream.latest:
            return f"The headset on {port} sends no raw wave. Set its board, and any bridge, to 57600 baud."
        if self._heard:
            return (
                f"What comes from {port} is not ThinkGear at {self._line.baud} baud. Check `baud` and `port`."
            )
        return f"No headset is sending on {port}. Switch it on and bring it near."

    def status(self) -> Json:
        known = {
            name: value for name, value in self._stream.latest.items() if name in ("poor_signal", "battery")
        }
        warning = {"warning": GARBLED} if self._stream.garbled else {}
        return {**known, "damaged_bytes": self._stream.damaged_bytes, **warning}

    async def _pair(self, headset: str) -> None:
        """First drop any link that the dongle has: it may be to someone else's headset."""
        address = b"" if headset == "any" else bytes.fromhex(headset)
        parser, asked = wire.Parser(), False
        self._line.write(wire.DISCONNECT)
        while True:
            for row in parser.feed(await self._line.read(after=0.03)):
                if not isinstance(row, wire.Row):
                    continue
                if asked and row.code == wire.DONGLE_CONNECTED and address in (b"", row.value):
                    return
                if asked and row.code == wire.DONGLE_NOT_FOUND:
                    raise DeviceError(
                        "The dongle finds no headset. Switch it on, and check the id in `dongle`."
                    )
                if not asked and row.code in (wire.DONGLE_DISCONNECTED, wire.DONGLE_DENIED, wire.DONGLE_IDLE):
                    self._line.write(wire.CONNECT + address if address else wire.CONNECT_ANY)
                    asked = True
