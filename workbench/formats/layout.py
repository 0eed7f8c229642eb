"""Find a table's header and data, and decide what each column is."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ceem_mc.formats.grid import Grid, Row, as_text
from ceem_mc.formats.headers import SITE_COLUMNS, candidates, match_header, simplified, unit_of
from ceem_mc.formats.numerals import is_numeral
from ceem_mc.formats.survey import ReadOptions
from ceem_mc.formats.text import Tell
from ceem_mc.ground.errors import InputError, check_choice

_WAY_OUT = "say what each column is with --columns, such as --columns id,x,y,-,remaining"
_TITLE_ROWS = 100
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "average", "mean", "合计", "总计"}
_UNITS = {"", "m", "km", "j", "kj", "wh", "mah", "%", "j/s", "w", "deg", "°", "-"}


@dataclass(frozen=True)
class Layout:
    """`station_first`: a station's x y, then rows of x y rate remaining."""

    rows: list[Row]
    roles: dict[str, int]
    header: list[str]
    station_first: bool = False

    def unit(self, role: str) -> str:
        column = self.roles.get(role, len(self.header))
        return unit_of(self.header[column]) if column < len(self.header) else ""


def find_layout(grid: Grid, options: ReadOptions, tell: Tell) -> Layout:
    columns, needs_position = options.columns, options.distances is None
    header, rows = _header_and_data(grid, needs_position, tell)
    if not rows:
        raise InputError("has no rows of coordinates, so no sensors")
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    if header[:1] == ["#"] and grid.separator == " " and len(header) > width:
        header = header[1:]
    station_first = not header and len(rows[0].cells) == 2 and width == 4
    if columns is not None:
        roles = _given_roles(columns, max(len(header), *(len(row.cells) for row in rows)))
    elif header:
        roles = match_header(header, SITE_COLUMNS, _WAY_OUT)
    else:
        roles = _unnamed_roles(rows, width, station_first)
    if grid.separator == " " and len(header) > width:
        tell(f"the header names {len(header)} columns but rows have {width}; took the first names")
        header, roles = header[:width], {role: c for role, c in roles.items() if c < width}
    if needs_position or {"x", "y", "lat", "lon"} & set(roles):
        roles = _one_kind_of_position(roles, header)
    unused_z = None if options.z or columns is not None else roles.pop("z", None)
    _check_widths(
        grid, rows[station_first:], width if columns or not header else len(header), header
    )
    _tell_columns(roles, unused_z, header, max(width, len(header)), tell)
    return Layout(rows, roles, header, station_first)


def _has_position(roles: Sequence[str] | dict[str, int] | dict[str, list[int]]) -> bool:
    return {"x", "y"} <= set(roles) or {"lat", "lon"} <= set(roles)


def _is_comment(row: Row) -> bool:
    """Not an id such as #7, nor a spreadsheet's #DIV/0!."""
    first = as_text(row.cells[0])
    if first.startswith(("# ", "//", "```")) or first == "#":
        return True
    return (
        first.startswith("#") and not row.numerals and not re.fullmatch(r"#[A-Z0-9/]+[!?]?", first)
    )


def _is_summary(row: Row) -> bool:
    label = next(as_text(cell) for cell in row.cells if cell != "")
    return simplified(label) in _SUMMARIES


def _header_and_data(grid: Grid, needs_position: bool, tell: Tell) -> tuple[list[str], list[Row]]:
    named = _named_header(grid.rows) or (None if needs_position else _header_with_ids(grid.rows))
    start, header = named or _unnamed_header(grid.rows)
    if titles := start - bool(header):
        tell(f"skipped {titles} row{'s' * (titles > 1)} above the table")
    names = [as_text(cell) for cell in header.cells] if header else []
    rows = [
        r
        for r in grid.rows[start:]
        if not _is_comment(r) and (not header or r.cells != header.cells)
    ]
    if dropped := len(grid.rows) - start - len(rows):
        tell(f"skipped {dropped} comment or repeated header row{'s' * (dropped > 1)}")
    if names and rows and all(as_text(c).strip("()[]").casefold() in _UNITS for c in rows[0].cells):
        units = [as_text(cell).strip("()[]") for cell in rows.pop(0).cells]
        pairs = itertools.zip_longest(names, units, fillvalue="")
        names = [f"{name} ({unit})" if unit else name for name, unit in pairs]
    while len(rows) > 1 and _is_summary(rows[-1]):
        tell(f"skipped the summary in row {rows.pop().number}")
    # A truncated last row has no numbers either, so only a remark that stands apart is dropped.
    while len(rows) > 1 and not rows[-1].numerals and rows[-1].number > rows[-2].number + 1:
        tell(f"skipped the remark in row {rows.pop().number}")
    return names, rows


