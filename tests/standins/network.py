"""A cable to pull between a driver and a server on loopback, and web servers to put behind it."""

import asyncio
import contextlib
import json
import threading

from aiohttp import web

from tests.support.system import free_port


class Cable:
    """Forwards `port` to `upstream`, a port or a Unix socket's path, from a thread of its own."""

    upstream = None

    def __enter__(self):
        self.port = free_port()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._server, self._writers, self._tasks = None, set(), set()
        self._flowing = asyncio.Event()
        self.call(self.start())
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()
        self.call(self.finish())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def call(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(30)

    async def start(self):
        pass

    async def finish(self):
        pass

    def plug(self):
        self._noise = None
        self.stall(False)
        self._server = self.call(asyncio.start_server(self._connect, "127.0.0.1", self.port))

    def unplug(self):
        self.call(self._cut())

    def stall(self, stalled=True):
        """What is sent meanwhile arrives afterwards, as it does after a gap in Wi-Fi."""
        self._loop.call_soon_threadsafe(self._flowing.clear if stalled else self._flowing.set)
        self.call(asyncio.sleep(0.02))

    def babble(self, noise):
        self._noise = noise

    async def _cut(self):
        # asyncio leaks a connection that it has accepted and not yet set up when its server closes.
        for listener in self._server.sockets:
            self._loop.remove_reader(listener)
        for _ in range(10):
            await asyncio.sleep(0.002)
        self._server.close()
        for writer in self._writers:
            writer.transport.abort()
        self._flowing.set()
        await asyncio.gather(*self._tasks)

    async def _connect(self, near_in, near_out):
        self._tasks.add(asyncio.current_task())
        self._writers.add(near_out)
        with contextlib.suppress(OSError), contextlib.closing(near_out):
            if isinstance(self.upstream, int):
                far_in, far_out = await asyncio.open_connection("127.0.0.1", self.upstream)
            else:
                far_in, far_out = await asyncio.open_unix_connection(self.upstream)
            self._writers.add(far_out)
            await asyncio.gather(self._carry(near_in, far_out, False), self._carry(far_in, near_out, True))

    async def _carry(self, reader, writer, is_answer):
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(65536):
                await self._flowing.wait()
                if not writer.is_closing():
                    writer.write(self._noise if is_answer and self._noise else data)


class WebServer(Cable):
    async def start(self):
        self._runner = web.ServerRunner(web.Server(self.handle, access_log=None), shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.upstream = self._runner.addresses[0][1]

    async def finish(self):
        await self._runner.cleanup()


class Hooks(WebServer):
    """`/go` starts a fan and `/halt` stops it. A path that is a number is answered with that status."""

    def __init__(self):
        self.requests = []  # (method, raw path, headers, body)

    @property
    def settings(self):
        calls = {name: {"url": self.url(name), "timeout_s": 1} for name in ("go", "halt")}
        return {"calls": calls, "on_stop": "halt"}

    def url(self, path):
        return f"http://127.0.0.1:{self.port}/{path}"

    @property
    def obeyed(self):
        return sum(path == "/go" for _, path, *_ in self.requests)

    @property
    def safe(self):
        return bool(self.requests) and self.requests[-1][1] == "/halt"

    async def handle(self, request):
        body = await request.json() if request.can_read_body else None
        self.requests.append((request.method, request.raw_path, dict(request.headers), body))
        name = request.path.split("/")[1]
        return web.Response(status=int(name) if name.isdigit() else 200, headers={"Location": "/go"})


VECTOR = dict.fromkeys("xyz")
TWIST = {"linear": VECTOR, "angular": VECTOR}
HEADER = {"frame_id": None, "stamp": {"sec": None, "nanosec": None}}
TYPES = {
    "geometry_msgs/msg/Twist": TWIST,
    "geometry_msgs/msg/TwistStamped": {"header": HEADER, "twist": TWIST},
}


def fits(message, fields):
    return fields is None or all(key in fields and fits(value, fields[key]) for key, value in message.items())


class Rosbridge(WebServer):
    """A bridge, and a robot that listens on /cmd_vel for one type."""

    def __init__(self, listens_for="Twist"):
        self.type = f"geometry_msgs/msg/{listens_for}"
        self.history = []  # (m/s, rad/s)
        self.messages = []

    @property
    def settings(self):
        return {"url": f"ws://127.0.0.1:{self.port}"}

    @property
    def obeyed(self):
        return sum(map(any, self.history))

    @property
    def safe(self):
        return self.history[-1:] == [(0, 0)]

    async def handle(self, request):
        socket, advertised = web.WebSocketResponse(), {}
        with contextlib.suppress(OSError):
            await socket.prepare(request)
            async for frame in socket:
                if frame.type is web.WSMsgType.TEXT and (
                    error := self._take(json.loads(frame.data), advertised)
                ):
                    await socket.send_json({"op": "status", "level": "error", "msg": error})
        return socket

    def _take(self, message, advertised):
        self.messages.append(message)
        if message["op"] == "advertise":
            if message["type"] != self.type:
                return f"topic is already established with type {self.type}"
            advertised[message["topic"]] = TYPES[message["type"]]
        elif message["topic"] not in advertised or not fits(message["msg"], advertised[message["topic"]]):
            return "cannot publish that"
        elif message["topic"] == "/cmd_vel":
            twist = message["msg"].get("twist", message["msg"])
            self.history.append((twist["linear"].get("x", 0), twist["angular"].get("z", 0)))
        return None
