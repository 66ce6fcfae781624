"""What the daemon asks of a source."""

from abc import ABC, abstractmethod
from typing import ClassVar

from bcid.events import Capability, Chunk, Event, Json, StreamInfo
from bcid.settings import Part, S


class Source(Part[S], ABC):
    """Owns one connection at a time. The daemon retries, with back-off, and notices silence.

    No method may block the event loop, and each may be cancelled.
    """

    live: ClassVar[bool] = True  # False where no person is wearing it
    patience_s: float = 3.0  # silence after which the daemon closes a live one and connects anew
    speed: float = 1.0  # seconds of signal in a second

    @property
    def expected(self) -> StreamInfo | None:
        """The stream, if it is known without connecting, so that a mismatch is refused at start."""
        return None

    @property
    def offers(self) -> frozenset[Capability]:
        """The most that it may give."""
        return self.expected.offers if self.expected else frozenset({"eeg"})

    @abstractmethod
    async def open(self) -> StreamInfo:
        """Connect within a bounded time, or raise DeviceError that says what is awaited and what to try."""

    @abstractmethod
    async def read(self) -> Chunk | None:
        """Wait for samples. DeviceError if the link is lost; None when a recording has ended."""

    @abstractmethod
    async def close(self) -> None:
        """Called after every `open`, even one that failed."""

    def restart_ticks(self) -> None:
        """The engine counts its ticks from the next sample on. A source may time its reads by them."""

    def observe(self, event: Event) -> None:
        """A cue or a flash was shown, `t` seconds from the next sample. A simulated person acts on it."""

    def status(self) -> Json:
        """For `ctl status` and the panel. A `warning` is shown to the carer."""
        return {}