def _named_header(rows: list[Row]) -> tuple[int, Row] | None:
    """The last row before the data that names a position. A title may mention x and y too."""
    found = None
    for index, row in enumerate(rows[:_TITLE_ROWS]):
        if _has_position(candidates([as_text(cell) for cell in row.cells], SITE_COLUMNS)):
            found = index + 1, row
        elif found and row.numerals >= 2:
            break
    return found


def _header_with_ids(rows: list[Row]) -> tuple[int, Row] | None:
    for index, row in enumerate(rows[:_TITLE_ROWS]):
        if not row.numerals and "id" in candidates(list(map(as_text, row.cells)), SITE_COLUMNS):
            return index + 1, row
    return None


def _unnamed_header(rows: list[Row]) -> tuple[int, Row | None]:
    data = [row for row in rows[: 2 * _TITLE_ROWS] if row.numerals >= 2 and not _is_comment(row)]
    if not data:
        return len(rows), None
    width = len(data[-1].cells)

    def is_data(row: Row) -> bool:
        fits = row.numerals == len(row.cells) > 1 or (row.numerals > 0 and len(row.cells) == width)
        return fits and not _is_comment(row)

    start = next(index for index, row in enumerate(rows) if is_data(row))
    above = rows[start - 1] if start else None
    return start, above if above and len(above.cells) >= width and not _is_comment(above) else None


def _given_roles(columns: str | Sequence[str], width: int) -> dict[str, int]:
    names = columns.split(",") if isinstance(columns, str) else columns
    roles: dict[str, int] = {}
    for column, role in enumerate(name.strip().casefold() for name in names):
        if role != "-":
            check_choice("each of --columns", role, [*SITE_COLUMNS, "-"])
            if role in roles:
                raise InputError(f"--columns names {role} twice")
            if column >= width:
                raise InputError(
                    f"--columns puts {role} in column {column + 1}, but the table has {width}"
                )
            roles[role] = column
    return roles


def _unnamed_roles(rows: list[Row], width: int, station_first: bool) -> dict[str, int]:
    if station_first:
        return {"x": 0, "y": 1, "rate": 2, "remaining": 3}
    if width == 2:
        return {"x": 0, "y": 1}
    firsts = [as_text(row.cells[0]) for row in rows]
    counted = [str(number) for number in range(len(rows) + 1)]
    named = not any(map(is_numeral, firsts))
    if width == 3 and (named or (len(rows) > 2 and firsts in (counted[:-1], counted[1:]))):
        return {"id": 0, "x": 1, "y": 2}
    raise InputError(f"has {width} columns and no header; {_WAY_OUT}")


def _one_kind_of_position(roles: dict[str, int], header: list[str]) -> dict[str, int]:
    if not _has_position(roles):
        seen = f" among {', '.join(map(repr, header[:12]))}" if header else ""
        raise InputError(f"found neither x and y nor lat and lon{seen}; {_WAY_OUT}")
    unused = ("lat", "lon") if {"x", "y"} <= set(roles) else ("x", "y")
    return {role: column for role, column in roles.items() if role not in unused}


def _check_widths(grid: Grid, rows: list[Row], width: int, header: list[str]) -> None:
    """Cells that have slipped sideways would be read as their neighbours."""
    if grid.separator not in (" ", ","):
        return
    width = max(width, len(header))
    for row in rows:
        count = len(row.cells)
        if count > width:
            hint = "decimal commas need semicolons" if grid.separator == "," else "quote any spaces"
            raise InputError(f"row {row.number} has {count} cells, not {width}; {hint}")
        if grid.separator == " " and count < width and row is not rows[0]:
            raise InputError(f"row {row.number} has {count} cells, not {width}; is it cut short?")


def _tell_columns(
    roles: dict[str, int], unused_z: int | None, header: list[str], width: int, tell: Tell
) -> None:
    def label(column: int) -> str:
        return (
            repr(header[column]) if header[column:] and header[column] else f"column {column + 1}"
        )

    used = sorted((column, role) for role, column in roles.items())
    tell("columns: " + ", ".join(f"{role} = {label(column)}" for column, role in used))
    if unused_z is not None:
        tell(f"ignored the z column, {label(unused_z)}; --z takes it as heights")
    if ignored := [label(c) for c in range(width) if c not in (*roles.values(), unused_z)]:
        tell(f"ignored {', '.join(ignored)}")
