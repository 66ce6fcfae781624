"""The real daemon, in a process of its own."""

import contextlib
import json
import signal
import subprocess
import sys

from bcid.daemon.client import NoDaemonError, ask
from tests.support.system import wait_for


class RunningDaemon:
    """`with RunningDaemon(tmp_path, toml, "--arm") as daemon:` waits until it is ready, and ends it cleanly.

    Unless the text has a [daemon] table, the state folder is `folder / "state"`.
    """

    def __init__(self, folder, toml, *flags, program=("-m", "bcid"), **options):
        self.config, self.state_dir = folder / "bcid.toml", folder / "state"
        self.events_file, self.log_file = folder / "events.jsonl", folder / "log.jsonl"
        self.write(toml)
        arguments = ["run", "-c", self.config, "--events", self.events_file, *flags]
        with self.log_file.open("wb") as log:
            options = {"stderr": log, **options}
            self.process = subprocess.Popen([sys.executable, *program, *map(str, arguments)], **options)

    def __enter__(self):
        try:
            wait_for(lambda: self.process.poll() is not None or self._is_ready(), 90)
            assert self.process.poll() in (None, 0), self.log
        except BaseException:
            self.process.kill()
            self.process.wait()
            raise
        return self

    def __exit__(self, failure, *_):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            self.process.terminate()
            try:
                code = self.process.wait(30)
            finally:
                self.process.kill()
                self.process.wait()
            assert failure or code == 0, self.log
        if failure:
            print(self.log)
        assert failure or "Traceback" not in self.log, self.log

    def write(self, toml):
        self.config.write_text(toml if "[daemon]" in toml else f'{toml}\n[daemon]\nstate_dir = "state"\n')

    def ask(self, verb, **fields):
        return ask(self.state_dir, {"do": verb, **fields})

    def status(self):
        return self.ask("status")

    def until(self, safety):
        return wait_for(lambda: (status := self.status())["safety"] == safety and status)

    def arm(self):
        """Once every actuator is connected; returns when the signal has been good for long enough."""
        wait_for(lambda: all(actuator["connected"] for actuator in self.status()["actuators"].values()))
        self.ask("arm")
        self.until("armed")

    def wait(self, seconds=120):
        """For a replay to end."""
        assert self.process.wait(seconds) == 0, self.log

    @property
    def log(self):
        return self.log_file.read_text()

    @property
    def events(self):
        return [json.loads(line) for line in self.events_file.read_text().split("\n")[:-1]]

    def _is_ready(self):
        with contextlib.suppress(NoDaemonError):
            return bool(self.status())
