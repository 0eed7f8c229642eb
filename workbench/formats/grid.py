"""Delimited text as rows of trimmed cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ceem_mc.formats.numerals import Cell, is_numeral
from ceem_mc.ground.errors import InputError
from ceem_mc.problem.instance import MAX_SENSORS

MOST_ROWS = MAX_SENSORS + 20_000
MOST_COLUMNS = 1_000
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 200
# A quoted phrase, or a word with any unit in brackets after it.
_WORD = re.compile(r'"([^"]*)"(?=\s|$)|(\S+(?: [(\[][^\s()\[\]]+[)\]])?)')
_INVISIBLE = " \t\n\u00a0\u202f\u200b\ufeff\u3000"


class Row(NamedTuple):
    """`number` is what an editor or a spreadsheet shows. Trailing empty cells are dropped."""

    number: int
    cells: list[Cell]

    @property
    def numerals(self) -> int:
        return sum(map(is_numeral, self.cells))

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """Rows that are not blank. A workbook has no separator."""

    rows: list[Row]
    separator: str | None
    description: str


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def tidy_rows(numbered: Iterable[tuple[int, Iterable[Cell]]]) -> list[Row]:
    rows = []
    for number, raw in numbered:
        cells = [cell.strip(_INVISIBLE) if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > MOST_COLUMNS:
            raise InputError(f"row {number} is beyond the limit of {MOST_COLUMNS:,} columns")
        if cells:
            rows.append(Row(number, cells))
        if len(rows) > MOST_ROWS:
            raise InputError(f"has too many rows; the limit is {MAX_SENSORS:,} sensors")
    return rows


def text_grid(text: str) -> Grid:
    if text.count("\n") > 2 * MOST_ROWS:
        raise InputError(f"has too many rows; the limit is {MAX_SENSORS:,} sensors")
    if declared := re.match(r'"?sep=([\t;|,])"?(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _likely_separator(text[: 2**16].split("\n")[:_SAMPLE_LINES])
    rows = tidy_rows(_split(text, separator))
    return Grid(rows, separator, f"a table separated by {SEPARATORS[separator]}")


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
            yield number, [quoted or word for quoted, word in _WORD.findall(line[: 2**17])]
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {start}: {error}; is a quote left open?") from None
    if text.count('"') % 2 and any("\n" in cell for cell in cells):
        raise InputError("a quote is opened and never closed, so the last rows ran together")


def _likely_separator(lines: list[str]) -> str:
    """The first separator that leaves two numbers in nearly as many rows as any other does."""
    scores = {}
    for separator in SEPARATORS:
        try:
            rows = [
                Row(n, [c.strip() for c in cells])
                for n, cells in _split("\n".join(lines), separator)
            ]
        except InputError:
            rows = []
        data = [row for row in rows if row.numerals >= 2]
        if not _misfits(separator, data):
            scores[separator] = len(data)
    if best := max(scores.values()):
        return next(separator for separator, score in scores.items() if score > best / 2)
    first = next((line for line in lines if line.strip()), "")
    return next((separator for separator in SEPARATORS if separator in first), ",")


def _misfits(separator: str, data: list[Row]) -> bool:
    if separator == ",":
        # Cutting "1,5 2,5" at its decimal commas leaves "5 2" in the middle.
        return all(
            any(re.fullmatch(r"\d+\s+-?\d+", as_text(c)) for c in r.cells[1:-1]) for r in data
        )
    if separator == "\t":
        # Tabs that only line columns up come in varying numbers.
        used = ["\t".join(map(as_text, row.cells)).rstrip("\t").split("\t") for row in data]
        return (
            len({len(cells) for cells in used})
            > 1
            == len({len(list(filter(None, c))) for c in used})
        )
    return False
