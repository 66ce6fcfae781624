"""Rows and numbers from delimited text, however a program or a spreadsheet saved it."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from bcid.errors import InputError
from bcid.recordings.limits import FORMATS, MAX_COLUMNS, MAX_LINE, UNKNOWN_FORMAT
from bcid.text import open_text

Row = list[str]

_SAMPLE_LINES = 400
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group}'’\s]\d{{3}})+(\{mark}\d*)?")
    for mark, group in (".,", ",.")
}
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0!
_UNIT = re.compile(r"[(\[]?(m?s|[uµμmn]?V)[)\]]?")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d))?([.,]\d+)?\s*([ap])?", re.IGNORECASE)


def lines(path: Path) -> Iterator[str]:
    with open_text(path) as file:
        while line := file.readline(MAX_LINE):
            # A power cut can leave a file ending in zeros.
            if len(line) == MAX_LINE and not line.endswith(("\n", "\0")):
                raise InputError(f"A line is longer than the limit of {MAX_LINE:,} characters. {FORMATS}")
            if line := line.strip("\0\x1a\ufeff"):
                yield line


def time_of_day(cell: str) -> float:
    """Seconds since midnight, or NaN. The date is ignored, so it may be spelt in any way."""
    if not (found := _CLOCK.search(cell)):
        return math.nan
    first, second, third, fraction, half = found.groups()
    part = float("0." + fraction[1:]) if fraction else 0.0
    if fraction and not third:  # a spreadsheet's mm:ss.0
        return int(first) * 60 + int(second) + part
    hours = int(first) % 12 + 12 * (half in "pP") if half else int(first)
    return hours * 3600 + int(second) * 60 + int(third or 0) + part


def _is_value(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell) or _CLOCK.search(cell))


def _split(line: str, delimiter: str) -> Row:
    cells = next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _is_data(row: Row) -> bool:
    numbers = sum(bool(_NUMERIC.fullmatch(cell)) for cell in row)
    values = sum(map(_is_value, row))
    return numbers > 0 and 3 * values >= sum(map(bool, row)) and not _COMMENT.match(row[0])


def _delimiter(head: Sequence[str]) -> str:
    if declared := re.match(r'"?sep=(.)', head[0], re.IGNORECASE):
        return declared[1] if declared[1] != '"' else ","
    body = [re.sub(r'"[^"]*"', "0", line.strip(" \n")) for line in head if line.strip()]
    body = body[len(body) // 2 :]
    return next((mark for mark in "\t;|, " if 2 * sum(mark in line for line in body) > len(body)), ",")


def _commas_do_both(head: Sequence[str]) -> bool:
    """As in `1,5, 2,5`, which the OpenBCI GUI wrote in some countries."""
    body = [_CLOCK.sub("", line) for line in head[len(head) // 2 : -1] if line.strip(", \n")]
    return bool(body) and all(
        ", " in line and _DECIMAL_COMMA.search(line) and "." not in line for line in body
    )


def _decimal_mark(cells: Sequence[str], delimiter: str) -> str:
    numbers = [cell for cell in cells if _NUMERIC.fullmatch(cell)]
    commas = [cell for cell in numbers if "," in cell]
    points = [cell for cell in numbers if "." in cell]
    if any(not _GROUPED["."].fullmatch(cell) for cell in commas):
        return ","
    if any(not _GROUPED[","].fullmatch(cell) for cell in points) or any(c.count(",") > 1 for c in commas):
        return "."
    # All that is left looks like 1,234 or 1.234. Semicolons go with decimal commas.
    if doubtful := points if delimiter == ";" else commas:
        raise InputError(
            f"In {doubtful[0]}, the mark may stand for decimals or for thousands. Save the file with commas "
            "between cells, decimal points and no thousands separators."
        )
    return "," if commas else "."


@dataclass(frozen=True, slots=True)
class Table:
    path: Path
    delimiter: str
    decimal: str
    preamble: str  # all that is above the data, a line for each cell
    header: Row  # empty if there is none
    sample: list[Row]  # the first rows of data
    skip: int  # lines above them
    mend: bool  # whether a comma between digits is to be read as a point

    @classmethod
    def sniff(cls, path: Path) -> "Table":
        head = list(islice(lines(path), _SAMPLE_LINES)) or [""]
        delimiter = _delimiter(head)
        if mend := delimiter == "," and _commas_do_both(head):
            head = [_DECIMAL_COMMA.sub(".", line) for line in head]
        if max(line.count(delimiter) for line in head) >= MAX_COLUMNS and delimiter != " ":
            raise InputError(
                f"It has more than the limit of {MAX_COLUMNS} columns. Give a row to each sample."
            )
        try:
            rows = [_split(line, delimiter) or [""] for line in head]
        except csv.Error:
            raise InputError(UNKNOWN_FORMAT) from None
        data = [n for n, row in enumerate(rows) if _is_data(row)]
        if not data:
            raise InputError(f"It holds no rows of samples. {FORMATS}")
        # A title may hold a number or a date, but has fewer of them than a row of samples has.
        counts = {n: sum(map(_is_value, rows[n])) for n in data}
        usual = Counter(counts.values()).most_common(1)[0][0]
        full = [n for n in data if 2 * counts[n] > usual]
        full = full[1:] if len(full) > 1 and _numbers_columns(rows[full[0]]) else full
        sample = [rows[n] for n in full]
        header, skip = _header(rows[: full[0]], max(map(_filled, sample)))
        decimal = _decimal_mark([cell for row in sample for cell in row], delimiter)
        preamble = "\n".join(
            delimiter.join(row) if delimiter == " " else "\n".join(row) for row in rows[:skip]
        )
        return cls(path, delimiter, decimal, preamble, header, sample, skip, mend)

    @property
    def width(self) -> int:
        """Columns, up to the last one that has a name or a value."""
        return _filled(self.header) or max(map(_filled, self.sample))

    def cells(self, column: int) -> list[str]:
        """A column's first cells."""
        return [row[column] for row in self.sample if column < len(row)]

    def number(self, cell: str) -> float:
        """NaN for a missing value; ValueError for text."""
        cell = cell.strip().replace("−", "-")
        if cell.lower() in _MISSING:
            return math.nan
        if _GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub(rf"[^-\d{self.decimal}]", "", cell)
        return float(cell.replace(self.decimal, "."))

    def is_number(self, cell: str) -> bool:
        try:
            self.number(cell)
        except ValueError:
            return False
        return True

    def numbers(self, cells: Sequence[str]) -> list[float]:
        if self.decimal == ".":
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        return list(map(self.number, cells))

    def rows(self) -> Iterator[tuple[int, Row, bool]]:
        """Each row below the header, with its line number and whether it lacks its line end."""
        ended = True

        def source() -> Iterator[str]:
            nonlocal ended
            for line in islice(lines(self.path), self.skip, None):
                ended = line.endswith("\n")
                yield _DECIMAL_COMMA.sub(".", line) if self.mend else line

        reader = csv.reader(source(), delimiter=self.delimiter, skipinitialspace=True)
        line = self.skip + 1
        try:
            for row in reader:
                following = self.skip + reader.line_num + 1
                if following > line + 1 and any(
                    cell.count(self.delimiter) > 2 for cell in row if "\n" in cell
                ):
                    raise csv.Error
                if row and row != self.header and not _COMMENT.match(row[0]):
                    yield line, row, not ended
                line = following
        except csv.Error:
            raise InputError(f"Line {line} opens a quote and does not close it. Correct that line.") from None


