"""A ROS 2 robot, by velocity messages through rosbridge."""

import asyncio
import contextlib
import json
import time
from typing import Annotated, Literal

import aiohttp
from pydantic import AfterValidator, Field

from bcid.plugin import Actuator, Command, DeviceError, Drive, Json, Settings
from bcid_plugins.tcp import DROP_UNSENT
from bcid_plugins.url import host_of, url_check

MOVING_S, IDLE_S = 0.1, 1.0
ANSWER_S, CONNECT_S = 0.8, 5.0
STOP_REPEATS = 2  # and then silence, which leaves the topic to a joystick or a planner


class RosSettings(Settings):
    url: Annotated[str, AfterValidator(url_check("ws", "wss"))] = "ws://localhost:9090"
    topic: str = Field("/cmd_vel", pattern=r"^/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*$")
    message: Literal["Twist", "TwistStamped"] = "Twist"
    frame_id: str = "base_link"
    clocks_agree: bool = False
    linear: float = Field(0.3, gt=0, le=5)  # m/s at full speed
    angular: float = Field(1.0, gt=0, le=10)  # rad/s
    robot_has_timeout: bool = False


class Ros(Actuator[RosSettings]):
    """rosbridge acknowledges nothing, so a ping follows each message, and the next move awaits its pong."""

    Settings = RosSettings
    accepts = (Drive,)

    def __init__(self, settings: RosSettings) -> None:
        super().__init__(settings)
        self.stops_by_itself = settings.robot_has_timeout
        self._session: aiohttp.ClientSession | None = None
        self._socket: aiohttp.ClientWebSocketResponse | None = None
        self._linear = self._angular = 0.0
        self._stops_left = 0
        self._pings = 0
        self._unanswered_since: float | None = None

    async def open(self) -> None:
        self._session = aiohttp.ClientSession()
        self._unanswered_since = None
        try:
            async with asyncio.timeout(CONNECT_S):
                self._socket = await self._session.ws_connect(
                    self.settings.url, autoping=False, max_msg_size=65536
                )
        except (aiohttp.ClientError, OSError):
            raise self._failure("cannot be reached") from None
        kind = f"geometry_msgs/msg/{self.settings.message}"
        await self._send({"op": "advertise", "topic": self.settings.topic, "type": kind, "queue_size": 1})

    async def apply(self, command: Command) -> None:
        assert isinstance(command, Drive)
        before = self._linear, self._angular
        self._linear = (
            self.settings.linear * command.speed * {"forward": 1, "back": -1}.get(command.direction, 0)
        )
        self._angular = (
            self.settings.angular * command.speed * {"left": 1, "right": -1}.get(command.direction, 0)
        )
        self.refresh_s = MOVING_S
        if (self._linear, self._angular) != before:
            await self.refresh()

    async def refresh(self) -> None:
        if self._unanswered_since is not None:
            if time.monotonic() - self._unanswered_since > ANSWER_S:
                raise self._failure("has stopped answering")
        elif self._linear or self._angular:
            await self._send(self._velocity())
        elif self._stops_left:
            self._stops_left -= 1
            await self._send(self._velocity())
        else:
            self.refresh_s = IDLE_S
            await self._send(None)

    async def stop(self) -> None:
        self._linear = self._angular = 0.0
        self._stops_left, self.refresh_s = STOP_REPEATS, MOVING_S
        if self._socket:
            await self._send(self._velocity())

    async def watch(self) -> None:
        while True:
            await self._listen()

    async def close(self) -> None:
        socket, session = self._socket, self._session
        try:
            if socket:
                await self._hang_up(socket)
        finally:
            self._socket = self._session = None
            if session:
                await session.close()

    def status(self) -> Json:
        return {"linear": round(self._linear, 3), "angular": round(self._angular, 3)}

    async def _hang_up(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        """Give the last stop time to arrive. If it does not, nothing is left to arrive later."""
        with contextlib.suppress(OSError, AttributeError):
            socket.get_extra_info("socket").setsockopt(*DROP_UNSENT)
        with contextlib.suppress(DeviceError, TimeoutError):
            async with asyncio.timeout(ANSWER_S):
                while self._unanswered_since is not None:
                    await self._listen()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(0.2):
                await socket.close()

    async def _listen(self) -> None:
        assert self._socket
        message = await self._socket.receive()
        if message.type is aiohttp.WSMsgType.PING:
            await self._socket.pong(message.data)
        elif message.type is aiohttp.WSMsgType.PONG:
            if message.data == b"%d" % self._pings:
                self._unanswered_since = None
        elif message.type in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
            if complaint := complaint_in(message.data):
                raise self._failure(complaint)
        else:
            raise self._failure("has closed the connection")

    async def _send(self, message: Json | None) -> None:
        assert self._socket
        self._pings += 1
        self._unanswered_since = self._unanswered_since or time.monotonic()
        try:
            if message:
                await self._socket.send_json(message)
            await self._socket.ping(b"%d" % self._pings)
        except (aiohttp.ClientError, OSError):
            raise self._failure("has closed the connection") from None

    def _velocity(self) -> Json:
        body: Json = {
            "linear": {"x": self._linear, "y": 0.0, "z": 0.0},
            "angular": {"x": 0.0, "y": 0.0, "z": self._angular},
        }
        if self.settings.message == "TwistStamped":
            header: Json = {"frame_id": self.settings.frame_id}
            if self.settings.clocks_agree:
                header["stamp"] = dict(zip(("sec", "nanosec"), divmod(time.time_ns(), 10**9), strict=True))
            body = {"header": header, "twist": body}
        return {"op": "publish", "topic": self.settings.topic, "msg": body}

    def _failure(self, what: str) -> DeviceError:
        return DeviceError(
            f"rosbridge at {host_of(self.settings.url)} {what}. Check that rosbridge_server runs there, "
            "and the url, topic and message settings."
        )


def complaint_in(data: str | bytes) -> str | None:
    """What is wrong, if a message from the bridge says or shows that something is."""
    try:
        message = json.loads(data)
        if message["op"] == "status" and message.get("level") == "error":
            return f"reports {str(message.get('msg'))[:200]!r}"
    except (ValueError, KeyError, TypeError, RecursionError):
        return "answers nonsense"
    return None
