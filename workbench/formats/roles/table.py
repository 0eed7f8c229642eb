"""Find the table of sites in a grid: its names, its rows and any headings between them."""

import re
from typing import NamedTuple

from ceem_mc.formats.cells.grid import Grid, Row
from ceem_mc.formats.cells.points import split_point
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.alignment import aligned, counts_up, usual_width
from ceem_mc.formats.roles.framing import (
    TITLE_ROWS,
    body_under,
    is_comment,
    numbers_in,
    tell_skipped,
)
from ceem_mc.formats.roles.names import (
    POINT_ROLES,
    SITE_COLUMNS,
    candidates,
    describes_chargers,
    has_position,
)
from ceem_mc.formats.roles.units import unit_of
from ceem_mc.ground.errors import InputError

WAY_OUT = "say what each column is with --columns, such as --columns id,x,y,-,remaining"
_WHOLE = re.compile("[0-9]{1,9}")


class Table(NamedTuple):
    """`asides` are the rows that are neither header nor data."""

    names: list[str]
    rows: list[Row]
    asides: list[Row]


def lists_sites(grid: Grid) -> bool:
    """Whether its header names a position. That of an itinerary does too, beside a charger."""
    found = _named_header(grid.rows, grid.separator)
    return found is not None and not {"charger", "order"} <= set(found[1].texts)


def find_table(grid: Grid, options: ReadOptions, tell: Tell, *, of_chargers: bool = False) -> Table:
    if grid.header is not None:
        if options.skip_rows:
            raise InputError("has no lines for --skip-rows to skip")
        if not grid.rows:
            raise InputError("has no sensors")
        return Table(grid.header, grid.rows, [])
    unwanted = [row for row in grid.rows if row.number <= (options.skip_rows or 0) > 0]
    tell_skipped(unwanted, "unwanted row", tell)
    rows = grid.rows[len(unwanted) :]
    start, header = (
        _named_header(rows, grid.separator)
        or (_header_with_ids(rows, options) if options.has_roads else None)
        or (_fleet_header(rows) if of_chargers else None)
        or _unnamed_header(rows)
    )
    titles = rows[: start - bool(header)]
    tell_skipped(titles, "title", tell)
    rows, units, asides = body_under(header, rows[start:], tell)
    if not rows:
        what = "and no fleet with columns such as battery" if of_chargers else "so no sensors"
        raise InputError(f"has no rows of coordinates, {what}")
    names: list[str] = []
    if header:
        try:
            names, rows = aligned(header, units, rows, grid)
        except InputError as error:
            # The header's units would be lost with it.
            has_units = any(units) or any(unit_of(name).kind for name in header.texts)
            if options.columns is None or (has_units and ":" not in str(options.columns)):
                way_out = WAY_OUT + ", and each unit, as in x:km" * has_units
                raise InputError(f"{header.place}: {error}; {way_out}") from None
            tell_skipped([header], "header that does not fit the columns", tell)
    elif options.skip_rows is None and grid.may_have_counts:
        _check_first_row(rows)
    _check_titles(titles, rows, has_header=bool(header))
    return Table(names, rows, [*titles, *asides])


def _check_first_row(rows: list[Row]) -> None:
    """Without a header, a line of counts or of column numbers looks just like a site."""
    first, *rest = rows
    if len(rest) < 2 or len(first.cells) < 2 or not all(map(_WHOLE.fullmatch, first.texts)):
        return
    count, other, *_ = numbers = [int(text) for text in first.texts]
    width = len(rest[-1].cells)
    is_an_id = len(numbers) == width > 2 and counts_up(rows)
    is_central_station = count == other and (len(numbers), width) == (2, 4)
    # It may count the rows, all but a station's, or the sensors and the stations apart.
    counted = (count, count + 1, count + other) if other < count else (count,)
    may_count = other and len(rest) in counted and not (is_an_id or is_central_station)
    if may_count or numbers == list(range(width)):
        raise InputError(
            f"{first.place}, {' '.join(first.texts)!r}, may be a line of counts or column numbers, "
            f"and no site; give --skip-rows {first.number} to drop it, or --skip-rows "
            f"{first.number - 1} to keep it"
        )


