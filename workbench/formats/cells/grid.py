"""A table as rows of trimmed cells, whatever file it came from."""

import numbers
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ceem_mc.formats.bytes.limits import check_table
from ceem_mc.formats.cells.numerals import Cell, is_numeral

_INVISIBLE = " \t\n\u00a0\u202f\u200b\ufeff\u3000"


class Row(NamedTuple):
    """`number` is what an editor or a spreadsheet shows. The empty cells at the end are dropped,
    and counted in `blanks`. `key` is its place in a file that has no rows.
    """

    number: int
    cells: list[Cell]
    blanks: int = 0
    key: str = ""

    @property
    def place(self) -> str:
        return self.key or f"row {self.number}"

    @property
    def numerals(self) -> int:
        return sum(map(is_numeral, self.cells))

    @property
    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.cells]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """Rows that are not blank. Only text has a `separator`, and its `lines` if that is a space.

    `header` is None if it must be looked for among the rows. Otherwise all rows are data, and the
    last `beside` of its names came from elsewhere in the file.
    """

    rows: list[Row]
    description: str
    separator: str | None = None
    lines: Sequence[str] = ()
    header: list[str] | None = None
    beside: int = 0
    may_have_counts: bool = True


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def as_cell(value: object) -> Cell:
    """Whole numbers are text, as they may be ids that a float would round."""
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return float(value)
    return "" if value is None else str(value)


def _trimmed(cells: Iterable[Cell]) -> list[Cell]:
    return [cell.strip(_INVISIBLE) if isinstance(cell, str) else cell for cell in cells]


def tidy_rows(numbered: Iterable[tuple[int, Iterable[Cell]]]) -> Iterator[Row]:
    for number, raw in numbered:
        cells = _trimmed(raw)
        check_table(1, width := len(cells))
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(number, cells, width - len(cells))


def keyed_rows(keyed: Iterable[tuple[str, Iterable[Cell]]]) -> list[Row]:
    """Every entry gives a row, as an empty record is a fault and not a gap."""
    return [Row(number, _trimmed(cells), key=key) for number, (key, cells) in enumerate(keyed, 1)]
