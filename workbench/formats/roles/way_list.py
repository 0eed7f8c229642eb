"""A list of roads: from, to, and a distance, a time or both. It may have millions of rows."""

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
from ceem_mc.formats.roles.names import WAY_COLUMNS, candidates, match_header, simplified
from ceem_mc.formats.roles.way_cells import (
    Ways,
    blank_matrix,
    is_entry,
    label_of,
    lengths_of,
    time_named,
)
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


def heads_a_list(names: list[str]) -> bool:
    roles = candidates(names, WAY_COLUMNS)
    return {"from", "to"} <= set(roles) and ("distance" in roles or any(map(time_named, names)))


def ways_of_list(grid: Grid, start: int, more: Lines, mark: Mark | None, tell: Tell) -> list[Ways]:
    """The list's rows begin at `start` in the grid, under its header, and go on in `more`."""
    names = grid.header or ["from", "to", "distance"]
    roles, header = _roles(names, tell), Row(0, [*names])
    tail, head = roles["from"], roles["to"]
    columns = {role: roles.pop(role) for role in ("distance", "time") if role in roles}

    def is_way(row: Row) -> bool:
        has_ends = row.cell(tail) not in ("", "#", "-") and row.cell(head) != ""
        has_entries = all(is_entry(row.cell(column)) for column in columns.values())
        return has_ends and len(row.cells) == len(names) and has_entries

    rows, units, notes = body_under(header, grid.rows[start:], tell, is_way)
    if not rows:
        raise InputError("lists no distances")
    entries = [[row.cell(column) for column in columns.values()] for row in rows]
    mark = mark or way_cells.mark_of(grid, rows, entries)
    if "unit" in roles:
        units = [label_of(rows[0].cell(roles["unit"]))] * len(names)
    titles = [row for row in grid.rows[:start] if row.texts != names]
    # Alone, a distance or a cost may turn out to be a time.
    kinds = {"time": "time", "distance": "length" * ("time" in columns)}
    measures = {}
    for role, column in columns.items():
        headings = [names[column], with_units(names, units)[column]]
        first = [r.cell(column) for r in rows]
        measures[column] = way_cells.unit_in(headings, titles, notes, first, kinds[role])
    roads = _Roads(names, roles, mark, measures)
    roads.add_rows(rows)
    while batch := list(itertools.islice(more, _BATCH)):
        try:
            roads.add([cells for _, cells in batch])
        except (LookupError, ValueError):
            roads.add_rows(body_under(header, list(tidy_rows(batch)), tell, is_way)[0])
    return roads.ways()


def _roles(names: list[str], tell: Tell) -> dict[str, int]:
    roles = match_header(names, _COLUMNS, "rename one")
    if not heads_a_list(names):
        raise InputError(f"needs from, to and distance or time, but has {quoted(names)}")
    for column in (n for n, name in enumerate(names) if time_named(name)):
        if (first := roles.setdefault("time", column)) != column:
            both = quoted([names[first], names[column]])
            raise InputError(f"the columns {both} could each be the time; rename one")
    if unused := [name for n, name in enumerate(names) if name and n not in roles.values()]:
        tell(f"ignored {quoted(unused)}")
    if back := [name for name in unused if _WAY_BACK.search(simplified(name))]:
        raise InputError(f"has the way back under {back[0]!r}; give it a row of its own")
    return roles


class _Roads:
    """Those read so far, as arrays. `codes` has the number that stands for each word seen.

    `measures` has the unit of each column of numbers, and `roles` the other columns.
    """

    def __init__(
        self, names: list[str], roles: dict[str, int], mark: Mark, measures: dict[int, Unit]
    ) -> None:
        self.names, self.roles, self.mark, self.measures = names, roles, mark, measures
        self.places: dict[str, int] = {}
        self.codes = {role: dict[Cell, int]() for role in roles}
        self.codes["to"] = self.codes["from"]
        self.batches: list[dict[str, NDArray[Any]]] = []

    def add(self, table: Sequence[Sequence[Cell]]) -> None:
        """It adds nothing, and raises, unless all rows are whole and their words known."""
        columns = list(zip(*table, strict=True))
        if any(map(any, columns[len(self.names) :])):
            raise LookupError
        numbers = np.transpose(
            [lengths_of(columns[n], self.mark, u, "") for n, u in self.measures.items()]
        )
        is_number = np.isfinite(numbers)
        if (is_half := np.isnan(numbers).any(axis=1) & is_number.any(axis=1)).any():
            ends = [label_of(table[is_half.argmax()][self.roles[end]]) for end in ("from", "to")]
            raise InputError(
                f"the road {quoted(ends)} needs both its length and its time, or - for no road"
            )
        batch = {"numbers": np.where(is_number.all(axis=1, keepdims=True), numbers, np.inf)}
        for role, code in self.codes.items():
            batch[role] = np.fromiter(map(code.__getitem__, columns[self.roles[role]]), np.int32)
        self.batches.append(batch)

    def add_rows(self, rows: Sequence[Row]) -> None:
        tail, head = self.roles["from"], self.roles["to"]
        for row in rows:
            is_cut = len(row.cells) + row.blanks <= max(self.measures)
            if is_cut or "" in (row.cell(tail), row.cell(head)) or len(row.cells) > len(self.names):
                raise InputError(f"{row.place}: needs from, to and distance, and nothing beyond")
            for column, unit in self.measures.items():
                lengths_of([row.cell(column)], self.mark, unit, row.place)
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

    def ways(self) -> list[Ways]:
        roads = {key: np.concatenate([b[key] for b in self.batches]) for key in self.batches[0]}

        def shortest(numbers: Matrix, sense: int) -> Matrix:
            """Of two roads between the same places, a charger takes the shorter."""
            direct = blank_matrix(len(self.places))
            own = np.where(roads.get("direction", _FORWARD) == sense, numbers, np.nan)
            np.fmin.at(direct, (roads["from"], roads["to"]), own)
            return direct

        tables = []
        for numbers, unit in zip(roads["numbers"].T, self.measures.values(), strict=True):
            direct = shortest(numbers, _FORWARD)
            if says_direction := "direction" in roads:
                both = np.where(np.isnan(both := shortest(numbers, _BOTH)), both.T, both)
                direct = np.fmin(np.fmin(direct, both), shortest(numbers, _BACKWARD).T)
            tables.append(Ways(list(self.places), direct, unit, True, says_direction))
        return tables


def _sense(name: str, text: str) -> int:
    word = re.sub(r"(?<=\w)[ _-]", "", text.casefold())
    if word in _YES + _NO:
        return _FORWARD if (word in _YES) != (simplified(name) in _TWO_WAY) else _BOTH
    if word not in _SENSES:
        raise InputError(f"{name!r} has {text!r:.40}; write yes or no, or forward or both")
    return _SENSES[word]
