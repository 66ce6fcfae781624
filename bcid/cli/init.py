from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from bcid.errors import InputError
from bcid.files import replacing
from bcid.settings import suggest


def presets() -> dict[str, str]:
    entries = sorted(files("bcid").joinpath("presets").iterdir(), key=lambda entry: entry.name)
    return {e.name.removesuffix(".toml"): e.read_text("utf-8") for e in entries if e.name.endswith(".toml")}


def command(
    preset: Annotated[str | None, typer.Argument(help="Leave it out for a list")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The file, or - to print")] = Path(
        "bcid.toml"
    ),
) -> None:
    """Write a commented configuration to start from."""
    known = presets()
    if preset is None:
        for name, text in known.items():
            print(f"{name:11} {text.splitlines()[0].removeprefix('# ')}")
        return
    if preset.lower() not in known:
        raise InputError(f"There is no preset '{preset}'. {suggest(preset, known)}")
    if output == Path("-"):
        print(known[preset.lower()], end="")
        return
    if output.exists():
        raise InputError(f"{output} is already there. Name another file with -o, or remove that one.")
    with replacing(output) as file:
        file.write(known[preset.lower()].encode())
    output.chmod(0o644)  # the service reads it as another user; secrets live in files of their own
    print(f"Wrote {output}. Edit it, then run: bcid check -c {output}")
