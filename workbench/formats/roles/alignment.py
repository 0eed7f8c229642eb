"""Give each column its name, where the header does not line up with the rows."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from ceem_mc.formats.cells.grid import Grid, Row
from ceem_mc.formats.cells.numerals import is_numeral, likely_number
from ceem_mc.formats.roles.framing import with_units
from ceem_mc.formats.roles.names import (
    NUMERIC_ROLES,
    POINT_ROLES,
    SITE_COLUMNS,
    candidates,
    has_position,
    site_role,
)
from ceem_mc.ground.errors import InputError

# So many rows are enough to judge a header by.
_SAMPLE = 50
_WIDE_GAP = re.compile(r"\t\s*| \s+")


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def counts_up(rows: Sequence[Row]) -> bool:
    """Whether the first column does, from 0 or from 1."""
    start = likely_number(rows[0].cell(0))
    if start not in (0, 1):
        return False
    return all(likely_number(row.cell(0)) == n for n, row in enumerate(rows, int(start)))


def aligned(
    header: Row, units: list[str], rows: list[Row], grid: Grid
) -> tuple[list[str], list[Row]]:
    """The columns' names, and the rows, which are cut anew if their cells hold spaces too."""
    if grid.separator != " ":
        names = _between_marks(header, rows, grid.separator)
        lacks_first = len(names) > len(header.cells) >= len(units)
        return with_units(names, [""] * lacks_first + units), rows
    names, rows = _between_spaces(header, rows, grid.lines)
    # A column without a unit leaves no gap in the row of units.
    if len(units) not in (0, usual_width(rows)):
        if len(units) != len(numeric := _numeric(names)):
            raise InputError(f"the row of units has {len(units)} for {len(names)} columns")
        units = [units[numeric.index(c)] if c in numeric else "" for c in range(len(names))]
    return with_units(names, units), rows


def _between_marks(header: Row, rows: list[Row], separator: str | None) -> list[str]:
    names, width = header.texts, usual_width(rows)
    written = [name for name in names if name]
    if separator == "\t" and names[0] and len(names) > width == len(written):
        # Tabs that only line the names up.
        return written if site_role(written[-1]) in NUMERIC_ROLES else names
    spare = {len(r.cells) + r.blanks - len(names) - header.blanks for r in rows[:_SAMPLE]}
    # If the names were shifted, one such as y would stand over a stray mark or a remark.
    last = max(_numeric(names), default=0)
    is_stray = not any(is_numeral(row.cell(last + 1)) for row in rows[:_SAMPLE])
    # A sheet shows what stands under what.
    if not separator or max(spare) != 1 or is_stray:
        return names
    is_short = width > len(names) or (spare == {1} and _has_row_names(names, rows))
    return _with_row_names(names, rows) if is_short else names


def _with_row_names(names: list[str], rows: list[Row]) -> list[str]:
    """One column has no name. R leaves out the first; a person would leave out the last."""
    if not _has_row_names(names, rows):
        raise InputError(f"the header has {len(names)} names for {len(names) + 1} columns")
    return ["row names", *names]


def _has_row_names(names: list[str], rows: Sequence[Row]) -> bool:
    """Whether the first column holds labels, and a name such as x would stand over labels."""

    def holds_labels(column: int) -> bool:
        cells = (likely_number(row.cell(column)) for row in rows[:_SAMPLE])
        numbers = [number for number in cells if number is not None]
        steps = [b - a for a, b in itertools.pairwise(numbers)]
        return not numbers or (2 * steps.count(1) > len(steps) and len(set(numbers)) > len(steps))

    return holds_labels(0) and holds_labels(min(_numeric(names), default=0))


def _numeric(names: list[str]) -> list[int]:
    return [column for column, name in enumerate(names) if site_role(name) in NUMERIC_ROLES]


def _between_spaces(
    header: Row, rows: list[Row], lines: Sequence[str]
) -> tuple[list[str], list[Row]]:
    """Quotes or wider gaps part the names, or else each word is one."""
    words, width, line = header.texts, usual_width(rows), lines[header.number - 1]
    while len(words) > width and re.fullmatch(r"[#%]+|//|\S*:", words[0]):
        line, words = line.partition(words[0])[2], words[1:]
    names = words if '"' in line else _WIDE_GAP.split(line.strip())
    if 1 < len(names) < width and '"' not in line:
        recut = [r._replace(cells=[*_WIDE_GAP.split(lines[r.number - 1].strip())]) for r in rows]
        if usual_width(recut) == len(names) and has_position(candidates(names, SITE_COLUMNS)):
            return names, recut
    is_parted = len(names) > 1 and len(names) in (width, width - 1)
    if not is_parted and _is_unclear(names := _joined(words), rows, width):
        raise InputError(f"the header has {len(words)} words for {width} columns")
    return (_with_row_names(names, rows) if len(names) == width - 1 else names[:width]), rows


def _joined(words: list[str]) -> list[str]:
    """With neighbours joined that can hardly be two columns, such as Residual and Energy."""
    names = words[:1]
    for word in words[1:]:
        name = f"{names[-1]} {word}"
        if {site_role(names[-1]), site_role(word)} - {None, *POINT_ROLES} == {site_role(name)}:
            names[-1] = name
        else:
            names.append(word)
    return names


def _is_unclear(names: list[str], rows: list[Row], width: int) -> bool:
    """Whether more of them may be one name, so that the others stand over other columns."""
    roles = [site_role(name) for name in names]
    if len(names) > width:
        # Names of absent columns may follow, but Remaining Time or Energy Used is one name.
        is_open = roles[width - 1] in ("remaining", "capacity", "rate", "service")
        return is_open or any(roles[width:]) or len(set(roles[:width]) - {None}) < width
    may_join = len(names) == width and (None in roles or "type" in roles)
    return may_join and _has_row_names(names, rows)


def check_widths(grid: Grid, rows: Sequence[Row], width: int, may_be_short: set[int]) -> None:
    """Cells that have slipped sideways would be read as their neighbours."""
    if grid.separator is None:
        return
    is_strict = grid.separator in (" ", ",")
    is_usual = usual_width(rows) > width
    for row in rows:
        count = len(row.cells)
        if count > width and (is_strict or (not is_usual and is_numeral(row.cells[width]))):
            hints = {",": "decimal commas need semicolons", " ": "quote any spaces"}
            hint = hints.get(grid.separator, "have they slipped sideways?")
            is_note = row.numerals < 2
            raise InputError(
                f"{row.place} has {count} cells, not {width}; "
                + ("if it is a note, put # before it" if is_note else hint)
            )
        if grid.separator == " " and count < width and row.number not in may_be_short:
            raise InputError(
                f"{row.place} has {count} cells, not {width}; is it cut short? Between spaces, "
                "an empty cell must be written as -"
            )
