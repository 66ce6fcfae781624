"""JSON-RPC over Cortex's WebSocket. No message that leaves here holds a secret."""

import contextlib
import json
import ssl
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import aiohttp

from bcid.errors import DeviceError
from bcid.events import Json

CALL_AGAIN_S = 60.0  # after a refusal that only a person can lift


class Refusal(DeviceError):
    """Cortex answered with an error."""

    def __init__(self, message: str, code: object) -> None:
        super().__init__(message, retry_after=CALL_AGAIN_S)
        self.code = code


def trusting(ca_file: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise DeviceError(
            f"Cannot read a certificate from {ca_file}. Set `ca_file` to Emotiv's rootCA.pem."
        ) from error
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # Emotiv's root has no keyUsage, which 3.13 demands
    return context


class Client:
    def __init__(self, url: str, secrets: Iterable[str]) -> None:
        self.url = url
        self.secrets = list(secrets)
        self._session = aiohttp.ClientSession()
        self._socket: aiohttp.ClientWebSocketResponse | None = None
        self._calls = 0

    async def connect(self, context: ssl.SSLContext) -> None:
        try:
            # Cortex's certificate names localhost, whichever computer it runs on.
            self._socket = await self._session.ws_connect(
                self.url,
                ssl=context,
                server_hostname="localhost",
                timeout=aiohttp.ClientWSTimeout(ws_close=1),
            )
        except aiohttp.ClientSSLError as error:
            raise DeviceError(
                f"The certificate at {self.url} is not trusted. Set `ca_file` to Emotiv's rootCA.pem."
            ) from error
        except (aiohttp.ClientError, OSError) as error:
            raise DeviceError(
                f"Cortex does not answer at {self.url}. Start the Emotiv Launcher and log in."
            ) from error

    async def send(self, method: str, **params: object) -> None:
        self._calls += 1
        given = {name: value for name, value in params.items() if value is not None}
        with contextlib.suppress(aiohttp.ClientError, OSError):  # `next` reports the loss
            if self._socket:
                await self._socket.send_json(
                    {"jsonrpc": "2.0", "id": self._calls, "method": method, "params": given}
                )

    async def call(self, method: str, **params: object) -> Any:
        """The result. Samples and warnings that come before it are of the past, and are dropped."""
        await self.send(method, **params)
        while (reply := await self.next()).get("id") != self._calls:
            pass
        if error := reply.get("error"):
            raise Refusal(f"Cortex refused {method}: {self.quote(error)}", error.get("code"))
        return reply["result"]

    async def next(self) -> Json:
        while self._socket and (frame := await self._socket.receive()).type is aiohttp.WSMsgType.TEXT:
            with contextlib.suppress(ValueError, RecursionError):
                if isinstance(message := json.loads(frame.data), dict):
                    return message
        raise DeviceError("Cortex has closed the connection. Check that the Emotiv Launcher is running.")

    def quote(self, error: Json) -> str:
        """Cortex's own words, which may repeat what it was sent."""
        text = str(error.get("message"))
        for secret in filter(None, self.secrets):
            text = text.replace(secret, "***")
        return f"{text.rstrip('.'):.200} ({error.get('code')!s:.10})."

    async def close(self) -> None:
        try:
            if self._socket:
                await self._socket.close()
        finally:
            await self._session.close()
