"""Decoders, controls and the gate as one synchronous machine: chunks in, events and orders out."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bcid.backoff import describe
from bcid.blocks import Block, BlockCutter, Timing
from bcid.commands import Command, Order, Stop
from bcid.controls.base import Control
from bcid.controls.board import Board
from bcid.decoders.base import Decoder
from bcid.decoders.loading import damaged
from bcid.decoders.quality import SignalLimits, SignalMonitor
from bcid.errors import BcidError
from bcid.events import (
    NEUTRAL,
    Button,
    Chunk,
    Decision,
    Event,
    Failure,
    Gesture,
    HeadMotion,
    Marker,
    Notice,
    Request,
    StreamInfo,
    Tick,
)
from bcid.recordings.recording import Recording
from bcid.safety import Gate, Output, SafetySettings

BEARABLE_LOSS = 0.25  # seconds lost for each that arrives


@dataclass(frozen=True, slots=True)
class Parts:
    decoders: Mapping[str, Decoder[Any]] = field(default_factory=dict)
    controls: Mapping[str, Control[Any]] = field(default_factory=dict)
    is_motion: Mapping[str, Callable[[Command], bool]] = field(default_factory=dict)  # by actuator
    feedback: Mapping[str, Sequence[Order]] = field(default_factory=dict)  # by the name of a notice
    timing: Timing = field(default_factory=Timing)
    safety: SafetySettings = field(default_factory=SafetySettings)
    signal: SignalLimits = field(default_factory=SignalLimits)


class Engine:
    """Call its methods, and the gate's for an operator, then `take` what came of them."""

    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.board = Board(parts.controls, self._fail)
        self.gate = Gate(parts.safety, parts.is_motion, self._reset_controls)
        self.info: StreamInfo | None = None
        self.paused = False
        self._cutter: BlockCutter | None = None
        self._used: list[int] = []
        self._trusted_from = self._lost_s = 0.0
        self._t = 0.0

    @property
    def t(self) -> float:
        return self._cutter.t if self._cutter else 0.0

    def start(self, info: StreamInfo) -> None:
        """Begin on a new stream, at time 0. InputError if the decoders cannot use it."""
        self.info = self._cutter = None
        self.gate.restart_clock()
        used = {n for name in self.parts.decoders for n in self._start_decoder(name, info)}
        self._used = sorted(used) if self.parts.decoders else list(range(len(info.channels)))
        self.monitor = SignalMonitor(self.parts.signal, info, self._used)
        self.info, self._cutter = info, BlockCutter(info, self.parts.timing.tick_rate)
        self._t = self._trusted_from = 0.0

    def feed(self, chunk: Chunk) -> None:
        assert self._cutter and self.info, "start comes first"
        seconds, limit = len(chunk.data) / self.info.rate, self.parts.safety.silence_s
        # Lost time is not signal time, so many small gaps would stretch every lease.
        self._lost_s += chunk.gap
        if chunk.late:
            self.gate.fault("samples came too late to be obeyed", self.t + seconds)
        elif self._lost_s >= limit:
            self.fault("samples were lost")
        self._lost_s = max(0.0, min(self._lost_s, limit) - BEARABLE_LOSS * seconds)
        for block in self._cutter.push(chunk):
            self._step(block)

    def fault(self, reason: str) -> None:
        self.gate.fault(reason, self.t)

    def idle(self, dt: float) -> None:
        """Let time pass with no signal, so that buttons and alerts go on working."""
        self.fault(self.gate.signal_fault or "no samples")
        self._tick(dt)

    def tell(self, event: Event) -> None:
        """A button, or a request from a page."""
        self.gate.outbox.append(event)
        self._offer(event)

    def emergency_stop(self, reason: str, *, asked: bool) -> None:
        """Disarm, and tell the controls, since a flickering light must also go out and stay out."""
        self.gate.disarm(reason, asked=asked)
        for name in self.parts.controls:
            self._offer(Request(self._t, name, "emergency_stop", {}))

    def take(self) -> list[Output]:
        outputs, self.gate.outbox = self.gate.outbox, []
        return self._with_feedback(outputs)

    def present_state(self) -> list[Output]:
        """What an actuator that has only now connected has missed."""
        return self._with_feedback([self.gate.signal_notice(), *self.gate.announcements()])

    def _with_feedback(self, outputs: list[Output]) -> list[Output]:
        """Feedback comes after any stop among the outputs, which would otherwise cancel it."""
        notices = (output.name for output in outputs if isinstance(output, Notice))
        return outputs + [order for name in notices for order in self.parts.feedback.get(name, ())]

    def _start_decoder(self, name: str, info: StreamInfo) -> Sequence[int]:
        try:
            return self.parts.decoders[name].start(info, self.parts.timing)
        except BcidError:
            raise
        except Exception as error:
            raise damaged(name, error) from error

    def _step(self, block: Block) -> None:
        self._t = block.t
        if reason := self.monitor.step(block):
            self.gate.fault(reason, block.t)
        events = [*block.events, *self._decode(self._finite(block))]
        if block.gyro is not None and self.parts.controls and np.isfinite(block.gyro).all():
            events.append(HeadMotion(block.t, tuple(block.gyro.mean(axis=0).tolist())))
        self.gate.outbox += events
        if self.parts.controls:
            for event in _one_decision(events):
                self._offer(event)
        self._tick(1 / self.parts.timing.tick_rate)
        if self.gate.signal_fault:
            self._trusted_from = block.t
        self.gate.advance(block.t)  # last, so that the evidence that ends a hold is not obeyed

    def _finite(self, block: Block) -> Block:
        if math.isfinite(block.data.sum()):
            return block
        spoilt = not np.isfinite(block.data[:, self._used]).all()
        gap = block.gap + spoilt / self.parts.timing.tick_rate
        return replace(block, data=np.nan_to_num(block.data, posinf=0, neginf=0), gap=gap)

    def _decode(self, block: Block) -> Iterator[Event]:
        assert self.info
        for name, decoder in self.parts.decoders.items():
            try:
                decoder.expect(self.board.expectation())
                yield from decoder.step(block)
            except Exception as error:
                self._fail(f"the {name} decoder", error)
                self._start_decoder(name, self.info)

    def _tick(self, dt: float) -> None:
        self.gate.outbox.append(tick := Tick(self._t, dt))
        self._offer(tick)
        self.gate.end_tick(dt)

    def _is_obeyed(self, event: Event) -> bool:
        if isinstance(event, Tick | Request | Marker):
            return True
        if self.paused:
            return False
        if isinstance(event, Button):
            return True
        began = event.start if isinstance(event, Gesture) else event.t
        return self.gate.signal_fault is None and began >= self._trusted_from

    def _offer(self, event: Event) -> None:
        safety = self.parts.safety
        if isinstance(event, Button) and event.pressed:
            self.gate.confirm(event.name == safety.confirm_button)
        elif isinstance(event, Gesture) and self._is_obeyed(event):
            self.gate.confirm(event.name == safety.confirm_gesture)
        for name in self.parts.controls:
            if self._is_obeyed(event) and (not isinstance(event, Request) or event.control == name):
                for output in self.board.handle(name, event):
                    self._pass_on(name, output)
        for actuator in sorted(self.board.follow_menu()):
            self.gate.stop(actuator)

    def _pass_on(self, control: str, output: Order | Notice) -> None:
        if isinstance(output, Notice):
            self.gate.outbox.append(output)
        elif not self.paused or self.parts.controls[control].works_while_paused:
            if isinstance(output.command, Stop):
                self.board.reset(output.actuator, but=control)  # or another would drive on
            self.gate.submit(output, deliberate=self.parts.controls[control].deliberate)

    def _reset_controls(self, actuator: str | None) -> None:
        self.board.reset(actuator)
        self._trusted_from = self._t

    def _fail(self, part: str, error: Exception) -> None:
        self.gate.fault(f"{part} failed", self._t)
        self.gate.outbox.append(Failure(self._t, part, describe(error)))


def _one_decision(events: list[Event]) -> list[Event]:
    """Where two decoders vote at once, one's rest must not cancel the other's command."""
    decisions = [event for event in events if isinstance(event, Decision)]
    if len(decisions) < 2:
        return events
    labels = {decision.label for decision in decisions} - {NEUTRAL}
    unsure = len(labels) > 1 or (not labels and any(decision.gated for decision in decisions))
    agreed = Decision(decisions[-1].t, labels.pop() if len(labels) == 1 else NEUTRAL, unsure)
    return [*(event for event in events if not isinstance(event, Decision)), agreed]


def decode(
    recording: Recording, decoders: Sequence[Decoder[Any]], timing: Timing | None = None
) -> Iterator[Event]:
    """Every event that the daemon would have seen, had it been given this recording live."""
    named = {type(decoder).__name__.removesuffix("Decoder").lower(): decoder for decoder in decoders}
    engine = Engine(Parts(named, timing=timing or Timing()))
    engine.start(recording.info)
    for chunk in recording.chunks():
        engine.feed(chunk)
        for event in engine.take():
            if isinstance(event, Failure):
                raise BcidError(f"At {event.t:g} s, {event.part} failed: {event.error}. Train it again.")
            if isinstance(event, Event):
                yield event
