"""A first row of counts or column numbers, which looks just like a site."""

from collections.abc import Sequence

from ceem_mc.formats.cells.grid import Row, as_text
from ceem_mc.formats.cells.numerals import likely_number
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.framing import tell_skipped
from ceem_mc.ground.errors import InputError


def counts_up(rows: Sequence[Row]) -> bool:
    """Whether the first column does, from 0 or from 1."""
    start = likely_number(rows[0].cell(0))
    if start not in (0, 1):
        return False
    return all(likely_number(row.cell(0)) == n for n, row in enumerate(rows, int(start)))


def _whole_numbers(row: Row) -> list[int]:
    texts = [text for text in row.texts if text]
    are_whole = all(text.isascii() and text.isdigit() and len(text) < 10 for text in texts)
    return [int(text) for text in texts] if are_whole else []


def without_counts(rows: list[Row], tell: Tell, *, has_roles: bool) -> list[Row]:
    """For a table with no header. The row is dropped only if no site would be written so.

    Unless the user `has_roles` for the columns, two cells above rows of four may be a station.
    """
    first, *rest = rows
    numbers = _whole_numbers(first)
    if len(numbers) < 2 or len(rest) < 2:
        return rows
    width = len(rest[-1].cells)
    # Whole numbers above rows of decimals.
    stands_out = not any(map(_whole_numbers, rest[:100]))
    is_an_id = len(numbers) == width > 2 and counts_up(rows)
    if numbers == list(range(len(numbers))) and len(first.cells) == width:
        kind, is_sure = "column numbers", stands_out or width > 3 or first.cells[0] == ""
        is_sure &= not is_an_id or width > 3
    elif is_an_id or not _is_count(numbers, len(rest)):
        return rows
    elif len(numbers) != width:
        kind, is_sure = "counts", width != 4 or (has_roles and counts_up(rest))
    else:
        kind, is_sure = "counts", stands_out and numbers[1:] == [width]
    skip = f"--skip-rows {first.number}"
    if is_sure:
        tell_skipped([first], f"line of {kind}", tell)
        return rest
    if numbers[1] > max(numbers[0], width) and not (stands_out and len(numbers) == width):
        tell.warn(f"took {first.place} for a site; if it is a line of counts, give {skip}")
        return rows
    raise InputError(
        f"{first.place}, {' '.join(first.texts)!r}, may be a line of {kind} and no site; give "
        f"{skip} to drop it, or --skip-rows {first.number - 1} to keep it"
    )


def _is_count(numbers: list[int], rows: int) -> bool:
    """Of the rows, of all but a station's, or of the sensors and the stations apart."""
    count, other = numbers[:2]
    is_centre = count == other > 4
    with_stations = 0 < other < count and rows in (count + 1, count + other)
    return count > 1 and other > 0 and not is_centre and (count == rows or with_stations)


def check_announced(titles: Sequence[Row], rows: Sequence[Row], tell: Tell) -> None:
    """A lone number above the table is usually its length."""
    lone = [as_text(row.cells[0]) for row in titles if len(row.cells) == 1 and _whole_numbers(row)]
    if lone and not {len(rows), len(rows) - 1} & set(map(int, lone)):
        tell.warn(f"{lone[0]} stands above the table, but {len(rows):,} rows follow")
