"""What tests need from the machine: programs, ports and patience."""

import asyncio
import contextlib
import os
import shutil
import socket
import time

import pytest

_FIRST_PORT = 20_000 + 500 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 24)
_PORTS = iter(range(_FIRST_PORT, _FIRST_PORT + 500))


def program(name, package):
    """The path of a program, or a skip that names its Debian package."""
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    if path is None:
        pytest.skip(f"needs the system package {package}")
    return path


def free_port():
    """From this worker's own range, below those that the kernel hands to other tests' connections."""
    for port in _PORTS:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("no port is free")


def wait_for(condition, seconds=30):
    """Poll until `condition()` is true, and return it. The limit only turns a hang into a failure."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


async def eventually(condition, seconds=30):
    """`wait_for`, on an event loop."""
    async with asyncio.timeout(seconds):
        while not (result := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    return result
