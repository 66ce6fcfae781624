"""An arm on an Arduino that runs StandardFirmata. Nothing here resets the board or touches another pin."""

import itertools
import time
from collections.abc import Mapping

from pydantic import Field

from bcid.plugin import DeviceError
from bcid_plugins.arm import ArmSettings, Joint, ServoArm

START, END, VERSION = 0xF0, 0xF7, 0xF9
PIN_QUERY, PIN_ANSWER, EXTENDED_WRITE, SERVO_CONFIG, ANALOG_WRITE = 0x6D, 0x6E, 0x6F, 0x70, 0xE0
SERVO_MODE = 4
SHORTEST_PULSE, LONGEST_PULSE = 544, 2600  # a smaller value would be read as degrees
BOOT_S = 6.0


class FirmataSettings(ArmSettings):
    baud: int = Field(57600, ge=19200, le=4_000_000)


def _halves(value: int) -> tuple[int, int]:
    return value & 0x7F, value >> 7


def _write(pin: int, pulse: float) -> bytes:
    if pin < 16:
        return bytes([ANALOG_WRITE | pin, *_halves(round(pulse))])
    return bytes([START, EXTENDED_WRITE, pin, *_halves(round(pulse)), END])


def _attach(joint: Joint) -> bytes:
    return bytes([START, SERVO_CONFIG, joint.channel, *_halves(joint.min), *_halves(joint.max), END])


class FirmataArm(ServoArm):
    Settings = FirmataSettings

    async def connect(self) -> Mapping[str, float]:
        await self.line.open(keep_dtr=True)
        await self._await_boot()
        joints = self.settings.joints.items()
        found = {name: pulse for name, joint in joints if (pulse := await self._pulse(joint.channel))}
        self._attached, self._rota = set(found), itertools.cycle(joints)
        return found

    async def set_pulses(self, pulses: Mapping[str, float]) -> None:
        # Attaching sends a servo to 1500 µs, so its true pulse follows in the same write.
        joints = self.settings.joints
        await self.line.send(
            b"".join(
                (b"" if name in self._attached else _attach(joints[name])) + _write(joints[name].channel, us)
                for name, us in pulses.items()
            )
        )
        self._attached |= pulses.keys()

    async def check(self) -> None:
        name, joint = next(self._rota)
        if not await self._pulse(joint.channel) and name in self._attached:
            raise DeviceError(
                "The board has dropped a servo. Check that its pin can drive one, "
                "and give the servos their own power supply."
            )

    async def _await_boot(self) -> None:
        """A board that opening has reset greets when it is ready. Any other has to be asked."""
        deadline = time.monotonic() + BOOT_S
        while True:
            try:
                await self.line.ask(bytes([VERSION]), rb"\xf9\x02[\x00-\x7f]", seconds=1.0)
                return
            except DeviceError:
                if time.monotonic() > deadline:
                    raise DeviceError(
                        f"No Firmata answers on {self.line.port}. Load the StandardFirmata sketch."
                    ) from None

    async def _pulse(self, pin: int) -> float:
        """The pulse that this pin was last told to send, or 0."""
        pattern = rb"\xf0\x%02x\x%02x[\x00-\x7f]{0,4}\xf7" % (PIN_ANSWER, pin)
        state = (await self.line.ask(bytes([START, PIN_QUERY, pin, END]), pattern))[3:-1]
        if not state:
            raise DeviceError(
                f"The board on {self.line.port} has no pin {pin}. Correct that joint's channel."
            )
        pulse = sum(part << 7 * place for place, part in enumerate(state[1:]))
        return pulse if state[0] == SERVO_MODE and SHORTEST_PULSE <= pulse <= LONGEST_PULSE else 0
