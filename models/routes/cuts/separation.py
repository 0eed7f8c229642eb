"""Rows that the master's solution breaks."""

import math

import numpy as np

from ceem_mc.ground.compiled import kernel
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.mincut import Graph, nested_cut_off_sets
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts import rows
from ceem_mc.models.routes.cuts.rows import EVERY_EDGE, EVERY_STATION, SUBSET_ROW, Cuts, Words
from ceem_mc.models.routes.cuts.support import Support
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.problem.route_rules import lacking
from ceem_mc.problem.scaled import Bools, Floats, Ints


def set_cuts(support: Support, tuning: Tuning, deadline: Deadline) -> Cuts:
    """Connectivity, floor and capacity cuts, the most violated first."""
    scaled, margin = support.fleet.scaled, tuning.least_violation
    found = [] if scaled.star else _connectivity(support, margin, deadline)
    # On a small instance the memory does as well, and leaves pricing quicker.
    is_large = scaled.sensors > tuning.large and not scaled.star
    # With time, cuts that tell stations apart slow pricing by more than they gain.
    if is_large and len(support.fleet.stations) > 1 and not scaled.is_ordered:
        cyclic = ~support.fleet.are_elementary(support.routes)
        for station in np.unique(support.routes.station[cyclic]).tolist():
            own, bits = support.at_station(station), int(rows.station_bits(station))
            found += _connectivity(own, margin, deadline, bits)
    if is_large and lacking(scaled.loosest.limits, 0.0) > 0:
        found += _floors(support, margin)
    if scaled.least.sum() > scaled.loosest.limits.budget:
        found += _capacities(support, margin)
    cuts = Cuts.none(scaled.sensors).joined(found)
    violation = support.violation(cuts)
    count = min(tuning.sets_a_round, np.count_nonzero(violation > margin))
    return cuts[np.argsort(-violation)[:count]]


def _connectivity(
    support: Support, margin: float, deadline: Deadline, stations: int = EVERY_STATION
) -> list[Cuts]:
    """All stations together are the node after the sensors."""
    sensors = len(support.visits)
    use = np.column_stack([np.triu(support.edges), 2 * support.visits - support.edges.sum(axis=1)])
    graph = Graph.undirected(sensors + 1, np.argwhere(use > 0), use[use > 0])
    home, visits = np.arange(sensors + 1) == sensors, np.append(support.visits, 0)
    sets = nested_cut_off_sets(graph, visits, home, 2 * margin, deadline)
    each = np.arange(sensors)
    return [Cuts.connectivity(np.isin(each, members), key, stations) for members, key in sets]


def _capacities(support: Support, margin: float) -> list[Cuts]:
    """In units of the largest budget. The k largest chargers together carry carried[k]."""
    scaled = support.fleet.scaled
    budgets = np.sort(scaled.limits.budget)[::-1]
    need, carried = scaled.least / budgets[0], np.cumsum([1e-7, *budgets / budgets[0]])
    sets = _crowded_sets(support.edges, support.visits, need, carried, float(margin))
    return [
        Cuts.capacity(members, float(np.searchsorted(carried, need[members].sum())))
        for members in np.unique(sets[sets.any(axis=1)], axis=0)
    ]


def _floors(support: Support, margin: float) -> list[Cuts]:
    """Routes that stay within a cluster cannot be more than it has the least floor for."""
    fleet, scaled, routes, found = support.fleet, support.fleet.scaled, support.routes, []
    clusters, stations = fleet.clusters.members, np.arange(len(fleet.stations))
    outside = ~clusters[:, routes.stops]
    outside[:, routes.followed + 1] &= ~outside[:, routes.followed]
    weights = (routes.station[:, None] == stations) * support.weights[:, None]
    staying = fleet.sizes - outside @ weights[routes.owner]
    least = scaled.loosest.limits
    floors = np.floor(clusters @ np.minimum(scaled.most, least.floor) / lacking(least, 0.0) + 1e-7)
    for cluster in np.flatnonzero(np.maximum(staying, 0).sum(axis=1) > floors + margin):
        own = staying[cluster] > 1e-6
        bits = int(np.bitwise_or.reduce(rows.station_bits(stations[own])))
        found.append(Cuts.floor(clusters[cluster], bits, fleet.sizes[own].sum() - floors[cluster]))
    return found


