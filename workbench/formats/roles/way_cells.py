"""What the cells of a table of distances say: labels, lengths, blanks and the unit."""

import contextlib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import Cell, Mark, decimal_mark, is_numeral, parse_number
from ceem_mc.formats.remarks import located
from ceem_mc.formats.roles.units import number_and_unit, unit_of
from ceem_mc.ground.errors import InputError, checked_number
from ceem_mc.ground.quantities import Unit, any_unit, known_unit, ratio
from ceem_mc.problem.distances import Matrix

# Junctions included.
MOST_PLACES = 5_000
NO_WAY = {"", *"-–—x∞", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "infinity"}
_PLAIN = {".": re.compile(r"[0-9.eE+\t]*"), ",": re.compile(r"[0-9,eE+\t]*")}
_IN_UNIT = re.compile(r"(?i)\bin ((?:nautical )?[a-z]{2,}|m\b)")
# One word that names no way of travel, or anything with a power of ten.
_MAY_BE_UNIT = re.compile(r"(?i)(?!road|car|.*ing$|approx)[^\W\d]+\.?|.*(?<!\d)(10+|000s)\b.*")


class Ways(NamedTuple):
    """Without `places`, they are the instance's sites. `direct` is NaN where nothing is given.

    A list `says_direction` if a column has told which of its roads are one-way.
    `locations` are the longitudes and latitudes that a routing service gave its places.
    """

    places: list[str] | None
    direct: Matrix
    unit: Unit
    is_list: bool = False
    says_direction: bool = False
    locations: Sequence[tuple[float, float]] = ()


def label_of(cell: Cell) -> str:
    """A spreadsheet or a GIS may have made 7 into 7.0."""
    text = as_text(cell)
    return text[:-2] if text.endswith((".0", ",0")) and text[:-2].isdigit() else text


def _number_and_length(cell: Cell) -> tuple[Cell, Unit | None]:
    number, unit = number_and_unit(cell)
    return (number, unit) if unit and unit.kind == "length" and not unit.per else (cell, None)


def is_entry(cell: Cell) -> bool:
    return is_numeral(_number_and_length(cell)[0]) or as_text(cell).casefold() in NO_WAY


def mark_of(grid: Grid, rows: Sequence[Row], entries: Sequence[Sequence[Cell]]) -> Mark:
    """`entries` are each row's distances."""
    signs = ",." if grid.separator == ";" else ","
    texts = ("\t".join([cell for cell in cells if isinstance(cell, str)]) for cells in entries)
    if not any(sign in text for text in texts for sign in signs):
        return "."
    pairs = zip(rows, entries, strict=True)
    placed = ((row.place, number_and_unit(cell)[0]) for row, own in pairs for cell in own)
    return decimal_mark(placed, dots_are_decimal=grid.separator != ";")


def lengths_of(cells: Sequence[Cell], mark: Mark, unit: Unit, place: str) -> Matrix:
    """NaN for a blank, and infinity for no way. Plain numerals take a short cut."""
    with contextlib.suppress(TypeError, ValueError):
        if _PLAIN[mark].fullmatch(text := "\t".join(cells)):  # type: ignore[arg-type]
            values = np.array([float(each or "nan") for each in text.replace(",", ".").split("\t")])
            if len(values) == len(cells) and not (values > 1e100).any():
                return values
    with located(place):
        return np.array([_length(cell, mark, unit) for cell in cells])


def _length(cell: Cell, mark: Mark, unit: Unit) -> float:
    if (text := cell.casefold() if isinstance(cell, str) else repr(cell)) in NO_WAY:
        return np.inf if text else np.nan
    number, own = _number_and_length(cell) if unit.kind == "length" else (cell, None)
    size = ratio(own.amount, unit.amount) if own else 1.0
    return size * checked_number("a distance", parse_number("a distance", number, mark), least=0)


def check_places(count: int) -> None:
    if count > MOST_PLACES:
        raise InputError(f"names {count:,} places or more, beyond the limit of {MOST_PLACES:,}")


def blank_matrix(count: int) -> Matrix:
    check_places(count)
    return np.full((count, count), np.nan)


def unit_in(
    headings: Sequence[str], titles: Sequence[Row], notes: Sequence[Row], first: Sequence[Cell]
) -> Unit:
    """From such as `Distances (km)`, or else a remark's `in km`, or else the `first` entries."""
    texts = [*headings, *(" ".join(filter(None, row.texts)) for row in titles)]
    units = (known_unit(text) or unit_of(text) for text in texts if text not in ("d", "h", "s"))
    if found := next((u for u in units if u.kind in ("length", "time") and not u.per), None):
        return found
    if any(re.search(r"(?i)duration|\btimes?\b|traveltime", text) for text in texts):
        return Unit("", "time")
    remarks = " ".join([*texts, *(text for row in notes for text in row.texts)])
    lengths = (*(f"1 {word}" for word in _IN_UNIT.findall(remarks)), *first)
    if found := next(filter(None, (_number_and_length(each)[1] for each in lengths)), None):
        return found
    names = (unit_of(text).name for text in texts if re.search("(?i)dist|length", text))
    return any_unit(name := next(filter(_MAY_BE_UNIT.fullmatch, names), "")) or Unit(name)
