"""What the engine asks of a decoder."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, TypeVar

from bcid.blocks import Block, Timing
from bcid.decoders.model import Model
from bcid.events import Capability, Event, Json, StreamInfo
from bcid.settings import ConfigPath, Part, Settings


class DecoderSettings(Settings):
    model: ConfigPath | None = None  # default: the profile's, once it has been calibrated


D = TypeVar("D", bound=DecoderSettings)


class Decoder(Part[D], ABC):
    """Synchronous, with no I/O and no clock. It sees only finite samples."""

    Settings: ClassVar[type[DecoderSettings]] = DecoderSettings
    offers: ClassVar[frozenset[Capability]]
    needs_model: ClassVar[bool] = False

    def __init__(self, settings: D, model: Model | None) -> None:
        super().__init__(settings)
        self.model = model

    @property
    def needs(self) -> frozenset[Capability]:
        return frozenset({"eeg"})

    @property
    def labels(self) -> Sequence[str]:
        """The commands that its decisions can name."""
        return ()

    @abstractmethod
    def start(self, info: StreamInfo, timing: Timing) -> Sequence[int]:
        """Begin afresh on a stream, and return the channels that it relies on; InputError if it cannot."""

    @abstractmethod
    def step(self, block: Block) -> Sequence[Event]:
        """The events of one tick, each at `block.t`."""

    def expect(self, odds: Sequence[Sequence[float]] | None) -> None:
        """Take a control's `expectation`, before each step."""

    def status(self) -> Json:
        """For `ctl status` and the panel. A `warning` is shown to the carer."""
        return {}
