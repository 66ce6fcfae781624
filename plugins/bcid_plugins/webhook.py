"""Makes HTTP calls."""

from functools import partial
from typing import Annotated, Any, Literal
from urllib.parse import quote

import aiohttp
from pydantic import AfterValidator, JsonValue

from bcid.plugin import ConfigPath, DeviceError, Json
from bcid_plugins.calls import Call, Caller, CallsSettings, fill
from bcid_plugins.secret import read_secret
from bcid_plugins.url import host_of, url_check


class Hook(Call):
    url: Annotated[str, AfterValidator(url_check("http", "https"))]
    method: Literal["POST", "GET", "PUT"] = "POST"
    body: dict[str, JsonValue] | None = None
    token_file: ConfigPath | None = None


class WebhookSettings(CallsSettings[Hook]):
    pass


def _filled(body: Any, fields: Json) -> Any:
    """A string that is one whole `{field}` takes its type too, so that a number stays a number."""
    if isinstance(body, dict):
        return {key: _filled(value, fields) for key, value in body.items()}
    if isinstance(body, list):
        return [_filled(value, fields) for value in body]
    if isinstance(body, str):
        return {f"{{{name}}}": value for name, value in fields.items()}.get(body, fill(body, fields))
    return body


class Webhook(Caller[Hook]):
    Settings = WebhookSettings

    def __init__(self, settings: WebhookSettings) -> None:
        super().__init__(settings)
        files = {hook.token_file for hook in settings.calls.values() if hook.token_file}
        self._tokens = {file: read_secret(file) for file in files}

    async def make(self, call: Hook, fields: Json) -> None:
        host = host_of(call.url)
        headers = {"Authorization": f"Bearer {self._tokens[call.token_file]}"} if call.token_file else {}
        body = fields if call.body is None else _filled(call.body, fields)
        try:
            # A connection for each call: on a kept one, aiohttp may send a request twice.
            async with aiohttp.request(
                call.method,
                fill(call.url, fields, partial(quote, safe="", errors="replace")),
                json=None if call.method == "GET" else body,
                headers=headers,
                allow_redirects=False,
            ) as response:
                status = response.status
        except aiohttp.ClientConnectorError:
            raise DeviceError(f"cannot connect to {host}. Check its address and certificate") from None
        except (aiohttp.ClientError, ValueError):
            raise DeviceError(f"got no proper answer from {host}. Check its address") from None
        if not 200 <= status < 300:
            raise DeviceError(f"got the answer {status} from {host}. Check its url, method and token_file")
