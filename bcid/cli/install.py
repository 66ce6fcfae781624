"""`bcid install`."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bcid.daemon.config import config_from
from bcid.daemon.locate import SERVICE_STATE, read_toml
from bcid.errors import BcidError, InputError
from bcid.files import replacing

PLACES = {
    "bcid.service": "etc/systemd/system/bcid.service",
    "bcid-rfcomm.service": "etc/systemd/system/bcid-rfcomm.service",
    "70-bcid.rules": "etc/udev/rules.d/70-bcid.rules",
    "bcid.sysusers": "etc/sysusers.d/bcid.conf",
    "bcid.tmpfiles": "etc/tmpfiles.d/bcid.conf",
}
CONFIG, HEADSET = "etc/bcid/bcid.toml", "etc/bcid/headset.env"
SHIPPED_PROGRAM = "/opt/bcid/bin/bcid"
HIDDEN = ("/home", "/root", "/tmp", "/var/tmp", "/run/user")  # by the unit's sandbox
NEXT = f"""
Next:
  sudo adduser YOUR_NAME bcid    (then log in again)
  sudo -u bcid {{program}} check -c /{CONFIG}
  sudo systemctl restart bcid
  bcid ctl -c /{CONFIG} status"""

Config = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help=f"A configuration to copy to /{CONFIG}")
]
Headset = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Bind this paired Bluetooth headset to /dev/rfcomm0")
]
Root = Annotated[Path, typer.Option(metavar="DIR", help="Only write the files, under this folder")]


def command(config: Config = None, headset: Headset = None, root: Root = Path("/")) -> None:
    """Install the service, its user and the udev rules, and have it start at boot."""
    live = root.resolve() == Path("/")
    program = Path(sysconfig.get_path("scripts")) / "bcid"
    if not root.is_dir():
        raise InputError(f"There is no folder {root}. Make it, or leave out --root.")
    files = unit_files(program) | _headset_file(headset) | _config_file(config, root)
    steps = activation(headset is not None)
    if live:
        check_machine(program, steps, headset is not None)
    for place, content in files.items():
        _write(root / place, content, 0o640 if place == CONFIG else 0o644)
        print(f"Wrote {root / place}")
    if live:
        activate(steps)
        print(NEXT.format(program=program))
    else:
        print("\nOn that system, run as root:", *(f"  {shlex.join(step)}" for step in steps), sep="\n")


def unit_files(program: Path) -> dict[str, bytes]:
    if not re.fullmatch(r"[\w/.+@-]+", str(program), re.ASCII):
        raise InputError(f"A unit cannot name {program}. Install bcid under a plain path, such as /opt/bcid.")
    package = Path(__file__).parents[1]
    # A wheel carries the folder inside the package, and a checkout beside it.
    folder = package / "systemd" if (package / "systemd").is_dir() else package.parent / "systemd"
    return {
        place: (folder / name).read_bytes().replace(SHIPPED_PROGRAM.encode(), bytes(program))
        for name, place in PLACES.items()
    }


def activation(headset: bool) -> list[list[str]]:
    steps = [
        "systemd-sysusers bcid.conf",
        "systemd-tmpfiles --create bcid.conf",
        "udevadm control --reload",
        "udevadm trigger",
        "systemctl daemon-reload",
        "systemctl enable bcid.service",
    ]
    if headset:
        steps += ["systemctl enable bcid-rfcomm.service", "systemctl restart bcid-rfcomm.service"]
    return [step.split() for step in steps]


def check_machine(program: Path, steps: list[list[str]], headset: bool) -> None:
    if any(
        path.is_relative_to(folder) for folder in HIDDEN for path in (program, Path(sys.executable).resolve())
    ):
        raise InputError(
            f"The service cannot see {program} or its Python: its sandbox hides {', '.join(HIDDEN)}. "
            "Install bcid in /opt/bcid, with the system's Python, and run this from there."
        )
    if os.geteuid() != 0:
        raise InputError(f"Installing needs root. Run it again as: sudo {program} install ...")
    if missing := sorted({step[0] for step in steps if not shutil.which(step[0])}):
        raise InputError(f"This machine lacks {', '.join(missing)}. Install the systemd and udev packages.")
    if headset and not shutil.which("rfcomm"):
        raise InputError("A Bluetooth headset needs the rfcomm program. Install the bluez package.")


def activate(steps: list[list[str]]) -> None:
    for step in steps:
        print(f"Running {shlex.join(step)}", flush=True)
        if subprocess.run(step, check=False).returncode:
            raise BcidError(f"`{shlex.join(step)}` failed. Mend what it reports, and run this again.")


def _headset_file(address: str | None) -> dict[str, bytes]:
    if address is None:
        return {}
    if not re.fullmatch(r"[0-9a-fA-F]{2}(:[0-9a-fA-F]{2}){5}", address):
        raise InputError(
            f"--headset takes an address such as 20:68:9D:4C:AA:01; got {address!r:.40}. "
            "`bluetoothctl devices` lists them."
        )
    return {HEADSET: f"ADDRESS={address.upper()}\n".encode()}


def _config_file(config: Path | None, root: Path) -> dict[str, bytes]:
    installed = root / CONFIG
    if config is None:
        if not os.path.exists(installed):  # noqa: PTH110 - Path.exists raises where it may not look
            raise InputError(
                "The service needs a configuration. Write one with `bcid init`, and give it as -c FILE."
            )
        return {}
    _check_movable(config)
    try:
        content = config.read_bytes()
        if installed.exists() and installed.read_bytes() != content:
            raise InputError(
                f"{installed} is there already, and differs. Edit it in place, or remove it first."
            )
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. Run this with sudo.") from error
    return {CONFIG: content}


def _check_movable(config: Path) -> None:
    tables = read_toml(config)
    here, there = config_from(tables, config), config_from(tables, Path("/", CONFIG))
    if there.tables.daemon.state_dir and not there.state_dir.is_relative_to(SERVICE_STATE):
        raise InputError(f"The service may write only in {SERVICE_STATE}. Remove state_dir from {config}.")
    if replace(here, path=there.path, state_dir=there.state_dir) != there:
        raise InputError(
            f"{config} has relative paths, which a copy would break. Give each in full, outside /home."
        )


def _write(path: Path, content: bytes, mode: int) -> None:
    try:
        for folder in reversed(path.parents):
            if not folder.is_dir():
                folder.mkdir()
                folder.chmod(0o755)  # whatever the umask: the service's user has to get in
    except OSError as error:
        raise InputError(f"Cannot make {error.filename}: {error.strerror}. Run this with sudo.") from error
    with replacing(path) as file:
        file.write(content)
        os.fchmod(file.fileno(), mode)
