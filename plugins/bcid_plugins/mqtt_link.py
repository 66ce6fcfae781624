"""One connection to a broker. Nothing of it outlives it: no session, no queue, no unsent bytes."""

import asyncio
import contextlib
import logging
import ssl
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from bcid.plugin import ConfigPath, DeviceError, Settings, import_extra, in_thread
from bcid_plugins.secret import read_secret
from bcid_plugins.tcp import DROP_UNSENT, NO_DELAY

ANSWER_S, KEEP_ALIVE_S = 1.5, 10
QUIET = logging.Logger("mqtt", logging.CRITICAL)  # each failure reaches us as an error, and is said once


def _is_one_topic(topic: str) -> str:
    if not 0 < len(topic) <= 1000 or not topic.isprintable() or {"+", "#"} & set(topic):
        raise ValueError("give one topic, with no + or # in it.")
    return topic


Topic = Annotated[str, AfterValidator(_is_one_topic)]


class BrokerSettings(Settings):
    host: str = Field("localhost", min_length=1)
    port: int | None = Field(None, ge=1, le=65535)
    username: str | None = None
    password_file: ConfigPath | None = None
    tls: bool = False
    ca_file: ConfigPath | None = None
    name: str = Field("bcid", pattern=r"^[A-Za-z0-9_-]{1,40}$")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.password_file and not self.username:
            raise ValueError("a password_file needs a username. Add it.")
        if self.ca_file and not self.tls:
            raise ValueError("a ca_file does nothing without TLS. Add tls = true.")
        return self


class BrokerLink:
    def __init__(self, settings: BrokerSettings) -> None:
        self._settings = settings
        self._aiomqtt = import_extra("aiomqtt", "mqtt")
        self._password = read_secret(settings.password_file) if settings.password_file else None
        self._port = settings.port or (8883 if settings.tls else 1883)
        self._status = f"{settings.name}/status"
        self._client: Any = None
        self._connecting: asyncio.Task[Any] | None = None
        self._is_well = False

    async def open(self) -> None:
        settings = self._settings
        with self._explained():
            self._client = self._aiomqtt.Client(
                settings.host,
                self._port,
                username=settings.username,
                password=self._password,
                tls_context=await in_thread(self._trust) if settings.tls else None,
                will=self._aiomqtt.Will(self._status, "offline", qos=1, retain=True),
                clean_session=True,
                keepalive=KEEP_ALIVE_S,
                timeout=ANSWER_S,
                socket_options=[DROP_UNSENT, NO_DELAY],
                max_queued_incoming_messages=256,
                logger=QUIET,
            )
            _write_only_while_open(self._client._client)
            self._connecting = asyncio.create_task(self._client.__aenter__())
            await asyncio.shield(self._connecting)
            self._is_well = True

    async def subscribe(self, topic: str) -> None:
        with self._explained():
            await self._client.subscribe(topic)

    async def publish(self, topic: str, payload: str, retain: bool = False) -> None:
        """At QoS 0, which a broker does not keep for a device that is away."""
        with self._explained():
            await self._client.publish(topic, payload, retain=retain)

    async def confirm(self, status: str = "online") -> None:
        """Return once the broker has shown that it is reading, and has had all that was sent before."""
        with self._explained():
            await self._client.publish(self._status, status, qos=1, retain=True)

    async def receive(self) -> tuple[str, bytes]:
        with self._explained():
            message = await anext(self._client.messages)
        return message.topic.value, message.payload

    async def close(self) -> None:
        client, connecting = self._client, self._connecting
        try:
            if self._is_well:
                with contextlib.suppress(DeviceError, self._aiomqtt.MqttError):
                    await self.confirm("offline")  # a clean goodbye discards the will
                    await client.__aexit__(None, None, None)
        finally:
            self._client, self._connecting, self._is_well = None, None, False
            if connecting and connecting.done():
                _abandon(client, connecting)
            elif connecting:
                connecting.add_done_callback(lambda _: _abandon(client, connecting))

    def _trust(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self._settings.ca_file)
        except OSError as error:
            raise DeviceError(
                f"Cannot use {self._settings.ca_file}. Give a certificate in PEM form."
            ) from error

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        task = asyncio.current_task()
        assert task
        cancels = task.cancelling()
        try:
            yield
        except (self._aiomqtt.MqttError, UnicodeError) as error:
            self._is_well = False
            cause, cure = str(error), "Check that it is running, and the host, port and tls settings."
            if "authorized" in cause or "password" in cause:
                cure = "Check username and password_file."
            elif "CERTIFICATE" in cause:
                cure = "Set ca_file, and use the host name that is on its certificate."
            where = f"{self._settings.host}:{self._port}"
            raise DeviceError(f"Cannot use the MQTT broker at {where}: {cause}. {cure}") from None
        finally:
            # aiomqtt uses `wait_for`, which in Python 3.11 loses a cancel that comes with the answer.
            if task.cancelling() > cancels:
                raise asyncio.CancelledError


def _write_only_while_open(paho: Any) -> None:
    """aiomqtt waits to write a turn late, on a descriptor that may by then be closed, or another's."""
    loop = asyncio.get_running_loop()

    def await_room(socket: Any) -> None:
        if socket.fileno() >= 0:
            loop.add_writer(socket.fileno(), paho.loop_write)

    paho.on_socket_register_write = lambda _, __, socket: loop.call_soon_threadsafe(await_room, socket)


def _abandon(client: Any, connecting: "asyncio.Task[Any]") -> None:
    """aiomqtt leaves its socket open after a refusal or a timeout, and has no public way to drop it."""
    client._client._sock_close()
    for outcome in (connecting, client._disconnected):
        if not outcome.cancel() and not outcome.cancelled():
            outcome.exception()
