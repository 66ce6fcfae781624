"""A speller's settings: its grid, what each cell does, and how it flashes."""

from string import ascii_uppercase, digits
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from bcid.controls.action import Actions
from bcid.settings import Settings, suggest

SPACE, BACKSPACE = "space", "backspace"
_TEXT = [*ascii_uppercase, SPACE, BACKSPACE, *".?", *digits, *",!"]
_LETTERS = [*ascii_uppercase, *digits]
GRIDS = {
    "letters": [_LETTERS[n : n + 6] for n in range(0, 36, 6)],
    "text": [_TEXT[n : n + 7] for n in range(0, 42, 7)],
}


def _named(grid: Any) -> Any:
    if isinstance(grid, str) and grid not in GRIDS:
        raise ValueError(f"give a list of rows, or a grid's name. {suggest(grid, GRIDS)}")
    return GRIDS[grid] if isinstance(grid, str) else grid


Row = Annotated[list[Annotated[str, Field(max_length=40)]], Field(min_length=2, max_length=12)]
Grid = Annotated[list[Row], BeforeValidator(_named), Field(min_length=2, max_length=12)]


class SpellerSettings(Settings):
    grid: Grid = GRIDS["letters"]
    actions: dict[str, Actions] = Field(default_factory=dict)  # by cell; any other cell types itself
    on_s: float = Field(0.15, ge=0.03, le=0.3)
    off_s: float = Field(0.1, ge=0.03, le=0.3)
    rounds: int = Field(15, ge=3, le=25, description="The most for one letter")
    between_s: float = Field(3, ge=2, le=30, description="To find the next letter")
    language: bool = False
    keyboard: str | None = None  # an actuator that gets each key
    speech: str | None = None  # an actuator that gets each sentence
    drive_s: float = Field(1, gt=0, le=10, description="How long a cell drives")

    @model_validator(mode="after")
    def _cells_fit(self) -> Self:
        if len({len(row) for row in self.grid}) > 1:
            raise ValueError('give each row of the grid as many cells. An unused one is "".')
        cells = {cell for row in self.grid for cell in row if cell}
        if strays := sorted(self.actions.keys() - cells):
            raise ValueError(
                f"the grid has no cell '{strays[0]}' for that action. {suggest(strays[0], cells)}"
            )
        return self
