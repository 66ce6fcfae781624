"""Carries out what pages ask."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial

from bcid.backoff import describe
from bcid.daemon.hub import Hub
from bcid.daemon.log import log
from bcid.errors import BcidError, InputError
from bcid.events import Json, Request
from bcid.panel import messages
from bcid.panel.client import Client
from bcid.panel.feed import Feed
from bcid.panel.practice import Practice
from bcid.panel.switches import ScreenSwitches

FRESH_S = 2.0
MAX_JOBS = 32  # slow requests under way, of all pages


class Desk:
    def __init__(self, hub: Hub, practice: Practice, feed: Feed) -> None:
        self._hub, self._practice, self._feed = hub, practice, feed
        self._switches = ScreenSwitches(hub)
        self._jobs: set[asyncio.Task[object]] = set()
        self._cancelling: asyncio.Task[object] | None = None
        self.refusals = 0

    async def hear(self, client: Client, text: str | bytes) -> None:
        """Waits for nothing slow, so that a stop never stands behind another message."""
        admitted = client.admit()
        try:
            message = messages.parse_message(text)
        except InputError as error:
            self.refusals += 1
            if admitted:
                client.reply({"type": "reply", "id": None, "error": str(error)})
        else:
            await self._answer(client, message, partial(self._carry_out, client, message, admitted))

    async def stop(self) -> None:
        """Ends the flicker on every page too: the carer's phone is seldom the screen that flashes."""
        for client in self._feed.clients:
            client.forbid_flicker()
        status = await self._hub.ask({"do": "stop"})
        cueing = status["services"].get("calibration", {}).get("stage") in ("contact", "cueing")
        if cueing and (self._cancelling is None or self._cancelling.done()):
            self._cancelling = self._start(self._hub.ask({"do": "calibration_cancel"}))

    def part(self, client: Client) -> None:
        self._switches.release_all(client)
        for control in client.asked:
            self._hub.tell(Request(self._hub.t, control, messages.PAGE_LOST, {"page": client.page}))

    async def close(self) -> None:
        for job in self._jobs:
            job.cancel()
        await asyncio.gather(*self._jobs, return_exceptions=True)

    async def _answer(
        self, client: Client, message: messages.Message, work: Callable[[], Awaitable[Json | None]]
    ) -> None:
        reply = {"type": "reply", "id": message.id}
        try:
            if (result := await work()) is not None and message.id is not None:
                client.reply(reply | {"result": result})
        except BcidError as error:
            self.refusals += 1
            client.reply(reply | {"error": str(error)})
        except Exception as error:  # the page must stay connected, to be able to stop
            log.error("a page's request failed", detail=describe(error))
            client.reply(reply | {"error": "That failed inside the daemon. Its log says why."})

    async def _carry_out(self, client: Client, message: messages.Message, admitted: bool) -> Json | None:
        """The result, or None if it comes later."""
        match message:
            case messages.Stop():
                await (self.stop() if message.do == "stop" else self._hub.ask({"do": "disarm"}))
            case messages.Release():
                self._switches.release(client, message.button)
            case _ if not admitted:
                raise InputError("This page is sending too fast. Wait a moment, and try again.")
            case messages.Timed() if abs(time.monotonic() - message.at) > FRESH_S:
                raise InputError("That took too long to arrive, so nothing was done. Try again.")
            case messages.Ping():
                client.wants_signals = message.signals
                return {"now": time.monotonic()}
            case messages.Arm():
                await self._hub.ask({"do": "arm"})
            case messages.Press() | messages.Ask() | messages.Consent() | messages.Answer() | messages.Mark():
                self._steer(client, message)
            case _:
                self._begin(client, message)
                return None
        return {}

    def _steer(self, client: Client, message: messages.Message) -> None:
        match message:
            case messages.Press(do="press"):
                self._switches.press(client, message.button)
            case messages.Press():
                self._switches.hold(client, message.button)
            case messages.Consent():
                client.may_flicker = True
            case messages.Answer():
                self._feed.journal.call = None
            case messages.Mark():
                if not client.may_flicker:
                    raise InputError("Confirm the warning about flashing light first.")
                self._hub.mark(message.text, message.duration, at=message.at)
            case messages.Ask():
                if message.control not in self._hub.views() or message.action == messages.PAGE_LOST:
                    raise InputError("There is no such control or action. Reload the page.")
                client.asked.add(message.control)
                self._hub.tell(Request(self._hub.t, message.control, message.action, message.data))

    def _begin(self, client: Client, message: messages.Message) -> None:
        if len(self._jobs) >= MAX_JOBS:
            raise InputError("The daemon is still busy with earlier requests. Try again in a moment.")
        self._start(self._answer(client, message, partial(self._set_up, message)))

    def _start(self, work: Coroutine[None, None, object]) -> asyncio.Task[object]:
        self._jobs.add(job := asyncio.create_task(work))
        job.add_done_callback(self._jobs.discard)
        return job

    async def _set_up(self, message: messages.Message) -> Json:
        match message:
            case messages.StartPractice():
                await self._practice.begin(message.measure, message.line, message.seconds)
            case messages.PracticeStep(do="practice_finish"):
                self._practice.finish()
            case messages.PracticeStep():
                return {"rounds": await self._practice.history()}
            case _:
                return await self._hub.ask(message.model_dump(exclude={"id", "at"}))
        return {}
