"""The example in docs/plugins.md is a package of its own, which installs and works."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support.daemon import RunningDaemon
from tests.support.system import wait_for

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "bcid-led"
CONFIG = """
source = { kind = "simulator", channels = ["Fp1"], script = [["neutral", 3], ["double_blink", 2]] }
decoders.blink = {}
controls.light.kind = "map"
controls.light.gestures.double_blink = { actuator = "led", switch = "light", state = "on" }
actuators.led = { kind = "led", file = "brightness" }
"""


def python(*arguments, **options):
    done = subprocess.run([sys.executable, "-m", *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_example_installs_passes_the_contract_and_runs(tmp_path):
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    python("pip", "install", *offline, "--target", tmp_path / "site", EXAMPLE)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    (tmp_path / "test_led.py").write_text((EXAMPLE / "test_led.py").read_text())
    assert "5 passed" in python(
        "pytest", "test_led.py", "--basetemp", tmp_path / "t", cwd=tmp_path, env=environment
    )

    with RunningDaemon(tmp_path, CONFIG, env=environment):
        wait_for(lambda: (tmp_path / "brightness").read_text() == "1")
    assert (tmp_path / "brightness").read_text() == "0"


def test_the_page_shows_the_example_as_it_is():
    assert (EXAMPLE / "bcid_led.py").read_text() in (ROOT / "docs" / "plugins.md").read_text()
