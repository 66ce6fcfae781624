"""As much of BlueZ as bleak needs, on a private D-Bus."""

import asyncio
import contextlib
import subprocess
import time
from typing import Annotated

from dbus_fast import BusType, DBusError, PropertyAccess
from dbus_fast.aio import MessageBus
from dbus_fast.annotations import (
    DBusBool,
    DBusBytes,
    DBusDict,
    DBusInt16,
    DBusObjectPath,
    DBusSignature,
    DBusStr,
)
from dbus_fast.service import ServiceInterface, dbus_method, dbus_property

from tests.standins.muse import uuid
from tests.support.system import program

ADAPTER = "/org/bluez/hci0"
SERVICE = "0000fe8d-0000-1000-8000-00805f9b34fb"
Strings = Annotated[list[str], DBusSignature("as")]
BUS = """<busconfig><listen>unix:tmpdir=/tmp</listen><auth>EXTERNAL</auth><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


@contextlib.contextmanager
def private_bus(folder):
    """Yields the address for DBUS_SYSTEM_BUS_ADDRESS."""
    (folder / "bus.conf").write_text(BUS)
    command = [
        program("dbus-daemon", "dbus-daemon"),
        f"--config-file={folder}/bus.conf",
        "--nofork",
        "--print-address",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as daemon:
        try:
            yield daemon.stdout.readline().strip()
        finally:
            daemon.terminate()


def readable(name, kind):
    def get(self):
        return self.values[name]

    get.__name__, get.__annotations__ = name, {"return": kind}
    return dbus_property(access=PropertyAccess.READ)(get)


class Interface(ServiceInterface):
    def __init__(self, **values):
        super().__init__(f"org.bluez.{type(self).__name__}")
        self.values = values

    def change(self, **values):
        self.values |= values
        self.emit_properties_changed(values)


class Adapter1(Interface):
    Powered, Roles = readable("Powered", DBusBool), readable("Roles", Strings)
    scanning = False

    @dbus_method()
    def SetDiscoveryFilter(self, _: DBusDict): ...

    @dbus_method()
    def StartDiscovery(self):
        self.scanning = True

    @dbus_method()
    def StopDiscovery(self):
        self.scanning = False


class Device1(Interface):
    Address, Name, Alias = (readable(name, DBusStr) for name in ("Address", "Name", "Alias"))
    Connected, ServicesResolved = (readable(name, DBusBool) for name in ("Connected", "ServicesResolved"))
    Adapter, UUIDs, RSSI = (
        readable("Adapter", DBusObjectPath),
        readable("UUIDs", Strings),
        readable("RSSI", DBusInt16),
    )
    refusing = False

    @dbus_method()
    def Connect(self):
        if self.refusing:
            raise DBusError("org.bluez.Error.Failed", "Software caused connection abort")
        self.change(Connected=True)
        self.change(ServicesResolved=True)

    @dbus_method()
    def Disconnect(self):
        self.drop()

    def drop(self):
        self.change(ServicesResolved=False)
        self.change(Connected=False)


class GattService1(Interface):
    UUID, Device = readable("UUID", DBusStr), readable("Device", DBusObjectPath)


class GattCharacteristic1(Interface):
    UUID, Service = readable("UUID", DBusStr), readable("Service", DBusObjectPath)
    Flags, Value = readable("Flags", Strings), readable("Value", DBusBytes)
    Notifying = readable("Notifying", DBusBool)

    @dbus_method()
    def StartNotify(self):
        self.change(Notifying=True)

    @dbus_method()
    def StopNotify(self):
        self.change(Notifying=False)

    @dbus_method()
    def WriteValue(self, value: DBusBytes, options: DBusDict):
        assert options["type"].value == "command"
        self.obey(bytes(value))


class Peripheral:
    """One headband on the bus. While `silent`, its notifications are lost."""

    def __init__(self, bus, band):
        self.band, self.on, self.silent = band, True, False
        path = f"{ADAPTER}/dev_{band.address.replace(':', '_')}"
        self.device = Device1(
            Address=band.address, Name=band.name, Alias=band.name, Adapter=ADAPTER, UUIDs=[SERVICE],
            RSSI=-60, Connected=False, ServicesResolved=False,
        )  # fmt: skip
        bus.export(path, self.device)
        bus.export(service := f"{path}/service000a", GattService1(UUID=SERVICE, Device=path))
        self.characteristics = {}
        for number in band.numbers:
            flags = ["notify", "write-without-response"]
            made = GattCharacteristic1(
                UUID=uuid(number), Service=service, Flags=flags, Value=b"", Notifying=False
            )
            made.obey, self.characteristics[number] = band.obey, made
            bus.export(f"{service}/char{16 + number:04x}", made)
        self._blocks, self._start = 0, time.monotonic()

    def step(self, scanning):
        connected = self.device.values["Connected"]
        if not connected:
            for characteristic in self.characteristics.values():
                characteristic.values["Notifying"] = False
        if self.on and scanning and not connected:
            self.device.change(RSSI=-60)
        if not (connected and self.band.streaming):
            self._blocks, self._start = 0, time.monotonic()
        while (self._blocks + 1) * self.band.block <= (time.monotonic() - self._start) * 256:
            self._notify(self.band.notices(self._blocks))
            self._blocks += 1

    def _notify(self, notices):
        for number, data in notices:
            if self.characteristics[number].values["Notifying"] and not self.silent:
                self.characteristics[number].change(Value=data)

    def cut(self):
        """Fall silent in the middle of a block."""
        *whole, (number, last) = self.band.notices(self._blocks)
        self._notify([*whole, (number, last[:11])])
        self.silent = True

    def plug(self):
        self.on = True

    def unplug(self):
        self.on = False
        self.band.commands.append("h")
        self.device.drop()


@contextlib.asynccontextmanager
async def bluez(*bands, powered=True):
    """Serves the headbands on the bus in DBUS_SYSTEM_BUS_ADDRESS, and yields a Peripheral for each."""
    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    bus.export(ADAPTER, adapter := Adapter1(Powered=powered, Roles=["central"]))
    peripherals = [Peripheral(bus, band) for band in bands]
    await bus.request_name("org.bluez")

    async def play():
        while True:
            await asyncio.sleep(0.02)
            for peripheral in peripherals:
                peripheral.step(adapter.scanning)

    playing = asyncio.create_task(play())
    try:
        yield peripherals
    finally:
        playing.cancel()
        await asyncio.wait([playing])
        await hang_up(bus)


async def hang_up(bus):
    bus.disconnect()
    await bus.wait_for_disconnect()
