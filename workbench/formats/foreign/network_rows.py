"""A table with a whole network in each row: one cell lists its sensors, others its settings."""

from dataclasses import replace

from ceem_mc.formats.cells.grid import Grid
from ceem_mc.formats.cells.points import cell_value, holds_points
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.framing import body_under, is_comment, is_units, tell_skipped, with_units
from ceem_mc.formats.roles.names import SITE_COLUMNS, candidates, has_position
from ceem_mc.formats.roles.sites import Tables
from ceem_mc.formats.roles.trees import network_index, tree_tables
from ceem_mc.ground.errors import InputError


def first_network(grid: Grid) -> int | None:
    """Its index among the rows. A table of sites may have a column of shapes, and has none."""
    for index, row in enumerate(grid.rows[:20]):
        if has_position(candidates(row.texts, SITE_COLUMNS)):
            return None
        if any(map(holds_points, row.texts)):
            return index
    return None


def network_tables(grid: Grid, first: int, options: ReadOptions, tell: Tell) -> Tables:
    above = [row for row in grid.rows[:first] if not (is_units(row) or is_comment(row))]
    start = grid.rows.index(above[-1]) + 1 if above else 0
    tell_skipped(above[:-1], "title", tell)
    networks, units, _ = body_under(above[-1] if above else None, grid.rows[start:], tell)
    row = networks[network_index(len(networks), options)]
    names = with_units(above[-1].texts, units) if above else [""] * len(row.cells)
    tree, commas_part = {}, grid.separator == ","
    with located(row.place):
        if len(row.cells) > len(names):
            raise InputError(f"has {len(row.cells)} cells, not {len(names)}; quote each list")
        for number, (name, text) in enumerate(zip(names, row.texts, strict=False), 1):
            if (key := name or f"column {number}") in tree:
                raise InputError(f"the column {name!r} is repeated")
            with located(key):
                tree[key] = cell_value(text, commas_part=commas_part)
        return tree_tables(tree, f"the network in {row.place}", replace(options, row=None), tell)
