"""The scanner lights each item in turn, and the bar selects the one that is lit."""

from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from typing import Generic, TypeVar

from bcid.controls.bar import Bar, BarSettings
from bcid.controls.base import Control, Output
from bcid.controls.switch import EPSILON, SwitchSettings, names_in
from bcid.events import Capability, Event, Json, Tick
from bcid.settings import Settings

T = TypeVar("T")
REMEMBERED_STEPS = 256  # longer than any gesture, at a step a tick


class Scanner(Generic[T]):
    def __init__(self, items: Sequence[T], dwell_s: float) -> None:
        self._clock = 0.0
        self._lit: deque[tuple[float, T]] = deque(maxlen=REMEMBERED_STEPS)
        self.start(items, dwell_s)

    def start(self, items: Sequence[T], dwell_s: float, index: int = 0) -> None:
        """Scan these, and forget what was lit before."""
        self._lit.clear()
        self.turn_to(items, dwell_s, index)

    def turn_to(self, items: Sequence[T], dwell_s: float, index: int = 0) -> None:
        """Scan these, but let a gesture that is under way still select what it began on."""
        self.items, self._dwell_s = items, dwell_s
        self._first, self._scanned = index, 0.0
        self._free_s = 0.0  # scanned since it was last held
        self._lit.append((self._clock, self.item))

    @property
    def _steps(self) -> int:
        return int(self._scanned / self._dwell_s + EPSILON)

    @property
    def index(self) -> int:
        return (self._first + self._steps) % len(self.items)

    @property
    def item(self) -> T:
        return self.items[self.index]

    @property
    def rounds(self) -> int:
        return self._steps // len(self.items)

    @property
    def left_s(self) -> float:
        return (self._steps + 1) * self._dwell_s - self._scanned

    def advance(self, dt: float, *, held: bool = False) -> bool:
        """Return whether it stepped on."""
        before = self._steps
        self._clock += dt
        self._scanned += 0.0 if held else dt
        self._free_s = 0.0 if held else self._free_s + dt
        if self._steps == before:
            return False
        self._lit.append((self._clock, self.item))
        return True

    def step_back(self, seconds: float) -> None:
        """Return to where it was when the user acted."""
        self._scanned = max(0.0, self._scanned - min(seconds, self._free_s))
        self._free_s = 0.0
        self._lit.append((self._clock, self.item))

    def lit(self, ago: float) -> T:
        """A gesture is known only when it ends, and means the item on which it began."""
        then = self._clock - ago + EPSILON
        return next((item for since, item in reversed(self._lit) if since <= then), self._lit[0][1])


class ScanSettings(Settings):
    switch: SwitchSettings
    bar: BarSettings = BarSettings()


C = TypeVar("C", bound=ScanSettings)


class ScanningControl(Control[C], Generic[C, T]):
    """One switch, one bar and one scanner."""

    def __init__(self, settings: C, scanner: Scanner[T]) -> None:
        super().__init__(settings)
        self._bar = Bar(settings.switch, settings.bar)
        self._scanner = scanner
        self._now = 0.0

    @property
    def needs(self) -> frozenset[Capability]:
        return self.settings.switch.needs

    @property
    def listens_for(self) -> dict[Capability, list[str]]:
        return names_in(self.settings.switch)

    def handle(self, event: Event) -> list[Output]:
        self._now = event.t
        was_filling, lag = self._bar.filling, self.settings.switch.lag
        ago = self._bar.take(event, self.timing)
        if self._bar.filling and not was_filling:
            self._scanner.step_back(lag)
        if ago is not None:
            return self._select(self._scanner.item if self._bar.high else self._scanner.lit(ago + lag))
        return self._scan(event.dt) if isinstance(event, Tick) else []

    def reset(self) -> None:
        self._bar.reset()

    def view(self) -> Json:
        return {"bar": self._bar.view(), "button": self.settings.switch.button}

    @abstractmethod
    def _select(self, item: T) -> list[Output]: ...

    def _scan(self, dt: float) -> list[Output]:
        stepped = self._scanner.advance(dt, held=self._bar.filling or not self._bar.low)
        return self._stepped() if stepped else []

    def _stepped(self) -> list[Output]:
        return []
