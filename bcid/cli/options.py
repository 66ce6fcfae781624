"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigFile = Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The configuration")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON")]
Rate = Annotated[float | None, typer.Option(help="Samples a second, for a CSV file with no time column")]
Labels = Annotated[
    list[str] | None, typer.Option("--label", metavar="OLD=NEW", help="Rename an annotation: T1=left")
]
