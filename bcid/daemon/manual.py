"""A keyboard in place of the headset, so that an actuator can be tried through the real gate."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from bcid.commands import Drive, Order
from bcid.controls.action import Action
from bcid.controls.base import Control, Output
from bcid.daemon.config import Config, Spec
from bcid.events import Capability, Chunk, Event, Request, StreamInfo, Tick
from bcid.settings import Settings
from bcid.sources.base import Source
from bcid.sources.metronome import Metronome

CONTROL = "keyboard"
HOLD_S = 0.5  # a terminal reports no release, so a drive lasts about as long as a key takes to repeat
CLOCK = StreamInfo((), 64.0, offers=frozenset())


class Clock(Source[Settings]):
    """No EEG: empty samples that keep the engine's time."""

    async def open(self) -> StreamInfo:
        self._metronome = Metronome(1.0)
        return CLOCK

    async def read(self) -> Chunk:
        await self._metronome.wait(8 / CLOCK.rate)
        return Chunk(np.empty((8, 0)))

    async def close(self) -> None:
        pass


class ManualControl(Control[Settings]):
    """A Request's action is the place of an order in the list."""

    def __init__(self, orders: Sequence[Order]) -> None:
        super().__init__(Settings())
        self._orders = orders
        self.reset()

    @property
    def needs(self) -> frozenset[Capability]:
        return frozenset()

    def examples(self) -> Iterable[Order]:
        return self._orders

    def reset(self) -> None:
        self._drive: Order | None = None
        self._left_s = 0.0

    def handle(self, event: Event) -> Iterable[Output]:
        if isinstance(event, Request) and event.action.isdecimal():
            order = self._orders[int(event.action)]
            self._drive, self._left_s = order if isinstance(order.command, Drive) else None, HOLD_S
            if not self._drive:
                yield order
        elif isinstance(event, Tick) and self._drive and self._left_s > 0:
            self._left_s -= event.dt
            yield self._drive


def configured_orders(config: Config) -> list[Order]:
    """What the configuration's controls and feedback could send."""
    actions: Iterable[Action] = (action for bound in config.tables.feedback.values() for action in bound)
    controls = (spec.make(spec.settings) for spec in config.controls.values())
    return [*(order for control in controls for order in control.examples()), *(a.order for a in actions)]


def by_hand(config: Config, actuator: str, orders: Sequence[Order]) -> Config:
    """The same gate, limits and emergency switches, around one actuator and a keyboard."""
    bare = config.source_only()
    safety = bare.tables.safety.model_copy(update={"recovery_s": 0.0})
    return replace(
        bare,
        tables=bare.tables.model_copy(update={"buttons": config.tables.buttons, "safety": safety}),
        source=Spec("keyboard", Clock, Settings()),
        controls={CONTROL: Spec("keyboard", ManualControl, orders)},
        actuators={actuator: config.actuators[actuator]},
    )
