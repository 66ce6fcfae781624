"""Arduino, Sabertooth, NXT, ROS and the virtual robot."""

import asyncio
import math
import time

import pytest

from bcid.plugin import DeviceError, Drive, Key, Routine, Stop, Switch, Text, Value
from bcid.testing import Bench
from bcid_plugins.virtual import PATH_POINTS, Virtual, VirtualSettings
from tests.standins.network import Rosbridge
from tests.support.system import eventually


async def test_arduino_sends_a_turn_or_stop_at_once_and_a_speed_with_the_next_repeat(arduino_board):
    arduino = Bench("arduino", arduino_board.settings).actuator
    await arduino.open()
    for _ in range(3):
        await arduino.stop()
    for command in (Drive("forward", 0.1), Drive("forward", 0.5), Drive("forward", 1)):
        await arduino.apply(command)
    await arduino.refresh()
    for direction in ("left", "right", "back"):
        await arduino.apply(Drive(direction, 0.5))
    await arduino.close()
    await eventually(lambda: len(arduino_board.frames) == 7)
    assert [frame for _, frame in arduino_board.frames] == [
        "0000",
        "1026",
        "1255",
        "2128",
        "3128",
        "4128",
        "0000",
    ]


async def test_sabertooth_mixes_and_zeroes_both_values(motor_driver):
    async with Bench("sabertooth", motor_driver.settings) as bench:
        for direction, mix in {
            "forward": (63, 0),
            "left": (0, -63),
            "back": (-63, 0),
            "right": (0, 63),
        }.items():
            await bench.until(lambda mix=mix: mix in motor_driver.history, sending=Drive(direction, 0.5))
    await eventually(lambda: motor_driver.history[-1] == (0, 0))
    assert not motor_driver.bad_sums
    assert not motor_driver.strays


async def test_sabertooth_stops_with_its_cable_pulled_even_after_a_power_cut(motor_driver):
    async with Bench("sabertooth", motor_driver.settings) as bench:
        await bench.until(lambda: motor_driver.moving, sending=Drive("forward"))
        with motor_driver.lock:
            motor_driver.power_cycle()
        await bench.until(lambda: motor_driver.moving, sending=Drive("forward"))
        motor_driver.unplug()
        assert motor_driver.timeout_s == 0.3
        await bench.until(lambda: not motor_driver.moving)


async def test_an_older_sabertooth_first_gets_its_baud_byte(motor_driver):
    await Bench("sabertooth", motor_driver.settings | {"autobaud": True}).runner.halt()
    await eventually(lambda: motor_driver.safe)
    assert motor_driver.strays == b"\xaa"


async def test_nxt_drives_each_way_and_reports(brick):
    async with Bench("nxt", brick.settings) as bench:
        ways = {"forward": (50, 50), "left": (-50, 50), "back": (-50, -50), "right": (50, -50)}
        for direction, powers in ways.items():
            await bench.until(lambda powers=powers: brick.powers == powers, sending=Drive(direction, 0.5))
        await bench.until(lambda: bench.actuator.status()["right_degrees"] < -50, sending=Drive("right"))
        assert bench.actuator.status()["battery_v"] == 7.8
    assert brick.keep_alives


async def test_nxt_runs_far_past_its_limit_but_halts_when_the_link_is_pulled(brick):
    async with Bench("nxt", brick.settings) as bench:
        await bench.until(lambda: brick.motors[1].rotation > 1400, sending=Drive("forward"))
        brick.unplug()
        pulled_at = brick.motors[1].rotation
        await bench.until(lambda: brick.powers == (0, 0))
        assert not brick.safe, "no stop can have reached it"
        assert brick.motors[1].rotation - pulled_at <= 450
    assert brick.longest_run_on <= 450


@pytest.mark.parametrize("blocked", [False, True])
async def test_nxt_limits_never_add_up(brick, blocked):
    for motor in brick.motors:
        motor.blocked, motor.target = blocked, 5000  # left by an earlier program
    nxt = Bench("nxt", brick.settings).actuator
    await nxt.open()
    for step in range(60):
        await nxt.apply(Drive("forward" if step % 20 < 15 else "left", 1 - step % 2 / 100))
        await (nxt.stop() if step % 7 == 0 else nxt.refresh())
    await nxt.close()
    assert 0 < brick.longest_run_on <= 450


async def test_nxt_with_old_firmware_is_refused_with_the_cure(brick):
    brick.old_firmware = True
    with pytest.raises(DeviceError, match=r"Update it to 1\.29"):
        await Bench("nxt", brick.settings).runner.halt()


@pytest.mark.parametrize("message", ["Twist", "TwistStamped"])
async def test_ros_turns_left_as_positive_and_then_leaves_the_topic_alone(message):
    with Rosbridge(message) as bridge:
        async with Bench("ros", bridge.settings | {"message": message, "clocks_agree": True}) as bench:
            await bench.until(lambda: (0, 0.5) in bridge.history, sending=Drive("left", 0.5))
            await bench.until(lambda: bridge.history.count((-0.3, 0)) > 2, sending=Drive("back"))
            bench.runner.send(Stop())
            await bench.until(lambda: bench.actuator.refresh_s == 1)
            count = len(bridge.history)
            await asyncio.sleep(1.2)
            assert len(bridge.history) == count
            assert bridge.safe
    if message == "TwistStamped":
        assert bridge.messages[-1]["msg"]["header"]["stamp"]["sec"] == pytest.approx(time.time(), abs=60)


async def test_ros_reports_the_wrong_message_type_and_no_password():
    with Rosbridge("TwistStamped") as bridge:
        async with Bench("ros", {"url": f"ws://me:hunter2@127.0.0.1:{bridge.port}"}) as bench:
            await bench.until(lambda: bench.failures)
    assert "TwistStamped" in bench.failures[0]
    assert "hunter2" not in bench.failures[0]


def test_ros_is_trusted_to_stop_only_when_the_user_says_so():
    assert not Bench("ros", {}).actuator.stops_by_itself
    assert Bench("ros", {"robot_has_timeout": True}).actuator.stops_by_itself


async def test_the_virtual_robot_goes_where_it_is_told_however_seldom_it_is_watched():
    now = 0.0
    robot = Virtual(VirtualSettings(speedup=2), clock=lambda: now)
    await robot.apply(Drive("forward", 0.5))
    now += 1
    await robot.apply(Drive("left"))
    now += 0.5
    await robot.stop()
    now += 100
    radius = 1 / math.pi
    status = robot.status()
    assert (status["x"], status["y"], status["heading"]) == pytest.approx(
        (-radius, 1 + radius, 180), abs=0.01
    )
    for _ in range(2 * PATH_POINTS):
        await robot.apply(Drive("forward"))
        now += 1
    assert len(robot.status()["path"]) == PATH_POINTS


async def test_a_stop_freezes_the_virtual_arm_and_leaves_its_lamp():
    now = 0.0
    robot = Virtual(VirtualSettings(), clock=lambda: now)
    still = [Switch("lamp"), Switch("bell", "pulse"), Value("heat", 21), Text("hi"), Key("left")]
    for command in (Routine("wave"), *still):
        await robot.apply(command)
    now += 1.5
    await robot.stop()
    now += 10
    expected = {
        "progress": 0.5,
        "switches": {"lamp": True, "bell": False},
        "values": {"heat": 21},
        "text": "hi",
    }
    assert expected.items() <= robot.status().items()
    assert not any(map(robot.is_motion, still))
