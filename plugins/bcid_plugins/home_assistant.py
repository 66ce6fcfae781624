"""What bcid tells Home Assistant: the entities to discover, and the messages that feed them."""

import json
from typing import NamedTuple

from bcid.plugin import Decision, Event, Gesture, Json, Level, Notice, SafetyChanged

GESTURES = ["double_blink", "triple_blink"]
ALERTS = ["alert", "help"]
SIGNAL = {"signal_good": "ON", "signal_bad": "OFF"}
ATTENTION_S = 1.0

ENTITIES: dict[str, tuple[str, Json]] = {
    "gesture": ("event", {"event_types": GESTURES}),
    "alert": ("event", {"event_types": ALERTS}),
    "decision": ("sensor", {}),
    "attention": ("sensor", {"unit_of_measurement": "%", "state_class": "measurement", "expire_after": 5}),
    "signal": ("binary_sensor", {"device_class": "connectivity"}),
    "safety": ("sensor", {"device_class": "enum", "options": ["disarmed", "armed", "held"]}),
}


class Message(NamedTuple):
    topic: str
    payload: str
    retain: bool = False


def discovery(prefix: str, node: str) -> list[Message]:
    device = {"identifiers": [node], "name": node, "model": "EEG control"}
    return [
        Message(
            f"{prefix}/{component}/{node}/{name}/config",
            json.dumps(
                {
                    "name": name.capitalize(),
                    "unique_id": f"{node}_{name}",
                    "state_topic": f"{node}/{name}",
                    "availability_topic": f"{node}/status",
                    "device": device,
                    **extras,
                }
            ),
            retain=True,
        )
        for name, (component, extras) in ENTITIES.items()
    ]


class Reporter:
    """States are retained. Anything that an automation may act on is not, so it cannot be replayed."""

    def __init__(self, node: str) -> None:
        self._node = node
        self._label: str | None = None
        self._attention_t: float | None = None

    def messages(self, event: Event) -> list[Message]:
        return [news._replace(topic=f"{self._node}/{news.topic}") for news in self._news(event)]

    def _news(self, event: Event) -> list[Message]:
        match event:
            case Gesture(name=name):
                return [Message("gesture", json.dumps({"event_type": name}))]
            case Decision(label=label) if label != self._label:
                self._label = label
                return [Message("decision", label)]
            case Level(t, "attention", value):
                if self._attention_t is None or not 0 <= t - self._attention_t < ATTENTION_S:
                    self._attention_t = t
                    return [Message("attention", "None" if value is None else f"{value:.0f}")]
            case SafetyChanged(state=state):
                return [Message("safety", state, retain=True)]
            case Notice(name=name) if name in SIGNAL:
                return [Message("signal", SIGNAL[name], retain=True)]
            case Notice(name=name, text=text) if name in ALERTS:
                return [Message("alert", json.dumps({"event_type": name, "text": text}))]
        return []
