"""What the cells of a table of distances or times say: labels, numbers, blanks and the unit."""

import contextlib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import Cell, Mark, decimal_mark, is_numeral, parse_number
from ceem_mc.formats.remarks import located
from ceem_mc.formats.roles.names import simplified
from ceem_mc.formats.roles.units import number_and_unit, unit_of
from ceem_mc.ground.errors import InputError, checked_number
from ceem_mc.ground.files import PathLike
from ceem_mc.ground.quantities import Unit, any_unit, known_unit, ratio
from ceem_mc.problem.distances import Matrix

# Junctions included.
MOST_PLACES = 5_000
NO_WAY = {"", *"-–—x∞", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "infinity"}
_PLAIN = {".": re.compile(r"[0-9.eE+\t]*"), ",": re.compile(r"[0-9,eE+\t]*")}
_IN_UNIT = re.compile(r"(?i)\bin ((?:nautical )?[a-z]{2,}|m\b)")
# One word that names no way of travel, or anything with a power of ten.
_MAY_BE_UNIT = re.compile(r"(?i)(?!road|car|.*ing$|approx)[^\W\d]+\.?|.*(?<!\d)(10+|000s)\b.*")
_TIME_NAME = re.compile(
    "(total|travel|driv(?:e|ing)|walk(?:ing)?|flight|trip|road|car|estimated)*"
    "(durations?|times?)?(?:matrix|table)?(?:in)?(.*)"
)
_TIME_WORD = re.compile(r"(?i)duration|(?<![a-z])(travel|drive)?times?(?![a-z])")
_TIME_UNIT = re.compile(r"(?i)(?<![a-z])(?:minutes|mins|hours|seconds)")
_MINUTES = re.compile(r"(?i)(?<![hm:])m+:ss")
# These name no unit: "within 24 hours", "at rush hour".
_SPAN = re.compile(r"(?i)(\d|peak|rush|working|opening|office)[ -]?(min(ute)?|hour|second)s?\b")
_SHORT_TIMES = ("ms", "s", "min", "h")


class Ways(NamedTuple):
    """Without `places`, they are the instance's sites. `direct` is NaN where nothing is given.

    A service's answer `says_direction`, as does a list with a column for it. `locations` are the
    longitudes and latitudes that a service gave its places, and `off_road` the metres by which it
    moved each.
    """

    places: list[str] | None
    direct: Matrix
    unit: Unit
    is_list: bool = False
    says_direction: bool = False
    locations: Sequence[tuple[float, float]] = ()
    off_road: Sequence[float] = ()
    file: PathLike = ""


# Under "distances" and "durations", as an instance has them.
Roads = dict[str, Ways]


def label_of(cell: Cell) -> str:
    """A spreadsheet or a GIS may have made 7 into 7.0."""
    text = as_text(cell)
    return text[:-2] if text.endswith((".0", ",0")) and text[:-2].isdigit() else text


def time_named(name: str) -> Unit | None:
    """The unit, perhaps nameless, of a column or key of travel times, such as duration_s."""
    way, word, rest = _TIME_NAME.findall(simplified(name))[0]
    unit = known_unit(rest) if rest else unit_of(name)
    # Alone, a year or an hour says when the road was measured.
    is_span = (
        way or word or (unit and unit.amount in _SHORT_TIMES and rest not in ("", "h", "s", "hour"))
    )
    if unit and unit.kind == "time" and not unit.per and is_span:
        return unit
    return Unit("", "time") if word and not rest else None


def measured(cell: Cell) -> tuple[Cell, Unit | None]:
    """The number and unit of such as `300 m`, `15 min` or `0:15`, which counts as hours."""
    number, unit = number_and_unit(cell)
    if not unit or unit.per or not (unit.kind == "length" or unit.amount in _SHORT_TIMES):
        return cell, None
    return (float(number) / 60, known_unit("h")) if ":" in str(cell) else (number, unit)


def is_entry(cell: Cell) -> bool:
    return is_numeral(measured(cell)[0]) or as_text(cell).casefold() in NO_WAY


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
    number, own = measured(cell)
    if not (own and unit.amount and own.kind == unit.kind):
        number, own = cell, None
    elif text.count(":") == 1 and unit.amount != "h":
        raise InputError(f"{cell!r:.40} may be h:mm or m:ss; write it as h:mm:ss")
    size = ratio(own.amount, unit.amount) if own else 1.0
    name = "a time" if unit.kind == "time" else "a distance"
    return size * checked_number(name, parse_number(name, number, mark), least=0)


def check_places(count: int) -> None:
    if count > MOST_PLACES:
        raise InputError(f"names {count:,} places or more, beyond the limit of {MOST_PLACES:,}")


def blank_matrix(count: int) -> Matrix:
    check_places(count)
    return np.full((count, count), np.nan)


def unit_in(
    headings: Sequence[str],
    titles: Sequence[Row],
    notes: Sequence[Row],
    first: Sequence[Cell],
    kind: str = "",
) -> Unit:
    """From such as `Distances (km)`, or else a remark's `in km`, or else the `first` entries.

    `kind` is given if it is known to be length or time.
    """
    texts = [
        _SPAN.sub("", t) for t in (*headings, *(" ".join(filter(None, r.texts)) for r in titles))
    ]
    top = _MINUTES.sub("minutes", " ".join(texts))
    says_time = kind == "time" or (not kind and bool(_TIME_WORD.search(top)))
    says_length = kind != "time" and bool(re.search("(?i)dist|length", top))
    remarks = " ".join([top, *(text for row in notes for text in row.texts)])

    def suits(unit: Unit | None) -> bool:
        if not unit or unit.per or kind not in ("", unit.kind):
            return False
        return unit.kind == "length" or unit.amount in _SHORT_TIMES

    named = [unit for unit in map(time_named, texts) if unit and unit.amount and kind != "length"]
    headed = (known_unit(text) or unit_of(text) for text in texts if text not in ("d", "h", "s"))
    if found := next(iter([*filter(suits, headed), *named]), None):
        return found
    kind = "time" if says_time and not says_length else kind
    words = (f"1 {word}" for word in (*_TIME_UNIT.findall(top), *_IN_UNIT.findall(remarks)))
    if found := next(filter(suits, (measured(each)[1] for each in (*words, *first))), None):
        return found
    if says_time:
        return Unit("length or time") if says_length else Unit("", "time")
    names = (unit_of(text).name for text in texts if re.search("(?i)dist|length", text))
    return any_unit(name := next(filter(_MAY_BE_UNIT.fullmatch, names), "")) or Unit(name)
