"""The arrays that the search kernels work on.

Nodes 0 to n−1 are sensors and node n+j is charger j's station. Each route is a circular list
through its station. A move is journalled, so that undoing it costs no more than making it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.problem.added.intake import Added
from ceem_mc.problem.kinds import is_plain
from ceem_mc.problem.objective import Terms
from ceem_mc.problem.route_rules import Clock, Limits, Stretch, leg
from ceem_mc.problem.scaled import Floats, Ints, Scaled

NEIGHBOURS, GAPS = 48, 16
OUT = -1
# Up to so many sites, looking a leg up is quicker than working it out in space.
TABULATED = 500
Record = Any


def _record(floats: str, integers: str, indices: str = "") -> np.dtype[np.void]:
    """Indices are unsigned, as numba tests every signed one for being negative."""
    kinds = ((floats, "f8"), (integers, "i8"), (indices, "u4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# leg: the distance to next. saved, pooled, scanned: the last move that did so to this node.
_NODE = "x y most least leg", "saved pooled scanned route required"
PLANAR_NODE = _record(*_NODE, "prev next")
# A leg to a node counts `arrival` times its length: 0 at a station to which no route returns.
ANY_NODE = _record(f"z arrival {_NODE[0]}", _NODE[1], "prev next site")
# A stop that `saves` its sensor must begin by `due`. Its `least` is `to_save`, or else `to_rescue`.
ORDERED_NODE = _record(
    f"service due to_save to_rescue z arrival {_NODE[0]}", f"{_NODE[1]} saves", "prev next site"
)
ROUTE = _record("length most least penalty", "saved stops")
STRETCH = _record(" ".join(Stretch._fields), "")
# It must not begin with the fields of a STRETCH, or numba takes it for one, and warns.
ORDERED_ROUTE = _record("penalty " + " ".join(Stretch._fields), "saved stops saves")
# A step of a walk along a route, with sums from the walk's start.
STEP = _record("length most least service", "", "node")
# It also has the first charger's `Limits` and `Clock`, and serves as the objective's `Terms`. The
# second line has what steers the search, which `Lane` explains.
RUN = _record(
    " ".join(Limits._fields + Clock._fields + Terms._fields)
    + " reward prize emphasis thrift most_thrift tie target per_need"
    + " per_second_over per_second_late"
    + " strictness negligible far cost length spend shortfall best_cost",
    "sensors chargers star threatened move random saved_nodes saved_routes pooled gaps",
)


class Own(NamedTuple):
    """A charger's `Kind`. Where there are durations, its pace is only a typical one."""

    limits: Limits
    clock: Clock
    toll: float
    launch: float


# twin: the last charger before it of the same kind and place, or else itself.
CHARGER = _record(" ".join(Limits._fields + Clock._fields) + " toll launch", "twin")


class Timetable(NamedTuple):
    """Each node's stretch from the station through its stop, and from its stop on to home.

    `durations` is empty unless the instance has them.
    """

    up_to: NDArray[Any]
    onward: NDArray[Any]
    is_stale: NDArray[np.bool_]
    durations: Floats


class AddedRows(NamedTuple):
    """A user's rows. A feature's entries begin at first[charger × width + feature].

    For each charger, its part in each row: as `settled`, and in the move on `trial`.
    """

    first: Ints
    row: Ints
    weight: Floats
    width: int
    side: Floats
    penalty: Floats
    least_penalty: float
    settled: Floats
    trial: Floats
    surplus: Floats


class State(NamedTuple):
    run: NDArray[Any]
    nodes: NDArray[Any]
    routes: NDArray[Any]
    # Moves begin at these nodes and at these stations. Their `near` lists hold no others.
    focus: Ints
    stations: Ints
    near: NDArray[np.uint32]
    # Empty in space. It is None in the plane, for which numba then compiles kernels of their own,
    # a sixth quicker.
    table: Floats | None
    timetable: Timetable | None
    # None if they are all alike and `is_plain`. numba then compiles the difference away.
    chargers: NDArray[Any] | None
    added: AddedRows | None
    saved_nodes: NDArray[Any]
    saved_node_ids: NDArray[np.uint32]
    saved_routes: NDArray[Any]
    saved_route_ids: Ints
    # The anchors at which a sensor is being tried.
    places: NDArray[np.uint32]
    pool: Ints
    pool_keys: Floats
    gaps: Ints
    walks: NDArray[Any]
    step_of: Ints
    best_next: Ints


class Neighbourhood(NamedTuple):
    """Each node's nearest nodes, nearest first."""

    near: Ints
    distance: Floats

    @classmethod
    def of(cls, scaled: Scaled) -> "Neighbourhood":
        sites = np.arange(scaled.sensors + scaled.chargers)
        counted = without_twins(scaled, sites)
        near = scaled.metric.neighbours(min(NEIGHBOURS, len(counted)), counted)
        return cls(near, scaled.metric.legs(near, sites[:, None]))


def without_twins(scaled: Scaled, nodes: Ints) -> Ints:
    """Of stations that coincide, only one. They would crowd all sensors out of a neighbour list."""
    stations = nodes[nodes >= scaled.sensors]
    firsts = np.unique(scaled.metric.places(stations), return_index=True)[1]
    return np.append(nodes[nodes < scaled.sensors], stations[firsts])


