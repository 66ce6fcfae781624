"""A report: headings, text, tables and plots in one HTML file that loads nothing and runs nothing."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from bcid.errors import import_extra
from bcid.files import replacing

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff; margin: 0 }
main { max-width: 64rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5d9e0 }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .9rem }
th, td { padding: .3rem .7rem; text-align: right; border-bottom: 1px solid #e4e7ec }
th:first-child, td:first-child { text-align: left }
figure { margin: 1.5rem 0 }
figcaption { color: #4a5365; font-size: .9rem }
img { max-width: 100% }
"""


def require_plots() -> None:
    """Call before long work, so that a missing extra is told at once."""
    import_extra("matplotlib", "report")


def new_figure(width: float = 8.0, height: float = 3.5) -> Any:
    """A matplotlib Figure, in inches, that needs no display. A `$` in its labels stays a `$`."""
    import_extra("matplotlib", "report").rcParams["text.parse_math"] = False
    return import_extra("matplotlib.figure", "report").Figure((width, height), layout="constrained")


class Report:
    """Whatever it is given stays text."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        head = "".join(f'<th scope="col">{escape(name)}</th>' for name in header)
        cells = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows)
        body = "".join(f"<tr>{row}</tr>" for row in cells)
        self._parts.append(f'<div class="table" tabindex="0"><table><tr>{head}</tr>{body}</table></div>')

    def figure(self, figure: Any, caption: str) -> None:
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        words = escape(caption)
        picture = f'<img src="{source}" alt="Plot. {words}">'
        self._parts.append(f"<figure>{picture}<figcaption>{words}</figcaption></figure>")

    def save(self, path: Path) -> None:
        lines = [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{self._title}</title><style>{_STYLE}</style></head>",
            f"<body><main><h1>{self._title}</h1>",
            *self._parts,
            "</main></body></html>\n",
        ]
        with replacing(path) as file:
            file.write("\n".join(lines).encode(errors="replace"))
