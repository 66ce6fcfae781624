"""The daemon's status in Prometheus's text format."""

import math
import os
import re
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from bcid.events import Json, SafetyState

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


def _family(name: str, meaning: str, values: Any, label: str = "") -> Iterator[str]:
    """`values` is one number, or with a `label` a mapping from its values to numbers."""
    name = re.sub(r"[^a-zA-Z0-9_]", "_", name)
    labelled = values.items() if label else [("", values)]
    known = [(key, n) for key, n in labelled if isinstance(n, int | float) and math.isfinite(n)]
    if known:
        yield f"# HELP {name} {meaning}"
        yield f"# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}"
    for key, number in known:
        labels = f'{{{label}="{str(key).translate(_ESCAPES)}"}}' if label else ""
        yield f"{name}{labels} {float(number):.15g}"


def _each(parts: Mapping[str, Json], key: str) -> Json:
    return {name: part.get(key) for name, part in parts.items()}


def _families(status: Json) -> Iterator[tuple[Any, ...]]:
    source, signal, panel = status["source"], status["signal"], status["services"].get("panel", {})
    states = {state: state == status["safety"] for state in get_args(SafetyState)}
    yield "bcid_safety_state", "1 for the gate's present state.", states, "state"
    yield "bcid_alert", "1 while an alert stands.", status["alert"] is not None
    yield "bcid_source_connected", "1 while the headset is connected.", source["connected"]
    yield "bcid_battery_percent", "The headset's battery.", source.get("battery")
    yield "bcid_signal_good", "1 while the signal can be trusted.", signal["good"]
    yield "bcid_contact_ratio", "Each electrode's contact, 0 to 1.", signal["contact"], "channel"
    yield "bcid_decoder_usable", "1 for a usable model.", _each(status["decoders"], "usable"), "decoder"
    connected = _each(status["actuators"], "connected")
    yield "bcid_actuator_connected", "1 while the actuator is connected.", connected, "actuator"
    yield "bcid_panel_clients", "Open pages.", panel.get("clients")
    yield "bcid_panel_refusals_total", "Requests and messages that the panel refused.", panel.get("refusals")
    for name, count in status["counters"].items():
        yield f"bcid_{name}_total", "Counted since the daemon started.", count
    for name, value in status.get("gauges", {}).items():
        yield f"bcid_{name}", "As measured by the daemon.", value
    yield "process_cpu_seconds_total", "CPU time used.", time.process_time()
    if (process := Path("/proc/self")).exists():
        pages = int((process / "statm").read_text().split()[1])
        yield "process_resident_memory_bytes", "Resident memory.", pages * os.sysconf("SC_PAGE_SIZE")
        yield "process_open_fds", "Open file descriptors.", len(list((process / "fd").iterdir()))


def exposition(status: Json) -> str:
    return "".join(f"{line}\n" for family in _families(status) for line in _family(*family))
