"""Emotiv's Cortex service with an EPOC, written from the Cortex API guide, behind real TLS."""

import asyncio
import contextlib
import json
import math
import ssl
import subprocess
import time

import numpy as np
from aiohttp import web

from tests.support.system import free_port, program

SENSORS = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split()  # noqa: SIM905
COLUMNS = {
    "eeg": ["COUNTER", "INTERPOLATED", *SENSORS, "RAW_CQ", "MARKER_HARDWARE", "MARKERS"],
    "mot": ["COUNTER_MEMS", "INTERPOLATED_MEMS", "Q0", "Q1", "Q2", "Q3", "ACCX", "ACCY", "ACCZ"],
    "dev": ["Battery", "Signal", [*SENSORS, "OVERALL"], "BatteryPercent"],
    "com": ["act", "pow"],
    "fac": ["eyeAct", "uAct", "uPow", "lAct", "lPow"],
}
EVERY = {"dev": 64, "eeg": 1, "mot": 2, "com": 16, "fac": 4}  # samples of EEG
SECRET, TOKEN = "hush-0123456789", "token-9876543210"
CALM = ["neutral", "neutral", 0.0, "neutral", 0.0]


class Epoc:
    """The messages of a headset that plays `data`, (samples, 14) in µV, and turns 45° a second about z."""

    def __init__(self, data=None):
        self.data = np.random.default_rng(0).normal(0, 20, (512, 14)) if data is None else data
        self.grades, self.com, self.fac, self.interpolated = [4] * 14, ["neutral", 0.0], CALM, 0

    def messages(self, n, streams, start=1.7e9):
        half = math.radians(45 * n / 128) / 2
        values = {
            "eeg": [n % 128, self.interpolated, *(self.data[n % len(self.data)] + 4200).tolist(), 0, 0, []],
            "mot": [n // 2 % 64, 0, math.cos(half), 0.0, 0.0, math.sin(half), 0.0, 0.0, 1.0],
            "dev": [3, 1.0, [*self.grades, 100], 80],
            "com": self.com,
            "fac": self.fac,
        }
        due = [name for name, every in EVERY.items() if name in streams and n % every == 0]
        return [{name: values[name], "sid": "s1", "time": round(start + n / 128, 4)} for name in due]


def certify(folder):
    """A root with no keyUsage, like Emotiv's, and a certificate for localhost."""
    new = [program("openssl", "openssl"), "req", "-config", "/dev/null", "-x509", "-nodes", "-newkey", "ec"]
    new += ["-pkeyopt", "ec_paramgen_curve:P-256", "-days", "2"]
    for arguments in (
        "-subj /CN=root -addext basicConstraints=CA:true -keyout root.key -out root.pem",
        "-subj /CN=localhost -addext subjectAltName=DNS:localhost -CA root.pem -CAkey root.key "
        "-keyout server.key -out server.pem",
    ):
        subprocess.run([*new, *arguments.split()], cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "server.pem", folder / "server.key")
    return context


class Refused(Exception):
    pass


class Service:
    def __init__(self, folder, data=None):
        self.epoc = Epoc(data)
        self.headsets = {"EPOCPLUS-1": "connected"}
        self.approved, self.licensed, self.quota, self.refused = True, True, 10, set()
        self.silent = False
        self.profile = None
        self.calls = []
        self.overrides = {}  # a result for each method named
        self._context, self._port, self._sockets = certify(folder), free_port(), set()
        self.table = {
            "url": f"wss://127.0.0.1:{self._port}", "ca_file": str(folder / "root.pem"),
            "client_id": "app", "client_secret": SECRET,
        }  # fmt: skip

    async def __aenter__(self):
        await self.plug()
        return self

    async def __aexit__(self, *_):
        await self.unplug()

    async def plug(self):
        app = web.Application()
        app.router.add_get("/", self._serve)
        self._runner = web.AppRunner(app, shutdown_timeout=1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self._port, ssl_context=self._context).start()

    async def unplug(self):
        for socket in list(self._sockets):
            await socket.close()
        await self._runner.cleanup()

    async def cut(self):
        self.silent = True
        await self.broadcast('{"eeg": [12, 0, 42')

    async def broadcast(self, text):
        for socket in list(self._sockets):
            await socket.send_str(text)

    async def _serve(self, request):
        socket, streams = web.WebSocketResponse(timeout=0.2), []
        await socket.prepare(request)
        self._sockets.add(socket)
        playing = asyncio.create_task(self._play(socket, streams))
        with contextlib.suppress(ConnectionError):
            async for frame in socket:
                call = json.loads(frame.data)
                await socket.send_json({"jsonrpc": "2.0", "warning": {"code": 142, "message": "scanned"}})
                reply = self._answer(call["method"], call["params"])
                await socket.send_json({"jsonrpc": "2.0", "id": call["id"], **reply})
                if call["method"] == "subscribe":
                    streams += set(call["params"]["streams"]) - self.refused
        playing.cancel()
        self._sockets.discard(socket)
        return socket

    async def _play(self, socket, streams):
        start, n = time.time(), 0
        with contextlib.suppress(ConnectionError):
            while True:
                await asyncio.sleep(0.02)
                if not streams:
                    start = time.time()
                while n < int((time.time() - start) * 128):
                    for message in self.epoc.messages(n, [] if self.silent else streams, start):
                        await socket.send_json(message)
                    n += 1

    def _answer(self, method, params):
        self.calls.append((method, params))
        try:
            if params.get("clientSecret", SECRET) != SECRET:
                raise Refused(-32021, f"Invalid client credentials {params['clientSecret']}.")
            if params.pop("cortexToken", TOKEN) != TOKEN:
                raise Refused(-32014, "Invalid token.")
            return {
                "result": self.overrides[method]
                if method in self.overrides
                else getattr(self, method)(**params)
            }
        except Refused as refusal:
            return {"error": dict(zip(("code", "message"), refusal.args, strict=True))}

    def requestAccess(self, clientId, clientSecret):
        return {"accessGranted": self.approved}

    def authorize(self, clientId, clientSecret, debit=0):
        self.quota += debit * self.licensed
        return {"cortexToken": TOKEN}

    def queryHeadsets(self):
        settings = {"eegRate": 128, "eegRes": 16, "memsRate": 64, "memsRes": 16}
        return [
            {"id": name, "status": status, "settings": settings} for name, status in self.headsets.items()
        ]

    def controlDevice(self, command, headset=None):
        if command == "connect":
            self.headsets[headset] = "connected"
        return {"command": command}

    def createSession(self, headset, status):
        if self.headsets.get(headset) != "connected":
            raise Refused(-32004, "The headset is unavailable.")
        if status == "active" and not self.quota:
            raise Refused(-32019, f"Session limit reached for {TOKEN}.")
        self.quota -= status == "active"
        return {"id": "s1"}

    def updateSession(self, session, status):
        return {"id": session, "status": "closed"}

    def getCurrentProfile(self, headset):
        return {"name": self.profile, "loadedByThisApp": True}

    def setupProfile(self, headset, profile, status):
        if status == "load" and self.profile:
            raise Refused(-32127, "A profile is already loaded.")
        self.profile = profile or None
        return {"action": status}

    def subscribe(self, session, streams):
        failure = {"code": -32016, "message": "The stream is unavailable or unsupported."}
        return {
            "success": [
                {"streamName": s, "cols": COLUMNS[s], "sid": session}
                for s in streams
                if s not in self.refused
            ],
            "failure": [{"streamName": s, **failure} for s in streams if s in self.refused],
        }