def _check_titles(titles: list[Row], rows: list[Row], *, has_header: bool) -> None:
    """Sorting can put sites above a header. A lone number is a count of rows, or a year."""
    length, shape = len(rows), (len(rows[-1].cells), max(2, rows[-1].numerals))
    for row in reversed(titles) if has_header else ():
        if (len(row.cells), row.numerals) == shape and not is_comment(row):
            raise InputError(
                f"{row.place} looks like a site, but stands above the header; move it, or give "
                f"--skip-rows {row.number}"
            )
    lone = {int(text): row for row in titles if _WHOLE.fullmatch(text := " ".join(row.texts))}
    counts = [number for number in lone if not (has_header and 1900 < number < 2100)]
    if counts and not {length, length - 1} & set(counts):
        raise InputError(
            f"{counts[-1]} stands above the table, but {length:,} rows follow; if none is missing, "
            f"give --skip-rows {lone[counts[-1]].number}"
        )


def _named_header(rows: list[Row], separator: str | None) -> tuple[int, Row] | None:
    """The last row before the data that names a position. A title may mention x and y too."""
    found = None
    for index, row in enumerate(rows[:TITLE_ROWS]):
        below = rows[index + 1 : index + 4]
        words = " ".join(row.texts).split()
        if separator == "\t" and below and len(row.cells) < len(words) == usual_width(below):
            # A header typed with spaces, above rows with tabs.
            row = row if _names_position(row, below) else row._replace(cells=[*words])
        if _names_position(row, below):
            found = index + 1, row
        elif found and numbers_in(row) >= 2:
            break
    return found


def _names_position(row: Row, below: list[Row]) -> bool:
    roles = candidates(["" if split_point(text) else text for text in row.texts], SITE_COLUMNS)
    columns = [column for role in POINT_ROLES for column in roles.get(role, ())]
    return has_position(roles) or any(split_point(r.cell(c)) for c in columns for r in below)


def _header_with_ids(rows: list[Row], options: ReadOptions) -> tuple[int, Row | None] | None:
    """Sites that have a table of distances need no position, and perhaps no number at all."""
    for index, row in enumerate(rows[:TITLE_ROWS]):
        if not row.numerals and "id" in candidates(row.texts, SITE_COLUMNS):
            return index + 1, row
    if options.columns is None or any(numbers_in(row) >= 2 for row in rows[:TITLE_ROWS]):
        return None
    start = next((n for n, row in enumerate(rows) if row.numerals and len(row.cells) > 1), 0)
    is_header = start and len(rows[start - 1].cells) >= len(rows[start].cells)
    return start, rows[start - 1] if is_header else None


def _fleet_header(rows: list[Row]) -> tuple[int, Row] | None:
    """A title such as Vehicles is one cell."""
    for index, row in enumerate(rows[:TITLE_ROWS]):
        is_wide = len(row.cells) >= min(2, usual_width(rows[:TITLE_ROWS]))
        if is_wide and not row.numerals and describes_chargers(row.texts):
            return index + 1, row
    return None


def _unnamed_header(rows: list[Row]) -> tuple[int, Row | None]:
    sample = [row for row in rows[: 2 * TITLE_ROWS] if not is_comment(row)]
    data = [row for row in sample if row.numerals >= 2] or [r for r in sample if numbers_in(r) >= 2]
    if not data:
        return len(rows), None
    width = len(data[-1].cells)
    if rows[0].texts == ["", *map(str, range(width - 1))]:
        # As pandas writes a frame without names.
        return 1, None

    def is_data(row: Row) -> bool:
        numbers = row.numerals if data[-1].numerals >= 2 else numbers_in(row)
        fits = numbers == len(row.cells) > 1 or (numbers > 0 and len(row.cells) == width)
        return fits and not is_comment(row)

    start = next(index for index, row in enumerate(rows) if is_data(row))
    above = rows[start - 1] if start else None
    if above is None or is_comment(above) or len(above.cells) < width:
        return start, None
    is_title = len(above.cells) > width and not candidates(above.texts, SITE_COLUMNS)
    return start, None if is_title else above
