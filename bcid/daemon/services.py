"""Starts and ends the services, and keeps their failures away from control."""

from collections.abc import Mapping
from typing import Any

from bcid.backoff import describe
from bcid.daemon.crew import Crew
from bcid.daemon.hub import Hub, Service
from bcid.daemon.log import log
from bcid.events import Json


class Services:
    def __init__(self, hub: Hub, crew: Crew) -> None:
        self.running: dict[str, Service[Any]] = {}
        self._hub, self._crew = hub, crew
        self._failures: dict[str, str] = {}

    async def become(self, wanted: Mapping[str, Service[Any]]) -> None:
        for name, service in list(self.running.items()):
            if wanted.get(name) is not service:
                await self._end(name)
        for name, service in wanted.items():
            if name not in self.running:
                await self.add(name, service)

    async def add(self, name: str, service: Service[Any]) -> None:
        self.running[name] = service
        try:
            await service.start(self._hub)
        except BaseException:
            await self._end(name)
            raise
        self._crew.start(service, self._run(name, service), vital=False)

    def status(self) -> Json:
        failures = {name: {"warning": failure} for name, failure in self._failures.items()}
        return {name: service.status() | failures.get(name, {}) for name, service in self.running.items()}

    async def _run(self, name: str, service: Service[Any]) -> None:
        try:
            await service.run(self._hub)
        except Exception as error:
            self._failures[name] = describe(error)
            log.error("service failed", service=name, detail=describe(error))

    async def _end(self, name: str) -> None:
        service = self.running.pop(name)
        self._failures.pop(name, None)
        await self._crew.dismiss(service)
        try:
            await service.close()
        except Exception as error:
            log.error("service failed", service=name, detail=describe(error))
