"""A table with a whole network in each row: one cell lists its sensors, others its settings."""

from dataclasses import replace

from ceem_mc.formats.cells.grid import Grid
from ceem_mc.formats.cells.points import cell_value, holds_points
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.framing import body_under, tell_skipped
from ceem_mc.formats.roles.names import SITE_COLUMNS, candidates, has_position
from ceem_mc.formats.roles.sites import Tables
from ceem_mc.formats.roles.trees import pick_network, tree_tables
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
    header = grid.rows[first - 1] if first else None
    tell_skipped(grid.rows[: max(first - 1, 0)], "title", tell)
    row = pick_network(body_under(header, grid.rows[first:], tell).rows, options, tell)
    names = header.texts if header else [f"column {n + 1}" for n in range(len(row.cells))]
    tree = {}
    with located(row.place):
        if len(row.cells) > len(names):
            raise InputError(f"has {len(row.cells)} cells, not {len(names)}; quote each list")
        for number, (name, text) in enumerate(zip(names, row.texts, strict=False), 1):
            if name in tree:
                raise InputError(f"the column {name!r} is repeated")
            with located(name):
                tree[name or f"column {number}"] = cell_value(text)
        return tree_tables(tree, f"the network in {row.place}", replace(options, row=None), tell)