@kernel
def _crowded_sets(
    edges: Floats, visits: Floats, need: Floats, carried: Floats, margin: float
) -> Bools:
    """From each sensor, a set grows by whichever is most tied to it. Returns each one's worst
    stage: where it is entered least for the chargers that its rescues need.
    """
    sensors = len(visits)
    sets = np.zeros((sensors, sensors), np.bool_)
    for seed in range(sensors):
        inside, ties = np.zeros(sensors, np.bool_), np.zeros(sensors)
        entries, needed, chargers, worst, newest = 0.0, 0.0, 0, margin, seed
        while newest >= 0:
            entries, needed = entries + visits[newest] - ties[newest], needed + need[newest]
            inside[newest] = True
            ties += edges[newest]
            while chargers < len(carried) and carried[chargers] < needed:
                chargers += 1
            if chargers - entries > worst:
                worst, sets[seed] = chargers - entries, inside
            newest, best = -1, -math.inf
            for other in range(sensors):
                gain = ties[other] - visits[other] + need[other]
                if not inside[other] and ties[other] > 1e-6 and gain > best:
                    newest, best = other, gain
    return sets


@kernel
def _overloaded_threes(
    counts: Ints, weights: Floats, apart: Floats, margin: float
) -> list[tuple[float, int, int, int]]:
    """`counts` has a row for each sensor and a column for each route. Close sensors come first."""
    sensors, together = len(counts), np.zeros((len(counts), len(counts)))
    for route in range(len(weights)):
        own = np.flatnonzero(counts[:, route])
        for one in own:
            for other in own:
                together[one, other] += weights[route]
    found = [(0.0, 0, 0, 0)][:0]
    for i in range(sensors):
        for j in range(i + 1, sensors):
            if not margin < together[i, j] < 1 - margin:
                continue
            for k in range(j + 1, sensors):
                if together[i, j] + together[i, k] + together[j, k] > 1 + margin:
                    load = 0.0
                    for route in range(len(weights)):
                        visits = counts[i, route] + counts[j, route] + counts[k, route]
                        load += weights[route] * (visits >> 1)
                    if load > 1 + margin:
                        found.append(((apart[i, j] + apart[i, k] + apart[j, k]) - load, i, j, k))
    found.sort()
    return found


def subset_row_cuts(
    support: Support, known: Cuts, count: int, leg: float, tuning: Tuning, *, whole_memory: bool
) -> Cuts:
    """With no sensor in too many of them."""
    routes, sensors = support.routes, len(support.visits)
    counts = np.zeros((sensors, len(routes)), np.int64)
    np.add.at(counts, (routes.stops, routes.owner), 1)
    # A wide cut needs a long memory, which slows pricing down.
    apart = support.fleet.between * (0 if whole_memory else tuning.spread_penalty / leg)
    uses = np.zeros(sensors)
    found: list[Cuts] = []
    overloaded = _overloaded_threes(counts, support.weights, apart, float(tuning.least_violation))
    for _, *three in overloaded[: 100 * count]:
        if len(found) < count and uses[three].max() < 1 + 4 * count / sensors:
            uses[three] += 1
            same = (known.kind == SUBSET_ROW) & known.members[:, three].all(axis=1)
            memory = np.bitwise_or.reduce(known.memory[same])
            memory |= EVERY_EDGE if whole_memory else _memory(routes, counts, three)
            found.append(Cuts.subset_row(three, memory))
    return Cuts.none(sensors).joined(found)


def _memory(routes: Routes, counts: Ints, three: list[int]) -> Words:
    """The edges among the three, and the fewest that let these routes count their pairs in full.

    It also has those that skip a stop, as the next routes would otherwise escape the row by them.
    """
    sensors, corners = len(counts), np.array(three)
    memory = rows.memory_of(sensors, corners, np.roll(corners, 1))
    is_member = np.isin(np.arange(sensors), corners)
    for route in np.flatnonzero(counts[three].sum(axis=0) >= 2):
        path = routes.stops[routes.first[route] : routes.first[route + 1]]
        met, grown = np.cumsum(is_member[path]), []
        # With an odd number of visits, either the first or the last goes unpaired.
        for parity in {1, 1 - met[-1] % 2}:
            legs = np.flatnonzero((met % 2 == parity) & (met > 0) & (met < met[-1]))
            pairs = legs[:-1][np.diff(legs) == 1]
            ends = path[np.append(legs, pairs)], path[np.append(legs + 1, pairs + 2)]
            grown.append(memory | rows.memory_of(sensors, *ends))
        memory = min(grown, key=lambda words: int(np.bitwise_count(words).sum()))
    return memory
