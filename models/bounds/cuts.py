"""Inequalities for the two-index tour LP, and their separation.

Nodes are the sensors, then the stations. x is on edges, y on nodes (visited, or at work), and
waste on sensors (room that is left unfilled). δ(S) is the sum of x over edges that leave S.
The budget is the fleet's largest, and the floor its least.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.mincut import Graph, nested_cut_off_sets, source_side
from ceem_mc.problem.scaled import Bools, Floats, Ints, Scaled

MARGIN = 1e-3


@dataclass(frozen=True)
class Cut:
    """δ(members) + visits·y[members] + waste × Σ waste[members] + extra ≥ right_side.

    `extra` holds sets of nodes, each with a factor on the sum of x over the edges within it.
    """

    members: Ints
    visits: Floats
    right_side: float
    waste: float = 0.0
    extra: tuple[tuple[Ints, float], ...] = ()


@dataclass(frozen=True)
class Point:
    ends: Ints
    x: Floats
    y: Floats
    waste: Floats

    def violation(self, cut: Cut) -> float:
        inside = np.zeros(len(self.y), dtype=bool)
        inside[cut.members] = True
        leaving = self.x @ (inside[self.ends[:, 0]] != inside[self.ends[:, 1]])
        wasted = cut.waste * self.waste[cut.members].sum()
        extra = sum(
            f * self.x[np.isin(self.ends, nodes).all(axis=1)].sum() for nodes, f in cut.extra
        )
        left_side = leaving + cut.visits @ self.y[cut.members] + wasted + extra
        return float(cut.right_side - left_side)


def violated_cuts(scaled: Scaled, point: Point, deadline: Deadline) -> list[Cut]:
    n = scaled.sensors
    stations = np.arange(len(point.y)) >= n
    graph = Graph.undirected(len(stations), point.ends, point.x)
    cuts = [
        _connectivity(members, key)
        for members, key in [
            *_overused_edges(point, n),
            *_subtours(graph, point, stations, deadline),
        ]
    ]
    most = np.append(scaled.most, np.zeros(scaled.chargers))
    energy = [*_budget_cuts(scaled, point, most), *_floor_cuts(scaled, point, graph, most)]
    for station in range(n, len(most)):
        if not deadline.expired:
            energy += _own_station_cuts(scaled, point, most, station)
    return cuts + [cut for cut in energy if point.violation(cut) > 10 * MARGIN]


def _connectivity(members: Ints, key: int) -> Cut:
    """A set without a station is entered and left if any of it is visited: δ(S) ≥ 2·y[key]."""
    return Cut(members, np.where(members == key, -2.0, 0.0), 0.0)


def _overused_edges(point: Point, sensors: int) -> Iterator[tuple[Ints, int]]:
    ends = point.ends
    over = (point.x > point.y[ends].min(axis=1) + MARGIN) & (ends.max(axis=1) < sensors)
    for pair in ends[over]:
        yield pair, int(pair[point.y[pair].argmax()])


def _subtours(
    graph: Graph, point: Point, stations: Bools, deadline: Deadline
) -> Iterator[tuple[Ints, int]]:
    """Pairs are left to `_overused_edges`."""
    found = nested_cut_off_sets(graph, np.where(stations, 0.0, point.y), stations, MARGIN, deadline)
    return ((members, key) for members, key in found if len(members) > 2)


def _budget_cuts(scaled: Scaled, point: Point, most: Floats) -> Iterator[Cut]:
    """What is charged in S comes from its own stations or is carried in, a budget each time:

    budget × (stations in S + δ(S)/2) ≥ charged in S.
    """
    rate = 2 / scaled.loosest.limits.budget
    gain = rate * (most * point.y - point.waste)
    gain[scaled.sensors :] = -2.0
    for members in _richest_sets(point, gain):
        stations = np.count_nonzero(members >= scaled.sensors)
        yield Cut(members, -rate * most[members], -2.0 * stations, waste=rate)


def _floor_cuts(scaled: Scaled, point: Point, graph: Graph, most: Floats) -> Iterator[Cut]:
    """A charger stationed in S finds its floor there, or leaves S:

    floor × (stations in S − δ(S)/2) ≤ Σ most·y over S.
    """
    if not (floor := scaled.loosest.limits.floor):
        return
    n, rate = scaled.sensors, 2 / floor
    gain = -rate * most * point.y
    gain[n:] = 2.0
    candidates = list(_richest_sets(point, gain))
    for station in range(n, len(gain)):
        others = np.arange(len(gain)) >= n
        others[station] = False
        side = source_side(graph, station, others, 2 - MARGIN)
        if side is not None:
            candidates.append(np.flatnonzero(side))
    for members in candidates:
        stations = np.count_nonzero(members >= n)
        yield Cut(members, rate * np.minimum(most[members], floor), 2.0 * stations)
        # Only whole chargers can stay inside.
        staying = np.floor(most[members].sum() / floor + 1e-9)
        yield Cut(members, np.zeros(len(members)), 2.0 * (stations - staying))


def _own_station_cuts(scaled: Scaled, point: Point, most: Floats, station: int) -> Iterator[Cut]:
    """A route never touches another charger's station, so edges to those cannot carry it."""
    if not (floor := scaled.limits.floor[station - scaled.sensors]):
        return
    nodes = len(most)
    others = np.setdiff1d(np.arange(scaled.sensors, nodes), station)
    usable = ~np.isin(point.ends[:, 1], others)
    own = Point(point.ends[usable], point.x[usable], point.y, point.waste)

    def without_others(members: Ints) -> tuple[tuple[Ints, float], ...]:
        return (members, 1.0), (np.append(members, others), -1.0)

    # No path from station to station: a route that enters a set by an edge leaves by another.
    for edge in np.flatnonzero(own.ends[:, 1] == station):
        sensor = int(own.ends[edge, 0])
        if most[sensor] < floor:
            graph = Graph.undirected(nodes, own.ends, own.x * (np.arange(len(own.x)) != edge))
            side = source_side(graph, sensor, np.arange(nodes) == station, own.x[edge] - MARGIN)
            if side is not None:
                members = np.flatnonzero(side)
                extra = (*without_others(members), (own.ends[edge], -2.0))
                yield Cut(members, np.zeros(len(members)), 0.0, extra=extra)
    # The floor cut for this station alone. A lower rate finds the larger sets that round well.
    rate = 2 / floor
    for weight in (1.0, 0.3):
        gain = -weight * rate * most * point.y
        gain[station] = 100.0
        for members in (each for each in _richest_sets(own, gain) if station in each):
            could_stay = most[members].sum() >= floor
            visits = rate * np.minimum(most[members], floor) * could_stay
            yield Cut(members, visits, 2.0, extra=without_others(members))


def _richest_sets(point: Point, gain: Floats) -> Iterator[Ints]:
    """The connected parts of the set that maximises Σ gain − δ."""
    nodes = len(gain)
    terminals = np.column_stack([np.arange(nodes), np.where(gain > 0, nodes, nodes + 1)])
    ends, capacity = np.vstack([point.ends, terminals]), np.concatenate([point.x, np.abs(gain)])
    side = source_side(
        Graph.undirected(nodes + 2, ends, capacity), nodes, np.arange(nodes + 2) > nodes
    )
    assert side is not None
    inner = point.ends[side[point.ends].all(axis=1)]
    links = sparse.coo_array((np.ones(len(inner)), tuple(inner.T)), shape=(nodes, nodes))
    part = connected_components(links, directed=False)[1]
    for each in np.unique(part[side[:nodes]]):
        yield np.flatnonzero(part == each)
