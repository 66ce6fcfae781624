"""What the engine asks of a control."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bcid.blocks import Timing
from bcid.commands import Order
from bcid.events import Capability, Event, Json, Notice
from bcid.settings import Part, S

Output = Order | Notice


class Control(Part[S], ABC):
    """A state machine with no I/O and no clock: it keeps time by adding up `Tick.dt`.

    While the signal is bad it gets only ticks, markers, buttons and requests.
    """

    timing = Timing()  # the configuration's, set before `meet`
    works_while_paused = False  # its lights are part of a calibration; the gate still lets nothing move
    notices: tuple[str, ...] = ()  # names of its own that `[feedback]` may bind

    @property
    @abstractmethod
    def needs(self) -> frozenset[Capability]:
        """The evidence that it acts on."""

    @abstractmethod
    def examples(self) -> Iterable[Order]:
        """One of each order that it may send, so that `bcid check` can try them on the actuators."""

    def at_rest(self) -> Iterable[Order]:
        """Those of the examples that a neutral decision sends. None of them may move anything."""
        return ()

    @abstractmethod
    def handle(self, event: Event) -> Iterable[Output]:
        """Take one event. Each tick's events come first and its `Tick` last."""

    @abstractmethod
    def reset(self) -> None:
        """Forget every intent, so that nothing is sent until the user asks anew."""

    @property
    def deliberate(self) -> bool:
        """Whether only a gesture or a button starts its motion. If not, one must confirm it for a person."""
        return bool(self.needs) and self.needs <= {"gesture", "blink", "button"}

    @property
    def listens_for(self) -> Mapping[Capability, Iterable[str]]:
        """The decision labels, gestures and buttons that its settings name, so that a typo is refused."""
        return {}

    @property
    def suspends(self) -> frozenset[str]:
        """Other controls that are to get no events for now. The engine resets and stops them."""
        return frozenset()

    @property
    def expectation(self) -> Sequence[Sequence[float]] | None:
        """How likely each cell of a speller's grid is to be wanted next, by row and column."""
        return None

    def meet(self, others: Mapping[str, "Control[Any]"]) -> None:
        """Learn of the other controls, once, before any event; InputError for one that is missing."""

    def view(self) -> Json:
        """All that a page needs to draw it."""
        return {}

    def memory(self) -> Json | None:
        """What should survive a restart, such as typed text."""
        return None

    def recall(self, memory: Json) -> None:
        """Take back what `memory` gave before the restart."""
