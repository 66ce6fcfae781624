"""Programs for the command and speech actuators to run, which leave a record in a folder."""

from tests.support.system import program


class Script:
    """Waits while it is stalled, fails while it babbles, and is not executable while unplugged."""

    def __init__(self, folder, body):
        self.folder, self.path = folder, folder / "program"
        self.path.write_text(
            f'#!/bin/sh\ncd "{folder}"\n[ -e noise ] && cat noise && exit 3\n'
            f"while [ -e stalled ]; do sleep 0.05; done\n{body}\n"
        )
        (folder / "log").touch()
        self.plug()

    @property
    def lines(self):
        return (self.folder / "log").read_text().splitlines()

    def plug(self):
        (self.folder / "noise").unlink(missing_ok=True)
        self.path.chmod(0o755)

    def unplug(self):
        self.path.chmod(0o644)

    def stall(self, stalled=True):
        (self.folder / "stalled").touch() if stalled else (self.folder / "stalled").unlink()

    def babble(self, noise):
        (self.folder / "noise").write_bytes(noise)


class Fan(Script):
    """Logs each argument, and then its input, on a line of its own."""

    def __init__(self, folder):
        super().__init__(folder, 'printf "%s\\n" "$@" >> log; cat >> log')
        calls = {name: {"run": [str(self.path), name], "timeout_s": 1} for name in ("go", "halt")}
        self.settings = {"calls": calls, "on_stop": "halt"}

    obeyed = property(lambda self: self.lines.count("go"))
    safe = property(lambda self: self.lines[-1:] == ["halt"])


class Voice(Script):
    """The real espeak-ng, with its sound sent to a file."""

    safe = True

    def __init__(self, folder):
        espeak = program("espeak-ng", "espeak-ng")
        super().__init__(folder, f'tee text | {espeak} "$@" -w sound.wav && cat text >> log')
        self.settings = {"program": str(self.path), "words_per_minute": 450}

    obeyed = property(lambda self: len(self.lines))
