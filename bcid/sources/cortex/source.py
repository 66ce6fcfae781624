"""The steps from Cortex's socket to a subscription, spending as little licence quota as they can."""

import asyncio
import time
from collections import deque
from typing import Any, Literal

from pydantic import Field, SecretStr

from bcid.errors import DeviceError, InputError
from bcid.events import Capability, Chunk, Json, StreamInfo
from bcid.settings import ConfigPath, Settings
from bcid.sources.cortex.client import CALL_AGAIN_S, Client, Refusal, trusting
from bcid.sources.headset import Headset
from bcid.threads import in_thread
from bcid.wire.cortex import OFFERS, CortexStream

POLL_S = 2.0
PAID_SESSIONS, PAID_WITHIN_S = 3, 600.0
NO_QUOTA, HEADSET_UNAVAILABLE = -32019, -32004
ENDINGS = {
    0: "Cortex has stopped its streams",
    1: "Cortex has closed the session",
    15: "Cortex has unloaded the profile",
    103: "Cortex has lost the headset",
}
LICENCE = (
    "Raw EEG needs a paid Emotiv licence with sessions left. Without one, set "
    'streams = ["com", "fac"] to use Cortex\'s own mental commands and facial expressions.'
)


class CortexSettings(Settings):
    client_id: str = Field(description="Of the Cortex app in your Emotiv account")
    client_secret: SecretStr = Field(description="Of the same app")
    ca_file: ConfigPath | None = Field(None, description="Emotiv's root certificate, if the system lacks it")
    url: str = Field("wss://localhost:6868", pattern=r"^wss://[^@/\s]+/?$", description="Where Cortex runs")
    headset: str | None = Field(None, description="The headset's id; else the only one")
    streams: tuple[Literal["eeg", "mot", "com", "fac"], ...] = Field(
        ("eeg", "mot"), description="What to take"
    )
    profile: str | None = Field(None, description="The trained Emotiv profile to load")
    min_power: float = Field(0.3, gt=0, le=1, description="A weaker command or expression is neutral")


