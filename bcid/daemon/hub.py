"""What the daemon offers to the services around it: the panel, the recorder, sharing and calibration."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from bcid.commands import Order
from bcid.daemon.config import Config
from bcid.events import Chunk, Event, Json, StreamInfo
from bcid.settings import Part, S

# A StreamInfo starts signal time at 0. Each Chunk comes before the events and orders that it causes. The
# source's events and the markers are in the chunks, and come again as events, in signal time, on their tick.
Item = StreamInfo | Chunk | Event | Order
Listener = Callable[[Item], None]
Handler = Callable[[Json], Awaitable[Json]]


class Hub(Protocol):
    @property
    def state_dir(self) -> Path: ...

    @property
    def profile(self) -> str:
        """The person whose models are in use; their files are in `state_dir/profiles/<profile>`."""

    @property
    def config(self) -> Config:
        """The configuration in force. Its `tables.decoders` are the file's, even where none runs."""

    @property
    def info(self) -> StreamInfo | None:
        """None until the source has first connected."""

    @property
    def t(self) -> float:
        """Seconds of signal so far."""

    def listening(self, listener: Listener) -> AbstractContextManager[None]:
        """Call `listener` with every item, the present StreamInfo first. It must return at once."""

    def status(self) -> Json:
        """What `bcid ctl status --json` prints."""

    def views(self) -> Json:
        """For each control by name: its `kind`, whether it is `active`, and its own `view()`."""

    async def ask(self, request: Json) -> Json:
        """Carry out `{"do": "arm", ...}` as the control socket would; BcidError if it is refused."""

    def answering(self, verb: str, handler: Handler) -> AbstractContextManager[None]:
        """Let `ask`, and so the control socket, take one more verb."""

    def mark(self, text: str, duration: float = 0.0, at: float | None = None) -> None:
        """Put a marker into the signal, at a `time.monotonic()` or now."""

    def tell(self, event: Event) -> None:
        """Give a Button or a Request to the controls."""

    def paused(self, reason: str) -> AbstractContextManager[None]:
        """Disarm and refuse arming. Controls get only ticks, markers and requests, and send nothing."""

    def model_path(self, decoder: str) -> Path:
        """Where that decoder's model is, or would be. After replacing it, ask for `reload`."""


class Service(Part[S], ABC):
    """Runs beside the engine, and goes on through a reload that leaves its table unchanged."""

    async def start(self, hub: Hub) -> None:
        """Take ports and files before the daemon reports ready; BcidError keeps it from starting."""

    @abstractmethod
    async def run(self, hub: Hub) -> None:
        """Work until cancelled. A failure is logged and reported, and control goes on."""

    async def close(self) -> None:
        """Called after every `start`, once the actuators have stopped."""

    def status(self) -> Json:
        return {}
