"""Whether the parts of a configuration fit each other, and are safe together."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from bcid.actuators.base import Actuator
from bcid.commands import Drive, Order, Stop
from bcid.controls.base import Control
from bcid.daemon.config import Config
from bcid.engine import Parts
from bcid.events import NEUTRAL, Capability
from bcid.settings import suggest
from bcid.sources.base import Source

Actuators = Mapping[str, Actuator[Any]]
BLINK_GESTURES = ("double_blink", "triple_blink")
NOTICES = (
    *("armed", "disarmed", "held", "alert", "signal_good", "signal_bad"),
    *("forward", "left", "right", "back", "stop"),
)
CURES: dict[Capability, str] = {
    "eeg": "raw EEG, which this source does not give. Use a source that does",
    "gyro": "a gyro, which this source does not have. Use a Muse or an EPOC",
    "esense": 'the headset\'s own attention, which only a ThinkGear gives. Set use = "beta"',
    "decision": "decisions. Add [decoders.mental] or [decoders.ssvep]",
    "gesture": "gestures. Add [decoders.blink]",
    "blink": "blinks. Add [decoders.blink]",
    "attention": "attention. Add [decoders.attention]",
    "meditation": "meditation. Add [decoders.attention]",
    "letter": "the speller's letters. Add [decoders.p300]",
    "button": "a button. Add [buttons.NAME] with its pin",
}


def broken_rules(config: Config, source: Source[Any], parts: Parts, actuators: Actuators) -> Iterator[str]:
    for name, decoder in parts.decoders.items():
        yield from (f"decoders.{name} needs {CURES[n]}." for n in sorted(decoder.needs - source.offers))
    offers = source.offers.union(*(spec.make.offers for spec in config.decoders.values()))
    if _switches(config):
        offers |= {"button"}
    for name, control in parts.controls.items():
        where = f"controls.{name}"
        yield from (f"{where} needs {CURES[need]}." for need in sorted(control.needs - offers))
        yield from _unknown_names(where, control, config, source, parts)
        yield from _refused(where, control.examples(), actuators)
        if any(_moves(order, actuators) for order in control.at_rest()):
            yield f"{where}: neutral is rest, and cannot start a motion. Bind that to a command."
        if any(_moves(order, actuators) for order in control.examples()):
            yield from _unfit_to_move(where, control, source, parts, offers)
    yield from _feedback(parts, actuators)
    pins = [button.pin for button in config.tables.buttons.values() if button.pin is not None]
    if len(set(pins)) < len(pins):
        yield "buttons: two share a pin. Give each its own."
    if parts.safety.carries_person:
        yield from (
            f"With carries_person, {reason}" for reason in _unfit_to_carry(config, source, parts, actuators)
        )


def _switches(config: Config) -> list[str]:
    return [name for name, button in config.tables.buttons.items() if button.role == "switch"]


def _moves(order: Order, actuators: Actuators) -> bool:
    if order.actuator not in actuators or isinstance(order.command, Stop):
        return False
    return isinstance(order.command, Drive) or actuators[order.actuator].is_motion(order.command)


def _refused(where: str, orders: Iterable[Order], actuators: Actuators) -> Iterator[str]:
    for order in orders:
        if order.actuator not in actuators:
            yield f"{where}: there is no [actuators.{order.actuator}]. {suggest(order.actuator, actuators)}"
        elif not isinstance(order.command, Stop) and (
            why := actuators[order.actuator].refusal(order.command)
        ):
            yield f"{where} cannot use actuators.{order.actuator}: {why}"


def _unknown_names(
    where: str, control: Control[Any], config: Config, source: Source[Any], parts: Parts
) -> Iterator[str]:
    known: dict[Capability, list[str]] = {"button": _switches(config), "gesture": list(BLINK_GESTURES)}
    if labels := [label for decoder in parts.decoders.values() for label in decoder.labels]:
        known["decision"] = labels
    for capability, names in control.listens_for.items():
        if capability in known and capability not in source.offers:
            for name in set(names) - {*known[capability], NEUTRAL}:
                yield f"{where}: there is no {capability} '{name}'. {suggest(name, known[capability])}"


def _unfit_to_move(
    where: str, control: Control[Any], source: Source[Any], parts: Parts, offers: frozenset[Capability]
) -> Iterator[str]:
    risk = (
        "" if parts.safety.carries_person else " To take the risk, set [safety] allow_unusable_model = true."
    )
    safety, evidence = parts.safety, control.needs
    if safety.carries_person and not control.deliberate:
        evidence |= {"gesture"}
        if "gesture" not in offers and safety.confirm_button is None:
            yield (
                f"With carries_person, {where} moves nothing until a gesture or a button confirms it. "
                "Add [decoders.blink], or name a button in [safety] confirm_button."
            )
    if safety.allow_unusable_model:
        return
    for name, decoder in parts.decoders.items():
        if decoder.offers & evidence and (model := decoder.model):
            if not model.usable:
                yield f"{where} moves things, and the {name} model is not usable. Calibrate again.{risk}"
            elif source.live and model.scores.get("simulated"):
                yield f"{where} moves things, and the {name} model is the simulator's. Run `bcid calibrate`."
    for kind in sorted(evidence & source.offers & {"decision", "gesture"}):
        yield f"{where} moves things on the headset's own {kind}s, which bcid has not scored.{risk}"


def _feedback(parts: Parts, actuators: Actuators) -> Iterator[str]:
    known = {*NOTICES, *(name for control in parts.controls.values() for name in control.notices)}
    for name, orders in parts.feedback.items():
        if name not in known:
            yield f"feedback.{name}: unknown key. {suggest(name, known)}"
        yield from _refused(f"feedback.{name}", orders, actuators)
        if any(_moves(order, actuators) or isinstance(order.command, Stop) for order in orders):
            yield f"feedback.{name} would move or stop something. Use a sound or a light."


def _unfit_to_carry(config: Config, source: Source[Any], parts: Parts, actuators: Actuators) -> Iterator[str]:
    safety, limits = parts.safety, parts.signal
    if max(limits.frozen_s, limits.railed_s, limits.repeated_s) > 0.35 or limits.min_contact < 0.25:
        yield "keep the times in [signal] at 0.35 s or less, and min_contact at 0.25 or more."
    if safety.confirm_gesture not in BLINK_GESTURES:
        yield f"confirm_gesture must be a blink gesture. {suggest(safety.confirm_gesture, BLINK_GESTURES)}"
    if (button := safety.confirm_button) and button not in _switches(config):
        yield f"confirm_button must be a switch in [buttons]. {suggest(button, _switches(config))}"
    if not source.live:
        yield f"the source must be a headset on a person, not a {config.source.kind}."
    for name in config.decoders:
        if name not in parts.decoders or parts.decoders[name].model is None:
            yield f"the {name} decoder must be calibrated. Run: bcid calibrate -c {config.path}"
    for name, actuator in actuators.items():
        if actuator.moves and not actuator.stops_by_itself:
            yield f"actuators.{name} would run on if bcid died. Use one with a timeout of its own."
