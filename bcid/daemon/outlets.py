"""The actuators' tasks, by name."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from bcid.actuators.base import Actuator
from bcid.actuators.runner import ActuatorRunner
from bcid.commands import Order
from bcid.daemon.crew import Crew
from bcid.safety import Output


class Outlets:
    def __init__(self, crew: Crew, changed: Callable[[str], None], guard: Callable[[], None]) -> None:
        self.runners: dict[str, ActuatorRunner] = {}
        self._crew, self._changed, self._guard = crew, changed, guard

    async def become(self, wanted: Mapping[str, Actuator[Any]]) -> None:
        """Those that are not wanted are stopped and closed before any new one opens their port."""
        old = [name for name, runner in self.runners.items() if wanted.get(name) is not runner.actuator]
        await self._crew.dismiss(*(self.runners.pop(name) for name in old))
        for name, actuator in wanted.items():
            if name not in self.runners:
                runner = self.runners[name] = ActuatorRunner(
                    actuator, partial(self._report, name), self._guard
                )
                self._crew.start(runner, runner.run())

    async def tried(self) -> None:
        """Wait until each has connected, or failed to."""
        for runner in list(self.runners.values()):
            await runner.tried.wait()

    def deliver(self, outputs: Iterable[Output], only: str | None = None) -> None:
        """An order goes to its actuator, and an event to all."""
        for output in outputs:
            for name, runner in self.runners.items():
                if only not in (None, name):
                    continue
                if not isinstance(output, Order):
                    runner.observe(output)
                elif output.actuator == name:
                    runner.send(output.command)

    def _report(self, name: str) -> None:
        if name in self.runners:
            self._changed(name)
