"""A list of distances, with the columns from, to and distance."""

from collections.abc import Sequence

import numpy as np

from ceem_mc.formats.cells.grid import Grid, Row
from ceem_mc.formats.cells.numerals import Cell, Mark
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.framing import body_under, with_units
from ceem_mc.formats.roles.names import WAY_COLUMNS, match_header
from ceem_mc.formats.roles.way_cells import (
    Ways,
    as_lines,
    blank_matrix,
    is_entry,
    label_of,
    lengths_of,
    mark_of,
    unit_in,
)
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import quoted


def ways_of_list(
    grid: Grid,
    header: Row | None,
    below: Sequence[Row],
    titles: Sequence[Row],
    mark: Mark | None,
    tell: Tell,
) -> Ways:
    names = header.texts if header else ["from", "to", "distance"]
    roles = match_header(names, WAY_COLUMNS, "rename one")
    if len(roles) < 3:
        raise InputError(f"needs from, to and distance, but has {quoted(names)}")
    tail, head, column = roles["from"], roles["to"], roles["distance"]

    def is_way(row: Row) -> bool:
        cells = row.cells
        has_ends = len(cells) == len(names) and cells[tail] not in ("", "#", "-") and cells[head]
        return bool(has_ends) and is_entry(cells[column])

    rows, units, _ = body_under(header, below, tell, is_way)
    if not rows:
        raise InputError("lists no distances")
    if unused := [name for n, name in enumerate(names) if name and n not in roles.values()]:
        tell(f"ignored {quoted(unused)}")
    for row in rows:
        is_cut = "" in (row.cell(tail), row.cell(head)) or len(row.cells) + row.blanks <= column
        if is_cut or len(row.cells) > len(names):
            raise InputError(f"{row.place}: needs from, to and distance, and nothing beyond")
    entries = [(row.cell(column),) for row in rows]
    mark = mark or mark_of(grid, rows, entries)
    try:
        lengths = lengths_of([cell for (cell,) in entries], mark, "")
    except InputError:
        # Once more, to name the row.
        lengths = np.hstack([lengths_of([row.cell(column)], mark, row.place) for row in rows])
    spelt: dict[Cell, int] = {}
    ends = [spelt.setdefault(row.cells[end], len(spelt)) for row in rows for end in (tail, head)]
    place = {label: n for n, label in enumerate(dict.fromkeys(map(label_of, spelt)))}
    pairs = np.array([place[label_of(cell)] for cell in spelt])[ends]
    direct = blank_matrix(len(place))
    # Of two roads between the same places, a charger takes the shorter.
    np.fmin.at(direct, (pairs[::2], pairs[1::2]), np.where(np.isnan(lengths), np.inf, lengths))
    unit = unit_in([with_units(names, units)[column]])
    return Ways(list(place), direct, unit if unit.kind else unit_in(as_lines(titles)), is_list=True)
