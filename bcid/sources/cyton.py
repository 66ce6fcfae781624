"""OpenBCI's Cyton, with or without a Daisy, through its USB dongle."""

import asyncio
import time
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from bcid.errors import DeviceError
from bcid.events import Chunk, Json, StreamInfo
from bcid.settings import Settings
from bcid.sources.headset import Headset
from bcid.sources.serial_reader import Port, SerialReader
from bcid.wire import cyton as wire

SETTLE_S = 0.2  # for packets under way to end after a stop
LUMP_S, LUMPS, LUMPS_WITHIN_S = 0.2, 3, 10.0


def latency_timer(port: Path) -> Path:
    """Where Linux keeps the time, in ms, for which an FTDI chip holds bytes back."""
    return Path("/sys/bus/usb-serial/devices", port.resolve().name, "latency_timer")


def latency_cure(port: Path) -> str:
    return (
        f"Set the FTDI latency timer to 1: echo 1 | sudo tee {latency_timer(port)} "
        "(the udev rule of `bcid install` does it for good)."
    )


class CytonSettings(Settings):
    port: Port
    daisy: bool = Field(False, description="16 channels at 125 Hz, in place of 8 at 250 Hz")
    channels: tuple[str, ...] = Field((), description='The site on each input, in order; "" skips one')

    @model_validator(mode="after")
    def _channels_fit(self) -> Self:
        named = [name for name in self.sites if name]
        if len(self.channels) > self.inputs or not named or len(set(named)) < len(named):
            raise ValueError(f"channels must name 1 to {self.inputs} inputs, each differently.")
        return self

    @property
    def inputs(self) -> int:
        return 16 if self.daisy else 8

    @property
    def sites(self) -> tuple[str, ...]:
        return self.channels or tuple(f"Ch{n + 1}" for n in range(self.inputs))


class Cyton(Headset[CytonSettings]):
    Settings = CytonSettings

    def __init__(self, settings: CytonSettings) -> None:
        super().__init__(settings)
        self._line = SerialReader(settings.port, 115200)
        self._used = [n for n, name in enumerate(settings.sites) if name]
        rate = wire.PACKET_RATE * 8 / settings.inputs
        self._info = StreamInfo(tuple(filter(None, settings.sites)), rate, wire.RAILS)
        self._lumps: deque[float] = deque(maxlen=LUMPS)

    @property
    def expected(self) -> StreamInfo:
        return self._info

    async def connect(self) -> StreamInfo:
        self._stream = wire.CytonStream(daisy=self.settings.daisy)
        await self._line.open()
        self._line.write(wire.STOP)  # opening the port does not reset the board
        await asyncio.sleep(SETTLE_S)
        greeting = await self._ask(wire.RESET)
        if self.settings.daisy:
            if not (await self._ask(wire.SIXTEEN_CHANNELS)).endswith(b"16"):
                raise DeviceError("The Cyton finds no Daisy. Seat it firmly, or set daisy = false.")
        elif b"Daisy" in greeting:  # otherwise the board would not answer
            await self._ask(wire.EIGHT_CHANNELS)
        self._line.write(wire.START)
        return self._info

    async def receive(self) -> list[Chunk]:
        rate, before, began = self._info.rate, self._stream.samples, time.monotonic()
        chunks = self._stream.feed(await self._line.read(after=self.wanted(before, rate) / rate))
        if before and chunks and not chunks[0].gap and time.monotonic() - began > LUMP_S:
            self._lumps.append(began)
        return [replace(chunk, data=chunk.data[:, self._used]) for chunk in chunks]

    async def close(self) -> None:
        await self._line.close(last=wire.STOP)

    def silence(self) -> str:
        return (
            f"No Cyton is sending on {self.settings.port}. Switch the board to PC and the dongle to GPIO 6, "
            "and check the port."
        )

    def status(self) -> Json:
        if len(self._lumps) < LUMPS or time.monotonic() - self._lumps[0] > LUMPS_WITHIN_S:
            return {}
        return {"warning": f"Samples come in lumps, too late to be safe. {latency_cure(self.settings.port)}"}

    async def _ask(self, command: bytes) -> bytes:
        self._line.write(command)
        heard = b""
        while not heard.rstrip().endswith(wire.END_OF_REPLY):
            heard = heard[-512:] + await self._line.read(after=0.05)
        reply = heard.rstrip().removesuffix(wire.END_OF_REPLY)
        if b"Failure" in reply:
            raise DeviceError(
                "The dongle cannot reach the Cyton. Switch the board to PC, and check its battery."
            )
        return reply
