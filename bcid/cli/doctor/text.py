"""How findings are printed. Names come from other people's devices, so they stay plain text."""

import json
from collections.abc import Iterable

from bcid.events import Json


def section(title: str, lines: Iterable[str]) -> None:
    print(title, flush=True)
    for line in lines:
        print("  " + "".join(c if c.isprintable() else "?" for c in line))
    print(flush=True)


def paste(table: Json, indent: str = "") -> list[str]:
    """A `[source]` table in TOML, with any secret left for the user to fill in."""
    shown = {key: "..." if "secret" in key.lower() else value for key, value in table.items()}
    rows = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in shown.items()]
    return [indent + line for line in ("[source]", *rows)]
