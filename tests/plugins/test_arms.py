import asyncio
import itertools

import pytest

from bcid.plugin import InputError, Routine, Stop
from bcid.testing import Bench
from bcid_plugins.arm import LONGEST_STEP_S
from tests.standins.servos import ARM

BASE, GRIP = 3, 17


@pytest.fixture(params=["maestro", "firmata"])
def kind(request):
    return request.param


@pytest.fixture
def servos(request, kind):
    return request.getfixturevalue(kind)


def steps(servos, channel):
    pulses = [pulse for _, moved, pulse in servos.history if moved == channel]
    return [after - before for before, after in itertools.pairwise(pulses)]


async def test_a_routine_takes_its_poses_in_order_within_the_speed_limit(kind, servos):
    async with Bench(kind, servos.settings) as bench:
        bench.runner.send(Routine("fetch"))
        await bench.until(lambda: servos.pulses == {BASE: 1900, GRIP: 1800})
        await bench.until(lambda: bench.actuator.status()["progress"] == 1)
    assert servos.history[0][1:] == (BASE, 1400), "it starts from rest"
    assert [channel for _, channel, _ in servos.history[1:]] == sorted(
        (channel for _, channel, _ in servos.history[1:]), reverse=True
    )
    assert all(0 < step <= 1000 * LONGEST_STEP_S + 1 for step in steps(servos, BASE))
    assert not servos.faults


async def test_a_stop_a_halt_and_a_restart_all_keep_the_place_and_the_grip(kind, servos):
    slow = {"joints": ARM["joints"] | {"base": ARM["joints"]["base"] | {"speed": 200}}}
    async with Bench(kind, servos.settings | slow) as bench:
        await bench.until(lambda: servos.pulses.get(BASE, 0) > 1500, sending=Routine("fetch"))
        bench.runner.send(Stop())
        await asyncio.sleep(0.2)
    await bench.until(lambda: servos.safe)
    frozen, moves = dict(servos.pulses), servos.obeyed
    assert frozen[BASE] < 1900
    assert frozen[GRIP] == 1800
    await Bench(kind, servos.settings).runner.halt()
    async with Bench(kind, servos.settings) as bench:
        assert (servos.pulses, servos.obeyed) == (frozen, moves)
        await bench.until(lambda: servos.pulses[BASE] == 1100, sending=Routine("right"))
    assert servos.pulses[GRIP] == 1800
    assert max(map(abs, steps(servos, BASE))) <= 1000 * LONGEST_STEP_S + 1


async def test_a_halt_gives_a_limp_arm_no_pulses(kind, servos):
    await Bench(kind, servos.settings).runner.halt()
    servos.catch_up()
    assert servos.pulses == {}


async def test_a_maestro_loses_its_stored_ramps_and_its_errors_are_named(maestro):
    async with Bench("maestro", maestro.settings) as bench:
        await bench.until(lambda: maestro.accelerations == {BASE: 0, GRIP: 0})
        maestro.errors = 1 << 5
        await bench.until(lambda: any("serial timeout" in failure for failure in bench.failures))
    assert maestro.speeds[BASE] == 80


async def test_firmata_is_awaited_while_it_boots_and_a_reset_is_noticed(firmata):
    firmata.booting = True
    asyncio.get_running_loop().call_later(0.5, setattr, firmata, "booting", False)
    async with Bench("firmata", firmata.settings) as bench:
        assert not bench.failures
        await bench.until(lambda: firmata.pulses.get(GRIP) == 1800, sending=Routine("hold"))
        with firmata.lock:
            firmata.reset()
        await bench.until(lambda: any("dropped a servo" in failure for failure in bench.failures))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"poses": {"far": {"base": 2400}}}, "Use 1000 to 2000"),
        ({"poses": {"far": {"bass": 1500}}}, "Did you mean 'base'"),
        ({"routines": {"go": ["lefy"]}}, "Did you mean 'left'"),
        ({"joints": {"base": {"channel": 1}, "grip": {"channel": 1}}}, "share a channel"),
        ({"joints": {"base": {"channel": 1, "min": 1600}}}, "between min and max"),
    ],
)
def test_an_arm_that_cannot_be_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Bench("maestro", {"port": "tty", **ARM, **change})