def new_state(scaled: Scaled, neighbourhood: Neighbourhood, seed: int, leg: float) -> State:
    n, m = scaled.sensors, scaled.chargers
    table = scaled.ways.table
    if scaled.is_ordered and not len(table) and n + m <= TABULATED:
        table = scaled.ways.block(np.arange(n + m), np.arange(n + m))
    arrival = np.append(np.ones(n), [kind.returns or scaled.star for kind in scaled.kind_of])
    table = table * arrival if len(table) and not arrival.all() else table
    is_planar = scaled.metric.points.shape[1] == 2 and not (len(table) or scaled.is_ordered)
    nodes = np.zeros(
        n + m, ORDERED_NODE if scaled.is_ordered else PLANAR_NODE if is_planar else ANY_NODE
    )
    routes = np.zeros(m, ORDERED_ROUTE if scaled.is_ordered else ROUTE)
    for axis, values in zip("xyz", scaled.metric.points.T, strict=False):
        nodes[axis] = values
    if not is_planar:
        nodes["site"], nodes["arrival"] = np.arange(n + m), arrival
    # A user may give chargers different room at a sensor. Each has the least.
    most = np.atleast_2d(scaled.most_of(np.arange(m))).min(axis=0)
    nodes["most"][:n], nodes["least"][:n] = most, scaled.least
    nodes["required"][:n] = scaled.required
    run = np.zeros(1, RUN)
    run["sensors"], run["chargers"], run["star"] = n, m, scaled.star
    chargers = _new_chargers(scaled)
    for name in Limits._fields + Clock._fields:
        run[name] = chargers[name][0]
    for name, value in scaled.objective.terms._asdict().items():
        run[name] = value
    run["negligible"], run["far"] = scaled.negligible, scaled.ways.far
    run["threatened"] = scaled.threatened.sum()
    run["best_cost"], run["random"], run["strictness"] = np.inf, seed, 1.0
    return State(
        run=run,
        nodes=nodes,
        routes=routes,
        focus=np.arange(n + m),
        stations=np.arange(n, n + m),
        near=neighbourhood.near.astype(np.uint32),
        table=None if is_planar else table,
        timetable=_new_timetable(scaled, nodes) if scaled.is_ordered else None,
        chargers=None if is_plain(scaled.kinds) else chargers,
        added=_new_rows(scaled.added, leg) if scaled.added else None,
        saved_nodes=np.zeros_like(nodes),
        saved_node_ids=np.zeros(n + m, np.uint32),
        saved_routes=np.zeros_like(routes),
        saved_route_ids=np.zeros(m, np.int64),
        places=np.zeros(n + 4 * m + 2 * NEIGHBOURS + GAPS + 4, np.uint32),
        pool=np.zeros(n, np.int64),
        pool_keys=np.zeros(n),
        gaps=np.zeros(GAPS, np.int64),
        walks=np.zeros((2, n + 3), STEP),
        step_of=np.zeros(n + m, np.int64),
        best_next=np.zeros(n + m, np.int64),
    )


def _new_rows(added: Added, leg: float) -> AddedRows:
    rows = added.rows_with_bars()
    table, (settled, trial) = rows.by_feature, np.zeros((2, rows.chargers, len(rows)))
    entries = table.indptr.astype(np.int64), table.indices.astype(np.int64), table.data
    penalties = np.full(len(rows), 10 * leg), 0.1 * leg
    return AddedRows(*entries, rows.width, rows.side, *penalties, settled, trial, -rows.side)


def _new_chargers(scaled: Scaled) -> NDArray[Any]:
    chargers, last = np.zeros(scaled.chargers, CHARGER), dict[tuple[int, int], int]()
    for name, values in (scaled.limits._asdict() | scaled.clocks._asdict()).items():
        chargers[name] = values
    chargers["pace"] = scaled.typical_paces
    for charger, place in enumerate(scaled.ways.places(scaled.station_sites).tolist()):
        kind, own = scaled.kind_of[charger], chargers[charger]
        own["toll"], own["launch"] = kind.toll, kind.launch
        own["twin"] = last.get((id(kind), place), charger)
        last[id(kind), place] = charger
    return chargers


def _new_timetable(scaled: Scaled, nodes: NDArray[Any]) -> Timetable:
    """It also fills in the nodes' times."""
    stops, sensors = scaled.stops, nodes[: scaled.sensors]
    sensors["service"], sensors["to_rescue"] = stops.service, stops.least
    sensors["due"] = np.where(stops.to_save <= sensors["most"], stops.deadline, np.inf)
    sensors["to_save"], sensors["saves"] = stops.to_save, scaled.threatened & scaled.must_save
    nothing = np.full(len(nodes), np.array(tuple(leg(0.0, 0.0)), STRETCH))
    durations = np.zeros((0, 0))
    if scaled.times is not scaled.ways:
        durations = scaled.times.table * nodes["arrival"]
    return Timetable(nothing, nothing.copy(), np.ones(scaled.chargers, dtype=bool), durations)
