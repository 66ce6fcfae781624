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
from bcid.recordings.limits import MAX_COLUMNS, MAX_LINE, UNKNOWN_FORMAT
from bcid.text import open_text

Row = list[str]

_SAMPLE_LINES = 400
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group}'’\s]\d{{3}})+(\{mark}\d*)?")
    for mark, group in (".,", ",.")
}
_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d))?([.,]\d+)?\s*([ap])?", re.IGNORECASE)


def lines(path: Path) -> Iterator[str]:
    with open_text(path) as file:
        while line := file.readline(MAX_LINE):
            # A power cut can leave a file ending in zeros.
            if len(line) == MAX_LINE and not line.endswith(("\n", "\0")):
                raise InputError(
                    f"A line is longer than the limit of {MAX_LINE:,} characters. {UNKNOWN_FORMAT}"
                )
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
    return numbers > 0 and 3 * values >= sum(map(bool, row)) and not row[0].startswith(("%", "#"))


def _delimiter(head: Sequence[str]) -> str:
    if declared := re.match(r'"?sep=(.)', head[0], re.IGNORECASE):
        return declared[1] if declared[1] != '"' else ","
    body = [re.sub(r'"[^"]*"', "0", line.strip(" \n")) for line in head if line.strip()]
    body = body[len(body) // 2 :]
    return next((mark for mark in "\t;|, " if 2 * sum(mark in line for line in body) > len(body)), ",")


def _decimal_mark(cells: Sequence[str], delimiter: str) -> str:
    numbers = [cell for cell in cells if _NUMERIC.fullmatch(cell)]
    commas = [cell for cell in numbers if "," in cell]
    if any(not _GROUPED["."].fullmatch(cell) for cell in commas):
        return ","
    if not commas or any("." in cell or cell.count(",") > 1 for cell in numbers):
        return "."
    if delimiter != ";":
        raise InputError(
            f"The comma in {commas[0]} may mark decimals or thousands. Save the file with decimal points "
            "and no thousands separators."
        )
    return ","


@dataclass(frozen=True, slots=True)
class Table:
    path: Path
    delimiter: str
    decimal: str
    preamble: str  # all that is above the data, a line for each cell
    header: Row  # empty if there is none
    sample: list[Row]  # the first rows of data
    skip: int  # lines above them

    @classmethod
    def sniff(cls, path: Path) -> "Table":
        head = list(islice(lines(path), _SAMPLE_LINES)) or [""]
        delimiter = _delimiter(head)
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
            raise InputError(f"It holds no rows of numbers. {UNKNOWN_FORMAT}")
        # A title may hold a number or a date, but has fewer of them than a row of samples has.
        counts = {n: sum(map(_is_value, rows[n])) for n in data}
        usual = Counter(counts.values()).most_common(1)[0][0]
        full = [n for n in data if 2 * counts[n] > usual]
        skip = full[0] + (len(full) > 1 and _is_header(rows[full[0]], rows[full[1]]))
        sample = [rows[n] for n in full if n >= skip]
        above = (
            [row for row in rows[:skip] if any(row) and not _is_data(row)] if skip == full[0] else rows[:skip]
        )
        header = next((row for row in reversed(above) if _names_columns(row, sample[0])), [])
        skip = rows.index(header) + 1 if header else skip
        decimal = _decimal_mark([cell for row in sample for cell in row], delimiter)
        preamble = "\n".join(
            delimiter.join(row) if delimiter == " " else "\n".join(row) for row in rows[:skip]
        )
        return cls(path, delimiter, decimal, preamble, header, sample, skip)

    @property
    def width(self) -> int:
        """Columns, up to the last one that has a name or a value."""
        return _filled(self.header) or max(map(_filled, self.sample))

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
                yield line

        reader = csv.reader(source(), delimiter=self.delimiter, skipinitialspace=True)
        line = self.skip + 1
        try:
            for row in reader:
                following = self.skip + reader.line_num + 1
                if following > line + 1 and any(
                    cell.count(self.delimiter) > 2 for cell in row if "\n" in cell
                ):
                    raise csv.Error
                if row and row != self.header and not row[0].startswith(("%", "#")):
                    yield line, row, not ended
                line = following
        except csv.Error:
            raise InputError(f"Line {line} opens a quote and does not close it. Correct that line.") from None


def _filled(row: Row) -> int:
    return max((n + 1 for n, cell in enumerate(row) if cell), default=0)


def _is_header(row: Row, below: Row) -> bool:
    """Names may be numbers, as in `time,1,2,3`, or pandas's `0,1,2`."""
    named = [cell for cell in row if cell]
    counted = len(named) > 2 and named in ([str(n + first) for n in range(len(named))] for first in (0, 1))
    worded = any(
        c.lower() not in _MISSING and not _is_value(c) and _is_value(b)
        for c, b in zip(row, below, strict=False)
    )
    return counted or (worded and not any("." in cell for cell in row))


def _names_columns(row: Row, below: Row) -> bool:
    """False for a comment, a title, a row of units, or a line of `key:value` pairs."""
    named = [cell for cell in row if cell]
    if not named or row[0].startswith(("%", "sep=")) or 2 * sum(":" in cell for cell in named) > len(named):
        return False
    if all(re.fullmatch(r"[(\[]?(m?s|sec|[uµμmn]?V)[)\]]?", cell) for cell in named):
        return False
    return len(named) > 1 or _filled(below) <= 2
