"""A file of distances between named places: a labelled square table, or from,to,distance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ceem_mc.formats.bytes.limits import MOST_PLACES
from ceem_mc.formats.cells.grid import Grid, Row, as_text
from ceem_mc.formats.cells.numerals import Cell, Mark, decimal_mark, is_numeral, parse_number
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.framing import is_comment, tell_skipped
from ceem_mc.formats.roles.names import (
    STATION_RANK,
    Vocabulary,
    candidates,
    match_header,
    simplified,
)
from ceem_mc.formats.roles.symmetry import settled
from ceem_mc.ground.errors import InputError, checked_number
from ceem_mc.ground.wording import quoted
from ceem_mc.problem.distances import Matrix, check_sites

_COLUMNS: Vocabulary = {
    "from": ({"from", "fromid", "fromnode", "source", "src", "origin", "start", "u", "i", "a"},),
    "to": ({"to", "toid", "tonode", "target", "dst", "destination", "end", "v", "j", "b"},),
    "distance": ({"distance", "dist", "length", "d"}, {"cost", "weight", "metres", "meters"}),
}
_NO_WAY = {"", "-", "–", "x", "na", "n/a", "nan", "null", "none", "inf", "infinity", "∞"}


class Roads(NamedTuple):
    places: list[str]
    direct: Matrix
    is_list: bool


def read_roads(grid: Grid, options: ReadOptions, tell: Tell) -> Roads:
    # A square table's corner may well be a # alone.
    comments = [row for row in grid.rows if is_comment(row) and row.cells[0] != "#"]
    tell_skipped(comments, "comment", tell)
    skipped = {row.number for row in comments}
    rows = [row for row in grid.rows if row.number not in skipped]
    if not rows:
        raise InputError("is empty")
    labels = _square_labels(rows)
    data = rows[1:] if labels else rows
    cells = ((row.place, cell) for row in data for cell in row.cells[1:])
    mark = options.decimal or decimal_mark(cells, dots_are_decimal=grid.separator != ";")
    if labels:
        if grid.separator == " ":
            _check_no_gaps(data)
        roads = _square(labels, data, mark, options.one_way, tell)
    else:
        roads = _listed(rows, mark, options.one_way, tell)
    return roads._replace(direct=settled(roads.direct, roads.places, options.symmetric, tell))


def _square_labels(rows: list[Row]) -> list[str]:
    """The column labels, if they are the rows' too. The corner may be blank, named or missing."""
    header, down = [as_text(c) for c in rows[0].cells], [as_text(r.cells[0]) for r in rows[1:]]
    across = header[max(0, len(header) - len(down)) :]
    is_square = len(header) - len(down) in (0, 1) and sorted(across) == sorted(down)
    return across if is_square else []


def _check_no_gaps(rows: list[Row]) -> None:
    """Between spaces a blank cell cannot be seen, so only a lower triangle may have short rows."""
    widths = [len(row.cells) - 1 for row in rows]
    if widths not in ([len(rows)] * len(rows), list(range(1, len(rows) + 1))):
        short = next(row for row in rows if len(row.cells) != len(rows) + 1)
        raise InputError(
            f"row {short.number} has {len(short.cells) - 1} distances, not {len(rows)}; "
            "write - where there is no direct way"
        )


def _distance(cell: Cell, mark: Mark) -> float:
    if isinstance(cell, str) and cell.casefold() in _NO_WAY:
        return np.inf
    return checked_number("a distance", parse_number("a distance", cell, mark), least=0)


def _blank(count: int) -> Matrix:
    if count > MOST_PLACES:
        raise InputError(f"names {count:,} places, beyond the limit of {MOST_PLACES:,}")
    return np.full((count, count), np.inf)


def _square(labels: list[str], rows: list[Row], mark: Mark, one_way: bool, tell: Tell) -> Roads:
    place = {label: number for number, label in enumerate(labels)}
    if len(place) < len(labels):
        raise InputError(f"the label {max(labels, key=labels.count)!r} is repeated")
    direct = _blank(len(labels))
    for row in rows:
        own = place[as_text(row.cells[0])]
        with located(f"row {row.number}"):
            if len(row.cells) > len(labels) + 1:
                raise InputError(f"has {len(row.cells) - 1} distances for {len(labels)} labels")
            direct[own, : len(row.cells) - 1] = [_distance(cell, mark) for cell in row.cells[1:]]
            if 0 < direct[own, own] < np.inf:
                raise InputError(f"puts {labels[own]!r} {direct[own, own]:g} from itself")
    given = direct < np.inf
    is_triangle = not (one_way or (np.triu(given, 1).any() and np.tril(given, -1).any()))
    tell(f"read as a {'triangular' if is_triangle else 'square'} table of {len(labels)} places")
    np.fill_diagonal(direct, 0)
    return Roads(labels, np.minimum(direct, direct.T) if is_triangle else direct, False)