class Cortex(Headset[CortexSettings]):
    Settings = CortexSettings
    connect_s = 30.0
    patience_s = 30.0  # a new session may cost quota, and Cortex says when the headset is really gone

    def __init__(self, settings: CortexSettings) -> None:
        super().__init__(settings)
        if not {"eeg", "com", "fac"} & set(settings.streams):
            raise InputError('source.streams: add "eeg", "com" or "fac".')
        self._headset = settings.headset
        self._client: Client | None = None
        self._stream: CortexStream | None = None
        self._token = self._session = self._warning = ""
        self._paid: deque[float] = deque(maxlen=PAID_SESSIONS)

    @property
    def offers(self) -> frozenset[Capability]:
        return frozenset(OFFERS[name] for name in self.settings.streams)

    async def connect(self) -> StreamInfo:
        if (
            len(self._paid) == PAID_SESSIONS
            and (wait := self._paid[0] + PAID_WITHIN_S - time.monotonic()) > 0
        ):
            raise DeviceError(
                f"Cortex's session keeps ending, and each new one uses licence quota. The next try is in "
                f"{wait:.0f} s. Check the headset's battery and range.",
                retry_after=wait,
            )
        context = await in_thread(lambda: trusting(self.settings.ca_file))
        self._client = client = Client(self.settings.url, [self.settings.client_secret.get_secret_value()])
        await client.connect(context)
        try:
            await self._log_in(client)
            headset = await self._reach_headset(client)
            await self._open_session(client)
            await self._load_profile(client)
            columns = await self._subscribe(client)
            self._stream = CortexStream(columns, headset.get("settings") or {}, self.settings.min_power)
        except (TypeError, ValueError, LookupError, AttributeError, OverflowError, InputError):
            raise DeviceError("Cortex's answer makes no sense. Update the Emotiv Launcher.") from None
        return self._stream.info

    async def receive(self) -> list[Chunk]:
        assert self._client and self._stream
        message = await self._client.next()
        match message:
            case {"warning": {"code": int(code)}} if code in ENDINGS:
                raise DeviceError(f"{ENDINGS[code]}. Check the headset's battery and range.")
        return self._stream.feed(message, time.monotonic())

    async def close(self) -> None:
        client, session, self._client, self._session = self._client, self._session, None, ""
        if client:
            try:
                if session:
                    await client.send(
                        "updateSession", cortexToken=self._token, session=session, status="close"
                    )
            finally:
                await client.close()

    def silence(self) -> str:
        return f"Cortex has no data from {self._headset or 'any headset'}. Switch it on and bring it near."

    def status(self) -> Json:
        status = {"headset": self._headset, "battery": self._stream.extras.battery if self._stream else None}
        if self._stream and self._session and not self._stream.info.channels and not self._stream.worn:
            return status | {
                "warning": "Contact is poor, so detections are ignored. Wet and seat the sensors."
            }
        return status | ({"warning": self._warning} if self._warning else {})

    @property
    def _app(self) -> dict[str, str]:
        return {
            "clientId": self.settings.client_id,
            "clientSecret": self.settings.client_secret.get_secret_value(),
        }

    async def _log_in(self, client: Client) -> None:
        try:
            if not (await client.call("requestAccess", **self._app))["accessGranted"]:
                raise DeviceError("Waiting for access. Approve this app in the Emotiv Launcher.")
            await self._authorize(client)
        except Refusal as refusal:
            cure = "Log in to the Emotiv Launcher, and check `client_id` and `client_secret`."
            raise Refusal(f"{refusal} {cure}", refusal.code) from None

    async def _authorize(self, client: Client, debit: int | None = None) -> None:
        self._token = (await client.call("authorize", **self._app, debit=debit))["cortexToken"]
        client.secrets.append(self._token)

    async def _reach_headset(self, client: Client) -> Json:
        scanned = False
        while True:
            found: list[Json] = [
                h for h in await client.call("queryHeadsets") if self._headset in (None, h["id"])
            ]
            if len(found) > 1:
                listed = ", ".join(sorted(headset["id"] for headset in found))
                raise DeviceError(f"Cortex sees more than one headset: {listed}. Set `headset` to yours.")
            if found and found[0]["status"] == "connected":
                self._headset = found[0]["id"]  # another that appears while it is away is another person
                return found[0]
            if found and found[0]["status"] == "discovered":
                await client.call("controlDevice", command="connect", headset=found[0]["id"])
            elif not found and not scanned:
                await client.call("controlDevice", command="refresh")
                scanned = True
            await asyncio.sleep(POLL_S)

    async def _open_session(self, client: Client) -> None:
        """Only raw EEG needs an active session, and only an empty quota is topped up, by one."""
        paid = "eeg" in self.settings.streams

        async def create() -> Any:
            status = "active" if paid else "open"
            return await client.call(
                "createSession", cortexToken=self._token, headset=self._headset, status=status
            )

        try:
            try:
                session = await create()
            except Refusal as refusal:
                if refusal.code != NO_QUOTA:
                    raise
                await self._authorize(client, debit=1)
                session = await create()
        except Refusal as refusal:
            if refusal.code == HEADSET_UNAVAILABLE:
                raise DeviceError(self.silence()) from None
            raise Refusal(
                f"{refusal} {LICENCE if paid else 'See the Emotiv Launcher.'}", refusal.code
            ) from None
        self._session = session["id"]
        if paid:
            self._paid.append(time.monotonic())

    async def _load_profile(self, client: Client) -> None:
        if not (profile := self.settings.profile):
            return
        ours = {"cortexToken": self._token, "headset": self._headset}
        if (loaded := (await client.call("getCurrentProfile", **ours))["name"]) != profile:
            if loaded:
                await client.call("setupProfile", **ours, profile="", status="unload")
            await client.call("setupProfile", **ours, profile=profile, status="load")

    async def _subscribe(self, client: Client) -> dict[str, list[Any]]:
        streams = [*dict.fromkeys(self.settings.streams), "dev"]
        result = await client.call(
            "subscribe", cortexToken=self._token, session=self._session, streams=streams
        )
        self._warning = ""
        for failure in result["failure"]:  # a refusal comes inside a successful reply
            stream = failure["streamName"]
            message = f"Cortex refused the stream '{stream}': {client.quote(failure)}"
            if stream == "eeg":
                raise DeviceError(f"{message} {LICENCE}", retry_after=PAID_WITHIN_S)
            if stream != "mot":
                raise DeviceError(f"{message} Check `streams`.", retry_after=CALL_AGAIN_S)
            self._warning = f"{message} Turn motion data on in the Emotiv Launcher."
        return {entry["streamName"]: entry["cols"] for entry in result["success"]}
