"""Find the lengths or times in a grid: a list of from, to and distance, or a square table."""

from collections.abc import Collection
from dataclasses import replace

from ceem_mc.formats.cells.delimited import streamed_grid
from ceem_mc.formats.cells.grid import Grid
from ceem_mc.formats.cells.numerals import Mark, is_numeral
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.framing import TITLE_ROWS, tell_skipped
from ceem_mc.formats.roles.way_cells import MOST_PLACES, Ways, measured
from ceem_mc.formats.roles.way_list import heads_a_list, ways_of_list
from ceem_mc.formats.roles.way_square import square_under, ways_of_square
from ceem_mc.ground.errors import InputError


def ways_in(
    table: Grid | str, sensors: Collection[str], decimal: Mark | None, tell: Tell
) -> list[Ways]:
    """One table, or a list's lengths and then its times."""
    grid, more = streamed_grid(table) if isinstance(table, str) else (table, iter(()))
    if grid.header is not None:
        return ways_of_list(grid, 0, more, decimal, tell)
    for start, row in enumerate(grid.rows[:TITLE_ROWS]):
        rest, titles = grid.rows[start + 1 :], grid.rows[:start]
        is_small = len(rest) < MOST_PLACES + TITLE_ROWS
        for header, below in ((row, rest), (None, [row, *rest])) if is_small else ():
            # Quietly at first, as what is left out of a wrong guess is no news.
            if square := square_under(header, below, sensors, Tell(None)):
                tell_skipped(titles, "title", tell)
                square_under(header, below, sensors, tell)
                return [ways_of_square(grid, square, titles, decimal)]
        is_named = len(row.cells) < 50 and heads_a_list(row.texts)
        is_way = len(row.cells) == 3 and is_numeral(measured(row.cells[2])[0]) and all(row.texts)
        if is_named or (is_way and all(len(each.cells) in (1, 3) for each in rest[:5])):
            tell_skipped(titles, "title", tell)
            headed = replace(grid, header=row.texts) if is_named else grid
            return ways_of_list(headed, start + is_named, more, decimal, tell)
        if start and rest and min(row.numerals, rest[0].numerals) > 3:
            break
    raise InputError(
        "is neither a square table, with as many distances across as down, nor a list with the "
        "columns from, to and distance or time"
    )
