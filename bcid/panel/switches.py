"""Buttons that are pressed on a page. A press is a lease, so a lost page lets go."""

import asyncio

from bcid.daemon.hub import Hub
from bcid.errors import InputError
from bcid.events import Button

LEASE_S = 0.4  # the page renews it ten times a second


class ScreenSwitches:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._leases: dict[str, tuple[object, asyncio.TimerHandle]] = {}

    def press(self, page: object, name: str) -> None:
        buttons = self._hub.status().get("buttons", {})
        if name not in buttons or buttons[name]["pin"] is not None:
            raise InputError(f"There is no on-screen button '{name}'. Add [buttons.{name}] with no pin.")
        if name not in self._leases:
            self._lease(page, name)
            self._hub.tell(Button(self._hub.t, name, True))

    def hold(self, page: object, name: str) -> None:
        """A lease that has run out is not taken up again: that needs a new press."""
        if self._take(page, name):
            self._lease(page, name)

    def release(self, page: object, name: str) -> None:
        if self._take(page, name):
            self._hub.tell(Button(self._hub.t, name, False))

    def release_all(self, page: object) -> None:
        for name in list(self._leases):
            self.release(page, name)

    def _lease(self, page: object, name: str) -> None:
        self._leases[name] = page, asyncio.get_running_loop().call_later(LEASE_S, self.release, page, name)

    def _take(self, page: object, name: str) -> bool:
        if held := name in self._leases and self._leases[name][0] is page:
            self._leases.pop(name)[1].cancel()
        return held
