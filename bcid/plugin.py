"""All that a plugin may import. These names keep working in every later release."""

from bcid.actuators.base import Actuator
from bcid.actuators.serial_line import SerialLine
from bcid.commands import Command, Direction, Drive, Key, Order, Pointer, Routine, Stop, Switch, Text, Value
from bcid.controls.action import Action
from bcid.controls.base import Control
from bcid.errors import BcidError, DeviceError, InputError, import_extra
from bcid.events import (
    NEUTRAL,
    Blink,
    Button,
    Capability,
    Chunk,
    Decision,
    Event,
    Gesture,
    HeadMotion,
    Json,
    Letter,
    Level,
    Marker,
    Notice,
    Prediction,
    Reading,
    Request,
    SafetyChanged,
    StreamInfo,
    Tick,
)
from bcid.settings import ConfigPath, Settings, suggest
from bcid.sources.base import Source
from bcid.text import read_text
from bcid.threads import in_thread

__all__ = [
    "NEUTRAL",
    "Action",
    "Actuator",
    "BcidError",
    "Blink",
    "Button",
    "Capability",
    "Chunk",
    "Command",
    "ConfigPath",
    "Control",
    "Decision",
    "DeviceError",
    "Direction",
    "Drive",
    "Event",
    "Gesture",
    "HeadMotion",
    "InputError",
    "Json",
    "Key",
    "Letter",
    "Level",
    "Marker",
    "Notice",
    "Order",
    "Pointer",
    "Prediction",
    "Reading",
    "Request",
    "Routine",
    "SafetyChanged",
    "SerialLine",
    "Settings",
    "Source",
    "Stop",
    "StreamInfo",
    "Switch",
    "Text",
    "Tick",
    "Value",
    "import_extra", "in_thread",
    "read_text",
    "suggest",
]  # fmt: skip
