"""The order in which a speller's rows and columns flash."""

import random

BLANK = 0


def flash_order(rows: int, columns: int, rounds: int, chance: random.Random) -> list[int]:
    """One entry a step: n for row n, -n for column n, or BLANK.

    Each row crosses each column, so a cell's two flashes can be kept apart only by keeping the rows from
    the columns: all rows, a blank step, all columns, a blank step.
    """
    order: list[int] = []
    for _ in range(rounds):
        order += [*chance.sample(range(1, rows + 1), rows), BLANK]
        order += [*chance.sample(range(-columns, 0), columns), BLANK]
    return order