def _listed(rows: list[Row], mark: Mark, one_way: bool, tell: Tell) -> Roads:
    header = [as_text(cell) for cell in rows[0].cells]
    if len(candidates(header, _COLUMNS)) == len(_COLUMNS):
        roles, rows = match_header(header, _COLUMNS, "rename one"), rows[1:]
        if unused := [name for column, name in enumerate(header) if column not in roles.values()]:
            tell(f"ignored {quoted(unused)}")
    elif len(header) == 3 and is_numeral(header[2]) and header[0]:
        roles = {"from": 0, "to": 1, "distance": 2}
    else:
        raise InputError(
            "is neither a square table with the same labels across and down, nor a list with the "
            "columns from, to and distance"
        )
    place: dict[str, int] = {}
    ways = []
    for row in rows:
        with located(f"row {row.number}"):
            ends = [as_text(row.cell(roles[end])) for end in ("from", "to")]
            if not all(ends) or len(row.cells) > len(header) or row.cell(roles["distance"]) == "":
                raise InputError(
                    "needs from, to and distance, and no more cells than the first row"
                )
            one, other = (place.setdefault(end, len(place)) for end in ends)
            ways.append((one, other, _distance(row.cell(roles["distance"]), mark)))
    direct = _blank(len(place))
    is_listed = np.zeros(direct.shape, dtype=bool)
    for one, other, length in ways:
        # Of two roads between the same places, a charger takes the shorter.
        direct[one, other], is_listed[one, other] = min(direct[one, other], length), True
    np.fill_diagonal(direct, 0)
    once = np.count_nonzero(is_listed & ~is_listed.T)
    serve = "that alone" if one_way else "both" + ", unless --one-way is set" * bool(once)
    tell(
        f"read as a list of {len(ways):,} ways; the {once:,} listed in one direction serve {serve}"
    )
    return Roads(list(place), np.where(is_listed | one_way, direct, direct.T), True)


def between_sites(
    roads: Roads, sensors: Sequence[str], stations: Sequence[str | None], tell: Tell
) -> Matrix:
    """Direct distances over the sensors and then the stations. Other places are junctions."""
    place = {label: number for number, label in enumerate(roads.places)}
    homes = [_station_label(n, name, len(stations), place) for n, name in enumerate(stations, 1)]
    if shared := set(homes) & set(sensors):
        raise InputError(f"{shared.pop()!r} names both a sensor and a station")
    names = [*sensors, *homes]
    absent = [name for name in sensors if name not in place]
    junctions = sorted(set(place) - set(names), key=place.__getitem__)
    if absent and (junctions or not roads.is_list):
        other = f", but has {quoted(junctions)}; do the ids match?" if junctions else ""
        raise InputError(f"lacks the sensors {quoted(absent)}{other}")
    check_sites(len(names))
    present = [number for number, name in enumerate(names) if name in place]
    sites = [place[names[number]] for number in present]
    known = roads.direct[sites]
    if junctions:
        tell(f"{len(junctions):,} other places serve as junctions: {quoted(junctions)}")
        ends = np.nonzero(roads.direct < np.inf)
        graph = sparse.csr_array((roads.direct[ends], np.array(ends, np.int32)), roads.direct.shape)
        known = dijkstra(graph, indices=sites)
    direct = _blank(len(names))
    direct[np.ix_(present, present)] = known[:, sites]
    np.fill_diagonal(direct, 0)
    # The two directions sum the same path in opposite orders.
    return np.minimum(direct, direct.T) if (roads.direct == roads.direct.T).all() else direct


def _station_label(number: int, name: str | None, count: int, place: dict[str, int]) -> str:
    usual = [label for label in place if count == 1 and simplified(label) in STATION_RANK]
    for label in (name, f"c{number}", *usual[: len(usual) == 1]):
        if label in place:
            return str(label)
    raise InputError(f"lacks the station {name or f'c{number}'!r}")
