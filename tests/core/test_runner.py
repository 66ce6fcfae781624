import asyncio
import contextlib

from bcid.actuators.runner import ActuatorRunner
from bcid.plugin import Actuator, DeviceError, Drive, Key, Notice, Settings, Stop, Text
from tests.support.system import eventually


class Diary(Actuator):
    accepts = (Drive, Key)
    patience_s = 60

    def __init__(self):
        super().__init__(Settings())
        self.calls, self.free, self.fault = [], asyncio.Event(), None
        self.free.set()

    async def open(self):
        self.calls.append("open")

    async def apply(self, command):
        self.calls.append(command)
        await self.free.wait()
        if self.fault:
            raise self.fault

    async def stop(self):
        self.calls.append("stop")

    async def refresh(self):
        self.calls.append("refresh")

    async def close(self):
        self.calls.append("close")

    def observe(self, event):
        raise ValueError("cannot hear")


@contextlib.asynccontextmanager
async def running(device, **hooks):
    runner = ActuatorRunner(device, **hooks)
    task = asyncio.create_task(runner.run())
    await eventually(lambda: runner.connected)
    try:
        yield runner
    finally:
        task.cancel()
        await asyncio.wait([task])


async def test_a_stop_cuts_short_the_command_under_way_and_drops_those_behind_it():
    async with running(device := Diary()) as runner:
        device.free.clear()
        runner.send(Key("a"))
        await eventually(lambda: Key("a") in device.calls)
        runner.send(Key("b"))
        runner.send(Stop())
        await eventually(lambda: device.calls[-1] == "stop")
        assert runner.connected
    assert device.calls == ["open", "stop", Key("a"), "stop", "stop", "close"]


async def test_only_the_newest_drive_waits_and_a_refused_command_never_arrives():
    async with running(device := Diary()) as runner:
        for command in (Drive("left"), Key("a"), Text("no"), Drive("right")):
            runner.send(command)
        await eventually(lambda: Drive("right") in device.calls)
        assert device.calls[2:] == [Key("a"), Drive("right")]


async def test_a_command_that_has_waited_too_long_is_dropped(monkeypatch):
    async with running(device := Diary()) as runner:
        with monkeypatch.context() as patch:
            patch.setattr("bcid.actuators.runner.STALE_MOTION_S", -1)
            runner.send(Drive("left"))
        runner.send(Key("a"))
        await eventually(lambda: Key("a") in device.calls)
        assert Drive("left") not in device.calls


async def test_after_a_failure_it_reconnects_stopped_and_obeys_nothing_from_meanwhile():
    async with running(device := Diary()) as runner:
        device.fault = DeviceError("It fell off.")
        runner.send(Key("a"))
        await eventually(lambda: not runner.connected)
        assert runner.detail == "It fell off."
        runner.send(Key("b"))
        await eventually(lambda: runner.connected)
        assert device.calls == ["open", "stop", Key("a"), "stop", "close", "open", "stop"]


async def test_a_hang_and_a_failure_to_observe_are_both_reported():
    async with running(device := Diary()) as runner:
        runner.observe(Notice(0, "stop", "stop"))
        await eventually(lambda: "cannot hear" in runner.detail)
        await eventually(lambda: runner.connected)
        device.free.clear()
        device.patience_s = 0.01
        runner.send(Key("a"))
        await eventually(lambda: "No response" in runner.detail)


async def test_the_guard_can_stop_it_before_a_frame_is_repeated():
    device, stale = Diary(), []
    device.refresh_s = 0.01

    def guard():
        if stale:
            device.calls.append(stale.pop())
            runner.send(Stop())

    async with running(device, guard=guard) as runner:
        stale.append("found stale")
        await eventually(lambda: not stale and device.calls[-1] == "refresh")
        assert device.calls[device.calls.index("found stale") + 1] == "stop"


async def test_a_driver_that_cancels_itself_is_a_failure_and_is_still_stopped():
    async with running(device := Diary()) as runner:
        device.fault = asyncio.CancelledError()
        runner.send(Key("a"))
        await eventually(lambda: "close" in device.calls)
        assert device.calls[2:4] == [Key("a"), "stop"]


async def test_no_command_overtakes_a_stop_that_came_during_a_refresh():
    device = Diary()
    device.refresh_s = 0.01

    async def refresh():
        device.refresh_s = None
        runner.send(Stop())
        runner.send(Key("a"))

    async with running(device) as runner:
        device.refresh = refresh
        await eventually(lambda: Key("a") in device.calls)
        assert device.calls[-2:] == ["stop", Key("a")]
