"""The daemon's end of the control socket."""

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator
from pathlib import Path

from bcid.backoff import describe
from bcid.daemon.client import PATIENCE_S, SOCKET_NAME, socket_address
from bcid.daemon.hub import Handler
from bcid.errors import InputError
from bcid.events import Json

MAX_BYTES, MAX_CLIENTS = 65536, 32


async def answer(line: bytes, ask: Handler) -> Json:
    try:
        request = json.loads(line)
    except (ValueError, RecursionError):
        request = None
    try:
        if not isinstance(request, dict):
            raise InputError('Send one line of JSON, such as {"do": "status"}.')
        return {"answer": await ask(request)}
    except Exception as error:
        return {"error": describe(error), "bad_input": isinstance(error, InputError)}


@contextlib.asynccontextmanager
async def control_socket(state_dir: Path, ask: Handler) -> AsyncIterator[None]:
    clients: dict[asyncio.Task[None], None] = {}

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, ValueError), contextlib.closing(writer):
            async with asyncio.timeout(PATIENCE_S):
                reply = await answer(await reader.readline(), ask)
                writer.write(json.dumps(reply, default=str).encode() + b"\n")
                await writer.drain()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(clients) >= MAX_CLIENTS:
            next(iter(clients)).cancel()  # the oldest gives way, so that idle clients cannot shut out a stop
        task = asyncio.create_task(serve(reader, writer))
        clients[task] = None
        task.add_done_callback(clients.pop)
        task.add_done_callback(lambda _: writer.close())

    path = state_dir / SOCKET_NAME
    try:
        with socket_address(state_dir) as address:
            server = await asyncio.start_unix_server(accept, address, limit=MAX_BYTES)
        path.chmod(0o660)
    except OSError as error:
        raise InputError(f"Cannot make {path}: {error.strerror}. Choose another state_dir.") from error
    try:
        yield
    finally:
        server.close()
        path.unlink(missing_ok=True)
        for task in clients:
            task.cancel()
        await asyncio.gather(*clients, return_exceptions=True)
