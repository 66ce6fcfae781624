"""Opens a serial port, for a headset or an actuator, or says why it cannot."""

import errno
import termios
from pathlib import Path

import serial

from bcid.errors import DeviceError
from bcid.threads import in_thread

_BUSY = "another program is using it. Stop that program"
_CURES = {
    errno.ENOENT: "it is not there. Plug the device in or pair it, or find its port with `bcid doctor`",
    errno.EACCES: "permission is denied. Add this user to the dialout group, then log in again",
    errno.EHOSTDOWN: "the device does not answer over Bluetooth. Switch it on and bring it near",
    errno.EAGAIN: _BUSY,
    errno.EBUSY: _BUSY,
}


async def open_port(path: Path | str, baud: int) -> serial.Serial:
    """A non-blocking port that is ours alone. Whatever waited in it has been thrown away."""

    def connect() -> serial.Serial:
        try:
            return serial.Serial(str(path), baud, timeout=0, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            cure = _CURES.get(getattr(error, "errno", 0), f"{error}. Check that it is a serial port")
            raise DeviceError(f"Cannot open {path}: {cure}.") from error

    return await in_thread(connect, undo=serial.Serial.close)
