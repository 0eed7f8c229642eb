"""Numbers as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from ceem_mc.ground.errors import InputError

# A spreadsheet's numbers arrive as numbers, and need no guessing.
Cell = str | float
Mark = Literal[".", ","]
# Stands for a formula that a workbook holds without its value. No file can spell it.
UNSAVED = "\0formula"
SAVE_VALUES = "open the workbook in a spreadsheet program and save it again"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)"
    number = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?{number}(?:[eE][+-]?\d+)?", re.ASCII)


_SPELLINGS: dict[Mark, re.Pattern[str]] = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)


def _tidy(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")


def _marks_that_fit(cell: str) -> list[Mark]:
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(_tidy(cell))]


def is_numeral(cell: Cell) -> bool:
    if not isinstance(cell, str) or cell == UNSAVED:
        return True
    return not cell.endswith(",") and bool(_marks_that_fit(cell) or _NOT_FINITE.fullmatch(cell))


def decimal_mark(cells: Iterable[tuple[str, Cell]], dots_are_decimal: bool) -> Mark:
    """The mark that the cells, given with their places, settle. 1,234 alone settles nothing."""
    doubtful = None
    for place, cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            marks = _marks_that_fit(cell.rstrip("% "))
            if len(marks) == 1:
                return marks[0]
            if marks and not doubtful and ("," in cell or not dots_are_decimal):
                doubtful = place, cell
    if doubtful:
        raise InputError(
            f"{doubtful[0]}: {doubtful[1]!r} may have a decimal mark or a thousands "
            "separator; say which mark is the decimal one with --decimal . or --decimal ,"
        )
    return "."


def parse_number(name: str, cell: Cell, mark: Mark = ".") -> float:
    if isinstance(cell, str):
        text = _tidy(cell)
        if text == UNSAVED:
            raise InputError(f"{name} is a formula with no saved value; {SAVE_VALUES}")
        if not text:
            raise InputError(f"{name} is empty")
        if not (_SPELLINGS[mark].fullmatch(text) or _NOT_FINITE.fullmatch(text)):
            mixed = f" with the decimal mark {mark!r}" if _marks_that_fit(text) else ""
            raise InputError(f"{name} is {cell!r:.40}, which is not a number{mixed}")
        cell = float(re.sub("[, '’]" if mark == "." else "[. '’]", "", text).replace(",", "."))
    if not math.isfinite(cell):
        raise InputError(f"{name} must be a finite number, not {cell}")
    return cell


def likely_number(cell: Cell) -> float | None:
    """For weighing one reading of a table against another, before its decimal mark is known."""
    marks: list[Mark] = _marks_that_fit(cell) if isinstance(cell, str) else ["."]
    try:
        return parse_number("", cell, marks[0]) if marks else None
    except InputError:
        return None
