"""Finds Bluetooth Low Energy devices through BlueZ."""

import contextlib
from collections.abc import Iterator

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError
from dbus_fast import (
    AuthError,
    BusType,
    DBusError,
    InvalidAddressError,
    Message,
    MessageType,
    unpack_variants,
)
from dbus_fast.aio import MessageBus

from bcid.errors import DeviceError

SCAN_S = 4.0
FAULTS = (BleakError, DBusError, AuthError, InvalidAddressError, OSError, EOFError)

_DEVICE, _CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"
_NO_BLUETOOTH = "Install bluez, then run `rfkill unblock bluetooth` and `bluetoothctl power on`"


@contextlib.contextmanager
def explained(what: str, cure: str) -> Iterator[None]:
    try:
        yield
    except FAULTS as error:
        cause = next((part for part in error.args if isinstance(part, str)), "no answer")
        raise DeviceError(f"{what} ({cause.rstrip('.')}). {cure}.") from error


async def scan(service: str, address: str | None = None) -> list[BLEDevice]:
    """The devices in range that offer `service`; or the one of this address or name, once it is seen."""
    with explained("Bluetooth is not available", _NO_BLUETOOTH):
        if address is None:
            return await BleakScanner.discover(SCAN_S, service_uuids=[service])
        found = await BleakScanner.find_device_by_filter(
            lambda device, _: (
                address.casefold() in (device.address.casefold(), (device.name or "").casefold())
            ),
            SCAN_S,
            service_uuids=[service],
        )
        return [found] if found else []


async def release_abandoned(service: str) -> None:
    """BlueZ keeps the link of a process that was killed, and no scan sees a linked device.

    It does end that process's subscriptions, so a device that nobody listens to is let go.
    """
    with contextlib.suppress(*FAULTS):  # the scan that follows explains
        bus = MessageBus(bus_type=BusType.SYSTEM)
        try:
            await bus.connect()
            reply = await bus.call(
                Message("org.bluez", "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
            )
            objects = (
                unpack_variants(reply.body[0]) if reply.message_type is MessageType.METHOD_RETURN else {}
            )
            heard = [path for path, held in objects.items() if held.get(_CHARACTERISTIC, {}).get("Notifying")]
            for path, held in objects.items():
                device = held.get(_DEVICE, {})
                in_use = any(other.startswith(f"{path}/") for other in heard)
                if device.get("Connected") and service in device.get("UUIDs", ()) and not in_use:
                    await bus.call(Message("org.bluez", path, _DEVICE, "Disconnect"))
        finally:
            bus.disconnect()
        await bus.wait_for_disconnect()  # type: ignore[no-untyped-call]
