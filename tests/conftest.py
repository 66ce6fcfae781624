import os
import subprocess
import sys
from pathlib import Path

# As the `bcid` command does, and before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg"))

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, max_examples=40, deadline=None, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.register_profile("long", settings.get_profile("quick"), derandomize=False, max_examples=2000)
settings.load_profile(os.environ.get("BCID_FUZZ", "quick"))


@pytest.fixture(scope="session")
def recordings():
    """The folder of real EEG, which is not ours to ship."""
    folder = Path(os.environ.get("BCID_RECORDINGS", Path(__file__).parents[2] / "shared" / "recordings"))
    if not folder.is_dir():
        pytest.skip("needs the real recordings: set BCID_RECORDINGS to their folder")
    return folder


@pytest.fixture(scope="session")
def bcid():
    """Runs the command as a user would, and checks its exit code and that no traceback shows."""

    def run(*arguments, code=0, **options):
        command = [sys.executable, "-m", "bcid", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=150, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stderr
        return done

    return run


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if any test is skipped")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("Tests were skipped, and --no-skips allows none.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