def _filled(row: Row) -> int:
    return max((n + 1 for n, cell in enumerate(row) if cell), default=0)


def _numbers_columns(row: Row) -> bool:
    """Names may be numbers, as in `time,1,2,3`, or pandas's `0,1,2`."""
    values = list(filter(_is_value, row))
    return len(values) > 2 and values in ([str(n + first) for n in range(len(values))] for first in (0, 1))


def _header(above: Sequence[Row], width: int) -> tuple[Row, int]:
    """Of the rows above the first full one, that which names most columns; and where the data starts."""

    def names(row: Row) -> int:
        named = {cell for cell in row if cell.lower() not in _MISSING}
        stated = 2 * sum(":" in cell for cell in named) > len(named)  # key:value pairs
        if (
            stated
            or row[0].lower().startswith(("%", "sep="))
            or (_is_data(row) and not _numbers_columns(row))
        ):
            return 0
        return min(len(named), width) if len(named) > 1 or width <= 2 else 0

    scores = [names(row) - any(map(_UNIT.fullmatch, row)) for row in above]
    if max(scores, default=0) <= 0:
        return [], len(above)
    at = max(range(len(above)), key=lambda n: (scores[n], n))
    header, start = above[at], at + 1
    while start < len(above) and not any(map(_is_value, above[start])):
        units = (above[start] + [""] * len(header))[: len(header)]
        found = zip(header, map(_UNIT.fullmatch, units), strict=True)
        header, start = [f"{name} ({unit[1]})" if unit else name for name, unit in found], start + 1
    return header, start
