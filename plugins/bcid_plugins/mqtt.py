"""Switches devices through an MQTT broker, follows their state, and shows bcid in Home Assistant."""

import asyncio
import contextlib
import json
from collections import deque
from typing import Self

from pydantic import Field, model_validator

from bcid.plugin import Command, Event, Json, Switch, Text, Value, suggest
from bcid_plugins.home_assistant import Message, Reporter, discovery
from bcid_plugins.mqtt_link import ANSWER_S, BrokerLink, BrokerSettings, Topic
from bcid_plugins.switchboard import Switchboard, SwitchSettings, check_switches

HEARTBEAT_S = 5.0
LONGEST_STATE = 16384  # bytes


class TopicSwitch(SwitchSettings):
    topic: Topic
    state_topic: Topic | None = None
    state_key: str = "state"
    payload_on: str = "ON"
    payload_off: str = "OFF"

    @property
    def command(self) -> tuple[str, str]:
        return self.topic, self.payload_on

    def state_in(self, payload: bytes) -> bool | None:
        """From a word, or from a JSON object that holds one; None for anything else."""
        word = payload[:LONGEST_STATE].decode(errors="replace").strip()
        if word not in (self.payload_on, self.payload_off):
            with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError):
                word = str(json.loads(word)[self.state_key])
        words = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}
        return (words | {self.payload_on.lower(): True, self.payload_off.lower(): False}).get(word.lower())


class MqttSettings(BrokerSettings):
    switches: dict[str, TopicSwitch] = Field(default_factory=dict)
    values: dict[str, Topic] = Field(default_factory=dict)
    discovery: bool = True
    discovery_prefix: Topic = "homeassistant"

    @model_validator(mode="after")
    def _switches_fit(self) -> Self:
        check_switches(self.switches, "command")
        return self


class Mqtt(Switchboard[MqttSettings]):
    Settings = MqttSettings
    accepts = (Switch, Value, Text)
    patience_s = 2 * ANSWER_S

    def __init__(self, settings: MqttSettings) -> None:
        super().__init__(settings, settings.switches)
        self.reported = {name for name, switch in settings.switches.items() if switch.state_topic}
        self._link = BrokerLink(settings)
        self._birth_topic = f"{settings.discovery_prefix}/status"
        self._reporter = Reporter(settings.name)
        self._outbox: deque[Message] = deque(maxlen=64)
        self._posted = asyncio.Event()

    def refusal(self, command: Command) -> str | None:
        if isinstance(command, Value) and command.name not in self.settings.values:
            return f"it has no value '{command.name}'. {suggest(command.name, self.settings.values)}"
        return super().refusal(command)

    async def connect(self) -> None:
        self._reporter = Reporter(self.settings.name)
        self._outbox.clear()
        await self._link.open()

    async def apply(self, command: Command) -> None:
        match command:
            case Value(name, value):
                await self._command(self.settings.values[name], f"{value:.10g}")
            case Text(text):
                await self._command(f"{self.settings.name}/text", text)
            case _:
                await super().apply(command)

    async def write(self, name: str, on: bool) -> None:
        switch = self.settings.switches[name]
        if on:
            await self._command(switch.topic, switch.payload_on)
        else:
            await self._link.publish(switch.topic, switch.payload_off)

    def observe(self, event: Event) -> None:
        self._post(self._reporter.messages(event))

    async def watch(self) -> None:
        await self._link.confirm()
        topics = {switch.state_topic for switch in self.settings.switches.values() if switch.state_topic}
        for topic in [*topics, self._birth_topic]:
            await self._link.subscribe(topic)
        self._introduce()
        tasks = [asyncio.create_task(work) for work in (self._listen(), self._report())]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()

    async def disconnect(self) -> None:
        await self._link.close()

    def status(self) -> Json:
        unheard = sorted(self.reported - self.states.keys())
        return super().status() | ({"unheard": unheard} if unheard else {})

    async def _command(self, topic: str, payload: str) -> None:
        await self._link.confirm()  # a frozen broker would take the command now, and pass it on when it thaws
        await self._link.publish(topic, payload)

    def _post(self, messages: list[Message]) -> None:
        if messages:
            self._outbox += messages
            self._posted.set()

    def _introduce(self) -> None:
        if self.settings.discovery:
            self._outbox.extendleft(discovery(self.settings.discovery_prefix, self.settings.name))
            self._posted.set()

    async def _listen(self) -> None:
        while True:
            self._hear(*await self._link.receive())

    def _hear(self, topic: str, payload: bytes) -> None:
        if (topic, payload) == (self._birth_topic, b"online"):
            self._introduce()
        for name, switch in self.settings.switches.items():
            if switch.state_topic == topic and (state := switch.state_in(payload)) is not None:
                self.states[name] = state

    async def _report(self) -> None:
        loop = asyncio.get_running_loop()
        confirmed = loop.time()
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(confirmed + HEARTBEAT_S):
                    await self._posted.wait()
            self._posted.clear()
            # An automation may act on a gesture or a decision, so these are as perishable as commands.
            perishable = any(not m.retain and not m.topic.endswith("/attention") for m in self._outbox)
            if perishable or loop.time() >= confirmed + HEARTBEAT_S:
                await self._link.confirm()
                confirmed = loop.time()
            while self._outbox:
                await self._link.publish(*self._outbox.popleft())
