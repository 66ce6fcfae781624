"""Each measure runs the real daemon in a process of its own, and watches it from outside."""

import asyncio
import contextlib
import json
import math
import os
import pty
import select
import socket
import subprocess
import sys
import threading
import time
import tty
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import aiohttp
import numpy as np

from bcid.blocks import Timing
from bcid.daemon.client import ask
from bcid.decoders.loading import open_decoder
from bcid.engine import decode
from bcid.errors import BcidError
from bcid.events import Array
from bcid.sources.simulation import CALIBRATION, channel_names, simulate
from bcid.training.paradigms import options_of, quiet, trainer_of

Figures = dict[str, float]
WARM_UP_S, START_S, TICK_S = 4.0, 60.0, 0.125
STEERING = """
[decoders.mental]
model = "bench.bcid"
[controls.steer]
kind = "command-drive"
actuator = "robot"
commands = { left = "left", right = "right" }
[actuators.robot]
kind = "virtual"
[safety]
allow_unusable_model = true
longest_run_s = 600
"""


@dataclass(frozen=True, slots=True)
class Job:
    folder: Path
    channels: int
    rate: float

    @property
    def simulator(self) -> str:
        return f'[source]\nkind = "simulator"\nchannels = {self.channels}\nrate = {self.rate}\n{STEERING}'

    def socket_source(self, speed: float = 1.0) -> str:
        names = json.dumps(channel_names(self.channels))
        stream = f"channels = {names}\nrate = {self.rate}\nspeed = {speed}\n"
        return f'[source]\nkind = "socket"\npath = "eeg"\n{stream}'


def offline(job: Job) -> Figures:
    """Leaves the model that the other measures run."""
    runs = [simulate(CALIBRATION, job.channels, job.rate, seed) for seed in (1, 2)]
    trainer, began = trainer_of("mental"), time.perf_counter()
    trainer.train(runs, options_of("mental")(), Timing(), quiet).save(job.folder / "bench.bcid")
    trained = time.perf_counter()
    for _ in decode(runs[0], [open_decoder(job.folder / "bench.bcid")]):
        pass
    speed = runs[0].duration / (time.perf_counter() - trained)
    return {"training_s": trained - began, "decode_times_real_time": speed}


@contextlib.contextmanager
def daemon(folder: Path, tables: str, module: str = "bcid") -> Iterator[tuple[int, float]]:
    """Its process id, and the seconds that it took to tell systemd that it was ready."""
    (folder / "bench.toml").write_text(f'{tables}\n[daemon]\nstate_dir = "state"\n')
    command = [sys.executable, "-m", module, "run", "-c", str(folder / "bench.toml"), "--arm"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, (folder / "log").open("w") as log:
        manager.bind("")  # an abstract name of the kernel's choice
        manager.settimeout(START_S)
        variables = {**os.environ, "NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode()}
        began = time.perf_counter()
        with subprocess.Popen(command, env=variables, stderr=log) as process:
            try:
                while b"READY=1" not in manager.recv(4096):
                    pass
                yield process.pid, time.perf_counter() - began
            except TimeoutError:
                raise BcidError(f"The daemon did not start: {(folder / 'log').read_text()}") from None
            finally:
                process.terminate()


def _work_done(pid: int) -> Array:
    """CPU seconds and times scheduled, over all threads."""
    rows = [path.read_text().split() for path in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return np.array([sum(int(row[0]) for row in rows) / 1e9, sum(int(row[2]) for row in rows)])


def footprint(job: Job, tables: str, seconds: float) -> Figures:
    with daemon(job.folder, tables) as (pid, ready_s):
        time.sleep(min(seconds, WARM_UP_S))
        before = _work_done(pid)
        time.sleep(seconds)
        cpu, wakes = (_work_done(pid) - before) / seconds
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    memory = pages * os.sysconf("SC_PAGE_SIZE") / 2**20
    return {"ready_s": ready_s, "memory_mib": memory, "cpu": cpu, "wakes_per_s": wakes}


def latency(job: Job, seconds: float) -> Figures:
    with socket.socket(socket.AF_UNIX) as server, contextlib.ExitStack() as stack:
        server.bind(str(job.folder / "eeg"))
        server.listen()

        def connect() -> Callable[[Array], object]:
            link = stack.enter_context(server.accept()[0])
            return lambda samples: link.sendall(samples.tobytes())

        return latency_through(job, job.socket_source(), connect, seconds)


def latency_through(
    job: Job, source: str, connect: Callable[[], Callable[[Array], object]], seconds: float
) -> Figures:
    """From handing a tick's last sample to `connect`'s sender, to reading its frame from a terminal."""
    signal = simulate([("neutral", 20)], job.channels, job.rate).load()
    board, port = pty.openpty()
    tty.setraw(port)
    more = (
        f'[controls.weave]\nkind = "weave"\n[actuators.base]\nkind = "arduino"\nport = "{os.ttyname(port)}"'
    )
    tables = f"{source}{STEERING}{more}\n[panel]\nport = 0\n[recorder]"
    with (
        os.fdopen(board, "rb", 0),
        os.fdopen(port, "rb", 0),
        daemon(job.folder, tables, "bcid.cli.bench.subject"),
        _open_page(ask(job.folder / "state", {"do": "status"})["services"]["panel"]["url"]),
    ):
        send, delays, heading, began = connect(), [], b"0", time.perf_counter()
        for tick in range(1, round((WARM_UP_S + seconds) / TICK_S)):
            first, last = (math.ceil(n * job.rate * TICK_S - 1e-6) for n in (tick - 1, tick))
            samples = signal.take(range(first, last), axis=0, mode="wrap")
            time.sleep(max(0.0, began + tick * TICK_S - time.perf_counter()))
            sent, before = time.perf_counter(), heading
            send(samples)
            while heading == before and select.select([board], [], [], TICK_S / 2)[0]:
                heading = os.read(board, 4096)[-5:-4]
            if tick * TICK_S > WARM_UP_S:  # a frame that never came counts with the time waited for it
                delays.append(1000 * (time.perf_counter() - sent))
    median, high = np.percentile(delays, [50, 99])
    return {"latency_median_ms": median, "latency_p99_ms": high}


@contextlib.contextmanager
def _open_page(url: str) -> Iterator[None]:
    """A client on the panel's busiest screen."""
    closing = threading.Event()

    async def read() -> None:
        async with (
            aiohttp.ClientSession() as http,
            http.ws_connect(f"{url}live", origin=url.removesuffix("/")) as page,
        ):
            while not closing.is_set():
                await page.send_json({"do": "ping", "signals": True})
                for _ in range(4):
                    await page.receive()

    thread = threading.Thread(target=asyncio.run, args=(read(),), daemon=True)
    thread.start()
    try:
        yield
    finally:
        closing.set()
        thread.join(START_S)
