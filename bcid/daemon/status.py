"""What the daemon says of itself."""

from collections.abc import Callable, Mapping

from bcid.actuators.runner import ActuatorRunner
from bcid.backoff import describe
from bcid.daemon.intake import Intake
from bcid.daemon.setup import Setup
from bcid.engine import Engine
from bcid.events import Json

UNCALIBRATED = "It does nothing until it is calibrated. Use the panel, or `bcid calibrate`."


def own_words(tell: Callable[[], Json]) -> Json:
    """A plugin that cannot describe itself must not hide the state of the rest."""
    try:
        return tell()
    except Exception as error:
        return {"warning": describe(error)}


def warnings_of(setup: Setup) -> dict[str, str]:
    parts = {"source": setup.source.status}
    parts |= {name: part.status for name, part in setup.parts.decoders.items()}
    parts |= {name: part.status for name, part in setup.actuators.items()}
    waiting = dict.fromkeys(setup.config.decoders.keys() - setup.parts.decoders.keys(), UNCALIBRATED)
    return waiting | {name: text for name, tell in parts.items() if (text := own_words(tell).get("warning"))}


def describe_parts(
    setup: Setup, engine: Engine, intake: Intake, runners: Mapping[str, ActuatorRunner], battery: float | None
) -> Json:
    config, gate, info = setup.config, engine.gate, engine.info
    contact = (
        zip(info.channels, engine.monitor.contact().round(2).tolist(), strict=True) if info else iter(())
    )
    return {
        "safety": gate.state,
        "reason": gate.reason,
        "alert": gate.alert,
        "carries_person": config.tables.safety.carries_person,
        "t": round(engine.t, 3),
        "config": str(config.path.absolute()),
        "profile": setup.profile,
        "source": {
            "battery": battery,
            **own_words(setup.source.status),
            "kind": config.source.kind,
            "live": setup.source.live,
            "connected": intake.connected,
            "detail": intake.detail,
            "channels": list(info.channels) if info else [],
            "rate": info.rate if info else None,
        },
        "signal": {
            "good": gate.signal_fault is None,
            "reason": gate.signal_fault,
            "contact": dict(contact) if intake.flowing else {},
        },
        "decoders": {name: _decoder(setup, name) for name in config.decoders},
        "actuators": {
            name: {
                **own_words(runner.actuator.status),
                "kind": config.actuators[name].kind,
                "moves": runner.actuator.moves,
                "connected": runner.connected,
                "detail": runner.detail,
            }
            for name, runner in runners.items()
            if name in config.actuators
        },
        "buttons": {name: button.model_dump() for name, button in config.tables.buttons.items()},
    }


def _decoder(setup: Setup, name: str) -> Json:
    decoder = setup.parts.decoders.get(name)
    if decoder is None:
        return {"calibrated": False, "usable": False, "verdict": None, "warning": UNCALIBRATED}
    model = decoder.model
    return {
        **own_words(decoder.status),
        "calibrated": model is not None,
        "usable": model.usable if model else None,
        "verdict": model.verdict if model else None,
    }
