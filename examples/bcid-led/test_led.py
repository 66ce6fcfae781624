import pytest

from bcid.testing import ActuatorContract


class LedFile:
    def __init__(self, folder):
        self.folder, self.away = folder / "led", folder / "away"
        self.folder.mkdir()
        self.settings = {"file": self.folder / "brightness"}
        self._was_lit, self._count = False, 0

    @property
    def safe(self):
        return not any(file.read_text() == "1" for file in self.folder.glob("*"))

    @property
    def obeyed(self):
        lit = not self.safe
        self._count += lit and not self._was_lit
        self._was_lit = lit
        return self._count

    def unplug(self):
        if self.folder.exists():
            self.folder.rename(self.away)

    def plug(self):
        self.away.rename(self.folder)


class TestLed(ActuatorContract):
    kind = "led"
    action = {"switch": "light", "state": "on"}  # noqa: RUF012
    faults = ("unplug",)

    @pytest.fixture
    def device(self, tmp_path):
        return LedFile(tmp_path)
