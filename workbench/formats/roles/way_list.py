"""A list of distances, with the columns from, to and distance. It may have millions of rows."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ceem_mc.formats.cells.delimited import Lines
from ceem_mc.formats.cells.grid import Grid, Row, tidy_rows
from ceem_mc.formats.cells.numerals import Cell, Mark
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles import way_cells
from ceem_mc.formats.roles.framing import body_under, with_units
from ceem_mc.formats.roles.names import WAY_COLUMNS, match_header, simplified
from ceem_mc.formats.roles.way_cells import Ways, blank_matrix, is_entry, label_of, lengths_of
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import quoted
from ceem_mc.problem.distances import Matrix

_BATCH = 20_000
_ONE_WAY = {"oneway", "isoneway", "directed", "isdirected", "direction"}
_TWO_WAY = {"twoway", "istwoway", "bothways", "bidirectional", "isbidirectional"}
_COLUMNS = {**WAY_COLUMNS, "direction": (_ONE_WAY | _TWO_WAY,), "unit": ({"unit", "units"},)}
_WAY_BACK = re.compile("(reverse|return|back).*(cost|length|dist)|(cost|length|dist).*back")
_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0", "")
_FORWARD, _BOTH, _BACKWARD = 1, 0, -1
_SENSES = {"forward": _FORWARD, "oneway": _FORWARD, "both": _BOTH, "twoway": _BOTH}
_SENSES |= dict.fromkeys(("backward", "reverse", "-1"), _BACKWARD)


def ways_of_list(
    grid: Grid,
    header: Row | None,
    titles: Sequence[Row],
    more: Lines,
    mark: Mark | None,
    tell: Tell,
) -> Ways:
    """`grid` has the first rows under the header, and `more` the rest."""
    names = header.texts if header else ["from", "to", "distance"]
    roles = _roles(names, tell)
    tail, head, column = roles["from"], roles["to"], roles["distance"]

    def is_way(row: Row) -> bool:
        has_ends = row.cell(tail) not in ("", "#", "-") and row.cell(head) != ""
        return has_ends and len(row.cells) == len(names) and is_entry(row.cell(column))

    rows, units, asides = body_under(header, grid.rows, tell, is_way)
    if not rows:
        raise InputError("lists no distances")
    mark = mark or way_cells.mark_of(grid, rows, [[row.cell(column)] for row in rows])
    roads = _Roads(names, roles, mark)
    roads.add_rows(rows)
    while batch := list(itertools.islice(more, _BATCH)):
        try:
            roads.add([cells for _, cells in batch])
        except (LookupError, ValueError):
            rows, _, notes = body_under(header, list(tidy_rows(batch)), tell, is_way)
            roads.add_rows(rows)
            asides += notes
    if len(stated := list(map(label_of, roads.spellings["unit"]))) > 1:
        raise InputError(f"mixes the units {quoted(stated)}; convert them to one")
    unit = way_cells.unit_in(
        [with_units(names, stated * len(names) or units)[column]], [*titles, *asides]
    )
    return Ways(*roads.table(), unit, is_list=True, says_direction="direction" in roles)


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
    """Those read so far, as arrays. A cell that is no length is kept as its spelling's number."""

    def __init__(self, names: list[str], roles: dict[str, int], mark: Mark) -> None:
        self.names, self.roles, self.mark = names, roles, mark
        places: dict[Cell, int] = {}
        self.spellings = {"from": places, "to": places, "direction": {}, "unit": {}}
        self.worded = {role: column for role, column in roles.items() if role != "distance"}
        self.batches: list[dict[str, Matrix]] = []

    def add(self, table: Sequence[Sequence[Cell]]) -> None:
        """It adds nothing, and raises, unless all rows are whole and their spellings known."""
        columns = [cells for _, cells in zip(self.names, zip(*table, strict=True), strict=True)]
        batch = {
            role: np.fromiter(map(self.spellings[role].__getitem__, columns[column]), np.int32)
            for role, column in self.worded.items()
        }
        lengths = lengths_of(columns[self.roles["distance"]], self.mark, "")
        self.batches.append({**batch, "distance": np.where(np.isnan(lengths), np.inf, lengths)})

    def add_rows(self, rows: Sequence[Row]) -> None:
        tail, head, distance = (self.roles[role] for role in ("from", "to", "distance"))
        for row in rows:
            is_cut = (
                "" in (row.cell(tail), row.cell(head)) or len(row.cells) + row.blanks <= distance
            )
            if is_cut or len(row.cells) > len(self.names):
                raise InputError(f"{row.place}: needs from, to and distance, and nothing beyond")
            lengths_of([row.cell(distance)], self.mark, row.place)
            for role, column in self.worded.items():
                self.spellings[role].setdefault(row.cell(column), len(self.spellings[role]))
        way_cells.check_places(len(self.spellings["from"]))
        if rows:
            self.add([[row.cell(column) for column in range(len(self.names))] for row in rows])

    def table(self) -> tuple[list[str], Matrix]:
        roads = {role: np.concatenate([each[role] for each in self.batches]) for role in self.roles}
        labels = list(map(label_of, self.spellings["from"]))
        place = {label: n for n, label in enumerate(dict.fromkeys(labels))}
        own = np.array([place[label] for label in labels])

        def shortest(chosen: Matrix | slice) -> Matrix:
            """Of two roads between the same places, a charger takes the shorter."""
            direct, ends = (
                blank_matrix(len(place)),
                (own[roads[end][chosen]] for end in ("from", "to")),
            )
            np.fmin.at(direct, tuple(ends), roads["distance"][chosen])
            return direct

        if "direction" not in roads:
            return list(place), shortest(slice(None))
        name = self.names[self.roles["direction"]]
        sense = np.array([_sense(name, cell) for cell in self.spellings["direction"]])[
            roads["direction"]
        ]
        both = shortest(sense == _BOTH)
        one_way = np.fmin(shortest(sense == _FORWARD), shortest(sense == _BACKWARD).T)
        return list(place), np.fmin(one_way, np.where(np.isnan(both), both.T, both))


def _sense(name: str, cell: Cell) -> int:
    word = re.sub(r"(?<=\w)[ _-]", "", label_of(cell).casefold())
    if word in _YES + _NO:
        return _FORWARD if (word in _YES) != (simplified(name) in _TWO_WAY) else _BOTH
    if word not in _SENSES:
        raise InputError(
            f"{name!r} has {cell!r:.40}; write yes or no, or forward, backward or both"
        )
    return _SENSES[word]
