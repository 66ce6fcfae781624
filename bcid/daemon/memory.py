"""What the daemon carries over a restart: the profile, whether it was armed, and what controls remember."""

import json
from pathlib import Path

from bcid.controls.board import Board
from bcid.daemon.state import Saver, controls_file
from bcid.events import Json


class Memory:
    def __init__(self, state_dir: Path) -> None:
        self.saver = Saver()
        self._state_dir = state_dir
        self._file: Path | None = None
        self._recalled: Json = {}  # also of controls that the configuration no longer has
        self._saved = ""
        self._noted: tuple[str, bool] | None = None

    @property
    def was_armed(self) -> bool:
        return bool(self.saver.read(self._state_dir / "state.json").get("armed"))

    def note(self, profile: str, *, armed: bool) -> None:
        """`armed` also stands for an alert that nobody has answered."""
        if (profile, armed) != self._noted:
            self._noted = profile, armed
            self.saver.save(self._state_dir / "state.json", {"armed": armed, "profile": profile})

    def recall(self, board: Board, profile: str) -> None:
        self._file = controls_file(self._state_dir, profile)
        recalled = self.saver.read(self._file).get("controls")
        self._recalled = recalled if isinstance(recalled, dict) else {}
        board.recall(self._recalled)
        self._saved = json.dumps(board.memories())

    def keep(self, board: Board) -> None:
        """Cheap enough for every tick: it writes only after a change."""
        if self._file and (memories := board.memories()) and (text := json.dumps(memories)) != self._saved:
            self._saved = text
            self.saver.save(self._file, {"controls": self._recalled | json.loads(text)})
