import configparser
import os
import subprocess
from pathlib import Path

import pytest

from bcid.cli import install
from bcid.errors import BcidError, InputError
from tests.support.system import program

ADDRESS = "20:68:9d:4c:aa:01"
CONFIG = '[source]\nkind = "thinkgear"\nport = "/dev/rfcomm0"\n'
UNITS = ["bcid.service", "bcid-rfcomm.service"]


@pytest.fixture(scope="module")
def root(bcid, tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    (folder / "chair.toml").write_text(CONFIG)
    (folder / "root").mkdir()
    bcid("install", "-c", folder / "chair.toml", "--headset", ADDRESS, "--root", folder / "root", umask=0o077)
    return folder / "root"


def analyze(*arguments):
    return subprocess.run([program("systemd-analyze", "systemd"), *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("unit", UNITS)
def test_units_verify_and_are_well_confined(root, unit):
    path = root / "etc/systemd/system" / unit
    verified = analyze("verify", "--recursive-errors=no", path)
    assert (verified.returncode, verified.stdout, verified.stderr) == (0, "", "")
    assert analyze("security", "--offline=true", "--threshold=25", path).returncode == 0


def test_the_service_halts_after_any_end_comes_up_disarmed_and_reaches_its_devices(root):
    text = (root / "etc/systemd/system/bcid.service").read_text()
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read_string(text)
    service = unit["Service"]
    assert service["ExecStart"].split()[1:] == ["run", "-c", "/etc/bcid/bcid.toml"]
    assert service["ExecStopPost"] == service["ExecStart"].replace(" run ", " halt ")
    assert service["Type"] == "notify" and "WatchdogSec" in service and "PrivateDevices" not in service
    assert all(f"DeviceAllow=char-{kind} rw" in text for kind in ("ttyACM", "ttyUSB", "rfcomm", "gpiochip"))
    assert "AF_BLUETOOTH" in service["RestrictAddressFamilies"]


def test_the_user_gets_its_groups_its_state_and_its_configuration(root):
    if os.geteuid():
        pytest.skip("giving a file to another user needs root")
    for tool, *flags in (["systemd-sysusers"], ["systemd-tmpfiles", "--create"]):
        subprocess.run([program(tool, "systemd"), f"--root={root}", *flags, "bcid.conf"], check=True)
    groups = {
        name: rest for name, *rest in (line.split(":") for line in (root / "etc/group").read_text().split())
    }
    assert {name for name, rest in groups.items() if rest[-1] == "bcid"} == {
        "dialout",
        "gpio",
        "bluetooth",
        "audio",
    }
    for path, mode in (("etc/bcid/bcid.toml", 0o640), ("var/lib/bcid", 0o750)):
        status = (root / path).stat()
        assert (status.st_mode & 0o777, status.st_gid) == (mode, int(groups["bcid"][1]))
    assert (root / "etc/bcid").stat().st_mode & 0o777 == 0o755


def test_installing_again_keeps_the_configuration_and_the_headset(root, tmp_path):
    install.command(root=root)
    (tmp_path / "other.toml").write_text(CONFIG.replace("rfcomm0", "ttyUSB0"))
    with pytest.raises(InputError, match="there already"):
        install.command(tmp_path / "other.toml", root=root)
    assert (root / install.CONFIG).read_text() == CONFIG
    assert (root / install.HEADSET).read_text() == f"ADDRESS={ADDRESS.upper()}\n"


@pytest.mark.parametrize(
    ("text", "headset", "why"),
    [
        (None, None, "bcid init"),
        (CONFIG, f"{ADDRESS}\nX=1", "--headset takes"),
        (CONFIG + "prot = 1", None, "prot"),
        (CONFIG + '[daemon]\nstate_dir = "state"', None, "Remove state_dir"),
        (CONFIG + '[decoders.blink]\nmodel = "me.bcid"', None, "relative paths"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, text, headset, why):
    (tmp_path / "root").mkdir()
    (tmp_path / "chair.toml").write_text(text or "")
    with pytest.raises(InputError, match=why):
        install.command(text and tmp_path / "chair.toml", headset, tmp_path / "root")
    assert not list((tmp_path / "root").iterdir())


def test_a_program_that_the_service_could_not_run_is_refused():
    with pytest.raises(InputError, match="sandbox hides"):
        install.check_machine(Path("/home/pi/venv/bin/bcid"), [], headset=False)
    with pytest.raises(InputError, match="plain path"):
        install.unit_files(Path("/opt/my 100%/bcid"))


def test_activation_ends_at_the_first_step_that_fails(tmp_path):
    with pytest.raises(BcidError, match="`false` failed"):
        install.activate([["touch", str(tmp_path / "a")], ["false"], ["touch", str(tmp_path / "b")]])
    assert [path.name for path in tmp_path.iterdir()] == ["a"]
