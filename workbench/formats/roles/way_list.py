"""A list of distances, with the columns from, to and distance. It may have millions of rows."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ceem_mc.formats.cells.delimited import Lines
from ceem_mc.formats.cells.grid import Grid, Row, tidy_rows
from ceem_mc.formats.cells.numerals import Cell, Mark
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles import way_cells
from ceem_mc.formats.roles.framing import body_under, with_units
from ceem_mc.formats.roles.names import WAY_COLUMNS, match_header, simplified
from ceem_mc.formats.roles.way_cells import Ways, blank_matrix, is_entry, label_of, lengths_of
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.quantities import Unit
from ceem_mc.ground.wording import quoted
from ceem_mc.problem.distances import Matrix

_BATCH = 2_000
_ONE_WAY = {"oneway", "isoneway", "directed", "isdirected", "direction"}
_TWO_WAY = {"twoway", "istwoway", "bothways", "bidirectional", "isbidirectional"}
_COLUMNS = {**WAY_COLUMNS, "direction": (_ONE_WAY | _TWO_WAY,), "unit": ({"unit", "units"},)}
_WAY_BACK = re.compile("(reverse|return|back).*(cost|length|dist)|(cost|length|dist).*back")
_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0", "")
_FORWARD, _BOTH, _BACKWARD = 1, 0, -1
_SENSES = {"forward": _FORWARD, "oneway": _FORWARD, "both": _BOTH, "twoway": _BOTH, "-1": _BACKWARD}


def ways_of_list(grid: Grid, start: int, more: Lines, mark: Mark | None, tell: Tell) -> Ways:
    """The list's rows begin at `start` in the grid, under its header, and go on in `more`."""
    names = grid.header or ["from", "to", "distance"]
    roles, header = _roles(names, tell), Row(0, [*names])
    tail, head, column = roles["from"], roles["to"], roles["distance"]

    def is_way(row: Row) -> bool:
        has_ends = row.cell(tail) not in ("", "#", "-") and row.cell(head) != ""
        return has_ends and len(row.cells) == len(names) and is_entry(row.cell(column))

    rows, units, notes = body_under(header, grid.rows[start:], tell, is_way)
    if not rows:
        raise InputError("lists no distances")
    entries = [row.cell(column) for row in rows]
    mark = mark or way_cells.mark_of(grid, rows, [[cell] for cell in entries])
    units = [label_of(rows[0].cell(roles["unit"]))] * len(names) if "unit" in roles else units
    titles = [row for row in grid.rows[:start] if row.texts != names]
    unit = way_cells.unit_in([with_units(names, units)[column]], titles, notes, entries)
    roads = _Roads(names, roles, mark, unit)
    roads.add_rows(rows)
    while batch := list(itertools.islice(more, _BATCH)):
        try:
            roads.add([cells for _, cells in batch])
        except (LookupError, ValueError):
            roads.add_rows(body_under(header, list(tidy_rows(batch)), tell, is_way)[0])
    return roads.ways()


def _roles(names: list[str], tell: Tell) -> dict[str, int]:
    roles = match_header(names, _COLUMNS, "rename one")
    if not set(WAY_COLUMNS) <= set(roles):
        raise InputError(f"needs from, to and distance, but has {quoted(names)}")
    if unused := [name for n, name in enumerate(names) if name and n not in roles.values()]:
        tell(f"ignored {quoted(unused)}")
    if back := [name for name in unused if _WAY_BACK.search(simplified(name))]:
        raise InputError(f"has the way back under {back[0]!r}; give it a row of its own")
    return roles


class _Roads:
    """Those read so far, as arrays. `codes` has the number that stands for each word seen."""

    def __init__(self, names: list[str], roles: dict[str, int], mark: Mark, unit: Unit) -> None:
        self.names, self.roles, self.mark, self.unit = names, roles, mark, unit
        self.places: dict[str, int] = {}
        self.codes = {role: dict[Cell, int]() for role in roles if role != "distance"}
        self.codes["to"] = self.codes["from"]
        self.batches: list[dict[str, NDArray[Any]]] = []

    def add(self, table: Sequence[Sequence[Cell]]) -> None:
        """It adds nothing, and raises, unless all rows are whole and their words known."""
        columns = list(zip(*table, strict=True))
        if any(map(any, columns[len(self.names) :])):
            raise LookupError
        lengths = lengths_of(columns[self.roles["distance"]], self.mark, self.unit, "")
        batch = {"distance": np.where(np.isnan(lengths), np.inf, lengths)}
        for role, code in self.codes.items():
            batch[role] = np.fromiter(map(code.__getitem__, columns[self.roles[role]]), np.int32)
        self.batches.append(batch)

    def add_rows(self, rows: Sequence[Row]) -> None:
        tail, head, distance = (self.roles[role] for role in ("from", "to", "distance"))
        for row in rows:
            is_cut = len(row.cells) + row.blanks <= distance
            if is_cut or "" in (row.cell(tail), row.cell(head)) or len(row.cells) > len(self.names):
                raise InputError(f"{row.place}: needs from, to and distance, and nothing beyond")
            lengths_of([row.cell(distance)], self.mark, self.unit, row.place)
            for role, code in self.codes.items():
                if (cell := row.cell(self.roles[role])) not in code:
                    code[cell] = self._code(role, label_of(cell), row.place)
        if rows:
            self.add([[row.cell(column) for column in range(len(self.names))] for row in rows])

    def _code(self, role: str, text: str, place: str) -> int:
        if role == "unit" and self.codes[role]:
            raise InputError(f"{place}: its unit {text!r:.40} is not the first row's; use one")
        if role == "direction":
            return _sense(self.names[self.roles[role]], text)
        way_cells.check_places(len(self.places))
        return 0 if role == "unit" else self.places.setdefault(text, len(self.places))

    def ways(self) -> Ways:
        roads = {role: np.concatenate([each[role] for each in self.batches]) for role in self.roles}

        def shortest(sense: int) -> Matrix:
            """Of two roads between the same places, a charger takes the shorter."""
            direct = blank_matrix(len(self.places))
            lengths = np.where(roads.get("direction", _FORWARD) == sense, roads["distance"], np.nan)
            np.fmin.at(direct, (roads["from"], roads["to"]), lengths)
            return direct

        direct = shortest(_FORWARD)
        if says_direction := "direction" in roads:
            both = np.where(np.isnan(both := shortest(_BOTH)), both.T, both)
            direct = np.fmin(np.fmin(direct, both), shortest(_BACKWARD).T)
        return Ways(list(self.places), direct, self.unit, True, says_direction)


def _sense(name: str, text: str) -> int:
    word = re.sub(r"(?<=\w)[ _-]", "", text.casefold())
    if word in _YES + _NO:
        return _FORWARD if (word in _YES) != (simplified(name) in _TWO_WAY) else _BOTH
    if word not in _SENSES:
        raise InputError(f"{name!r} has {text!r:.40}; write yes or no, or forward or both")
    return _SENSES[word]
