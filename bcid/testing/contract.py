"""What the daemon may rely on in any actuator."""

import asyncio
import json
import random
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import pytest

from bcid.commands import Command, Stop
from bcid.controls.action import Action
from bcid.testing.bench import Bench, StandIn, to_toml

NOISE = random.Random(0).randbytes(200)
SETTLE_S = 0.4


class ActuatorContract:
    """Subclass it as `TestSomething`, set `kind` and `action`, and give a StandIn as the `device` fixture."""

    kind: ClassVar[str]  # the entry point's name
    action: ClassVar[Mapping[str, Any]]  # one that it obeys, as a configuration writes it
    refused: ClassVar[Mapping[str, Any]] = {"click": "left"}  # and one that it does not accept
    faults: ClassVar[tuple[str, ...]] = ("unplug", "stall", "babble")  # those that can befall its device
    in_flight: ClassVar[int] = 2  # commands that may be on their way when the device stops reading

    def __init_subclass__(cls) -> None:
        """A test of a fault that cannot befall the device is left out, since a skip would mean untested."""
        applies = {
            "test_an_absent_device_is_reported_and_then_found": "unplug" in cls.faults,
            "test_no_stop_waits_behind_older_commands_on_a_slow_device": "stall" in cls.faults,
            "test_a_fault_is_reported_and_it_reconnects_in_its_safe_state": bool(cls.faults),
        }
        for test, applicable in applies.items():
            if not applicable:
                setattr(cls, test, None)

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if "fault" in metafunc.fixturenames:
            metafunc.parametrize("fault", self.faults)

    @property
    def command(self) -> Command:
        return Action(actuator="it", **self.action).order.command

    def test_stop_works_before_open_and_is_safe_to_repeat(self, device: StandIn) -> None:
        async def scenario() -> None:
            bench = Bench(self.kind, device.settings)
            await bench.actuator.stop()
            await bench.actuator.stop()
            json.dumps(bench.actuator.status(), allow_nan=False)
            await bench.runner.halt()
            await bench.actuator.stop()
            async with bench:
                for _ in range(3):
                    bench.runner.send(Stop())
                    await asyncio.sleep(0.05)
                await bench.until(lambda: bench.runner.connected and device.safe)
            assert device.obeyed == 0, "opening, stopping or closing made it act"

        asyncio.run(scenario())

    def test_it_obeys_until_a_stop_and_closes_in_its_safe_state(self, device: StandIn) -> None:
        async def scenario() -> None:
            async with Bench(self.kind, device.settings) as bench:
                await self._act(bench, device)
                json.dumps(bench.actuator.status(), allow_nan=False)
                bench.runner.send(Stop())
                await self._stays_safe(bench, device)
                await self._act(bench, device)
            await bench.until(lambda: device.safe)

        asyncio.run(scenario())

    def test_an_absent_device_is_reported_and_then_found(self, device: StandIn) -> None:
        async def scenario() -> None:
            device.unplug()
            async with Bench(self.kind, device.settings) as bench:
                await bench.until(lambda: bench.failures, sending=self.command)
                _is_in_plain_words(bench.failures[0])
                device.plug()
                await self._stays_safe(bench, device)
                assert device.obeyed == 0, "it obeyed a command from before it was there"
                await self._act(bench, device)

        asyncio.run(scenario())

    def test_a_fault_is_reported_and_it_reconnects_in_its_safe_state(
        self, device: StandIn, fault: str
    ) -> None:
        async def scenario() -> None:
            async with Bench(self.kind, device.settings) as bench:
                await self._act(bench, device)
                bench.failures.clear()
                getattr(device, fault)(*[NOISE] * (fault == "babble"))
                await bench.until(lambda: bench.failures, sending=self.command)
                _is_in_plain_words(bench.failures[0])
                before = device.obeyed
                if fault == "stall":
                    device.stall(False)
                else:
                    device.unplug()
                    device.plug()
                await self._stays_safe(bench, device)
                assert device.obeyed <= before + self.in_flight, "old commands came after the fault"
                await self._act(bench, device)

        asyncio.run(scenario())

    def test_no_stop_waits_behind_older_commands_on_a_slow_device(self, device: StandIn) -> None:
        async def scenario() -> None:
            async with Bench(self.kind, device.settings) as bench:
                await self._act(bench, device)
                device.stall()
                before = device.obeyed
                for _ in range(40):
                    bench.runner.send(self.command)
                    await asyncio.sleep(0.005)
                bench.runner.send(Stop())
                await asyncio.sleep(0.05)
                device.stall(False)
                await self._stays_safe(bench, device)
                assert device.obeyed <= before + self.in_flight, (
                    "the stop came after a queue of older commands"
                )

        asyncio.run(scenario())

    def test_check_refuses_a_command_that_it_does_not_accept(self, device: StandIn, tmp_path: Path) -> None:
        actuator = Bench(self.kind, device.settings).actuator
        assert actuator.refusal(self.command) is None
        if not self.refused:
            return  # it takes every command
        refusal = actuator.refusal(Action(actuator="it", **self.refused).order.command)
        assert refusal
        config = tmp_path / "contract.toml"
        config.write_text(
            'source.kind = "simulator"\ndecoders.blink = {}\ncontrols.it.kind = "map"\n'
            f"controls.it.gestures.double_blink = {to_toml({'actuator': 'it', **self.refused})}\n"
            f"actuators.it = {to_toml({'kind': self.kind, **device.settings})}\n"
        )
        check = [sys.executable, "-m", "bcid", "check", "-c", str(config)]
        done = subprocess.run(check, capture_output=True, text=True, check=False)
        assert done.returncode == 2
        assert refusal in " ".join(done.stderr.split())

    async def _act(self, bench: Bench, device: StandIn) -> None:
        before = device.obeyed
        await bench.until(lambda: device.obeyed > before, sending=self.command)

    async def _stays_safe(self, bench: Bench, device: StandIn) -> None:
        await asyncio.sleep(SETTLE_S)
        await bench.until(lambda: bench.runner.connected and device.safe)
        before = device.obeyed
        await asyncio.sleep(SETTLE_S / 2)
        assert device.safe
        assert device.obeyed <= before + (not bench.actuator.moves), "it went on by itself"


def _is_in_plain_words(report: str) -> None:
    """The runner puts the type before any error but our own."""
    assert not report.partition(":")[0].isidentifier(), f"raise DeviceError with a cure, not {report}"
