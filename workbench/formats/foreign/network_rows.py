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
    above = [n for n in range(first) if not (is_units(grid.rows[n]) or is_comment(grid.rows[n]))]
    header, start = (grid.rows[above[-1]], above[-1] + 1) if above else (None, 0)
    tell_skipped(grid.rows[: max(start - 1, 0)], "title", tell)
    networks, units, _ = body_under(header, grid.rows[start:], tell)
    row = networks[network_index(len(networks), options)]
    names = (
        with_units(header.texts, units)
        if header
        else [f"column {n + 1}" for n in range(len(row.cells))]
    )
    tree = {}
    with located(row.place):
        if len(row.cells) > len(names):
            raise InputError(f"has {len(row.cells)} cells, not {len(names)}; quote each list")
        for number, (name, text) in enumerate(zip(names, row.texts, strict=False), 1):
            if name in tree:
                raise InputError(f"the column {name!r} is repeated")
            with located(name):
                tree[name or f"column {number}"] = cell_value(
                    text, commas_part=grid.separator == ","
                )
        return tree_tables(tree, f"the network in {row.place}", replace(options, row=None), tell)
