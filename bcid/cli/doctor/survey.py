"""What is on this computer and within its reach. Nothing here opens a port or connects to a headset."""

import contextlib
import grp
import importlib.util
import os
import platform
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from bcid.cli.doctor.text import paste
from bcid.errors import BcidError
from bcid.events import Json
from bcid.sources.bluetooth import scan
from bcid.sources.cyton import latency_cure, latency_timer
from bcid.sources.liblsl import load_pylsl
from bcid.sources.lsl.inlets import visible_streams
from bcid.sources.lsl.layout import describe
from bcid.wire import muse

GROUPS = {"dialout": "serial ports", "bluetooth": "a Muse", "gpio": "buttons and relays on GPIO pins"}
EXTRAS = {
    "mqtt": "aiomqtt", "gpio": "gpiozero", "desktop": "evdev", "usb": "usb",
    "report": "matplotlib", "research": "mne", "words": "wordfreq",
}  # fmt: skip
STABLE_NAMES = Path("/dev/serial")

# By USB maker and product: what it may be, and the table if it is a headset.
_CH340, _FTDI = (0x1A86, 0x7523), (0x0403, 0x6015)
_ADAPTERS: dict[tuple[int | None, int | None], tuple[str, Json]] = {
    _CH340: (
        "a MindWave dongle, an LCUS relay board or an Arduino clone: they share one USB id. "
        "Unplug one to tell which. If it is the dongle:",
        {"kind": "thinkgear", "dongle": "any"},
    ),
    _FTDI: ("an FTDI adapter. If it is a Cyton's dongle:", {"kind": "cyton"}),
}


def computer() -> Iterator[str]:
    yield f"Python {platform.python_version()} on {platform.machine()}"
    for name, use in GROUPS.items():
        with contextlib.suppress(KeyError):  # where there is no such group, nothing needs it
            if os.geteuid() == 0 or grp.getgrnam(name).gr_gid in (os.getegid(), *os.getgroups()):
                yield f"Group {name}: yes"
            else:
                yield f"Group {name}: no. For {use}, run `sudo usermod -aG {name} $USER` and log in again."
    if missing := [extra for extra, module in EXTRAS.items() if not importlib.util.find_spec(module)]:
        yield f"Extras not installed: {', '.join(missing)}. For one, run: pip install 'bcid[{missing[0]}]'"
    else:
        yield "Every extra is installed."
    if (
        shutil.which("ModemManager", path="/usr/sbin")
        and not Path("/etc/udev/rules.d/70-bcid.rules").exists()
    ):
        yield "ModemManager probes new ports, which can hang a MindWave. `bcid install` keeps it away."


def serial_ports() -> Iterator[str]:
    ports = sorted(comports())
    for port in ports:
        yield from _port(port, ports)
    if not any(port.name.startswith("rfcomm") or port.vid for port in ports):
        yield "No USB or Bluetooth port. Plug the dongle in, or pair a MindWave Mobile (PIN 0000) and run:"
        yield "sudo rfcomm bind 0 ADDRESS (or, to last past a reboot, `bcid install --headset ADDRESS`)"


def _port(port: ListPortInfo, everyone: Sequence[ListPortInfo]) -> Iterator[str]:
    path, usb = Path(port.device), (port.vid, port.pid)
    what, table = _ADAPTERS.get(usb, (port.description if port.vid else "built in", {}))
    if port.name.startswith("rfcomm"):
        what, table = "a Bluetooth serial link. If it is a MindWave Mobile:", {"kind": "thinkgear"}
    # An adapter with no serial number is told from its twins only by the socket that it is in.
    unique = port.serial_number and [other.serial_number for other in everyone].count(port.serial_number) == 1
    links = sorted((STABLE_NAMES / ("by-id" if unique else "by-path")).glob("*"))
    stable = next((link for link in links if link.resolve() == path), path)
    yield f"{stable}: {what}"
    if table:
        yield from paste(table | {"port": str(stable)}, "    ")
    if not os.access(path, os.R_OK | os.W_OK):
        yield "    This user may not open it: see the dialout group above."
    with contextlib.suppress(OSError, ValueError):
        if (milliseconds := int(latency_timer(path).read_text())) > 1:
            yield f"    It holds bytes back for {milliseconds} ms. {latency_cure(path)}"


async def bluetooth_headsets() -> list[str]:
    try:
        devices = await scan(muse.SERVICE)
    except BcidError as error:
        return [str(error)]
    lines = []
    for device in sorted(devices, key=lambda device: device.address):
        lines += [device.name or "A Muse", *paste({"kind": "muse", "address": device.address}, "    ")]
    return lines or ["No Muse is in range. Switch it on, and close any app that holds it."]


def lsl_streams(tables: list[Json]) -> Iterator[str]:
    """Adds the table of each EEG stream to `tables`."""
    try:
        pylsl, streams = load_pylsl(), sorted(visible_streams(), key=describe)
    except (BcidError, RuntimeError) as error:
        yield str(error)
        return
    major, minor = divmod(pylsl.library_version(), 100)
    yield f"liblsl {major}.{minor} finds {len(streams) or 'none'}."
    for stream in streams:
        if not (rate := stream.nominal_srate()):
            yield f"{describe(stream)}: markers. To take them, name it under `markers`."
            continue
        yield f"{describe(stream)}: {stream.channel_count()} × {rate:g} Hz"
        if stream.type().casefold() in ("eeg", "exg", ""):
            table = {"kind": "lsl", "name": stream.name()}
            if twins := [other for other in streams if other.name() == stream.name() and other is not stream]:
                same_type = any(twin.type() == stream.type() for twin in twins)
                table |= {"type": stream.type()} | ({"source_id": stream.source_id()} if same_type else {})
            tables.append(table)
            yield from paste(table, "    ")
