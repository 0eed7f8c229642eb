"""Enumerate a station's true routes within a limit (Baldacci, Christofides and Mingozzi, 2008).

Some optimal plan has no route that is longer than need be, and no stop that adds nothing. Routes
that have either are left out, whatever the duals say of them. Without time, the order of a set
changes only its length, and once a route is full only a rescue adds anything. Of equally long
orders one is kept, unless a branch has told them apart. A user's constraints may void either
argument, and those routes then stay.
"""

import math
from typing import NamedTuple

import numpy as np

from ceem_mc.ground.compiled import inlined_kernel, lean_kernel
from ceem_mc.models.routes.pricing import elementary
from ceem_mc.models.routes.pricing.elementary import TIE, Paths
from ceem_mc.models.routes.pricing.networks import Networks
from ceem_mc.models.routes.pricing.untimed.labels import cost_at_home, extend
from ceem_mc.models.routes.pricing.untimed.network import Network, layer_of
from ceem_mc.models.routes.pricing.untimed.ways import Ways, finishes
from ceem_mc.problem.scaled import Bools, Floats, Ints


class Travel(NamedTuple):
    """The true lengths of the `arcs`, each with the stop at its head, and of the `paths`."""

    arcs: Floats
    paths: Floats
    merges_ties: bool


def needed_paths(
    networks: Networks, station: int, net: Network, ways: Ways, paths: Paths, limit: float
) -> tuple[int, Ints | None]:
    """How many were made, and those that are such routes, if all fit. The network is backward, so
    its rows are the arcs out of each sensor.
    """
    fleet, scaled, merge_ties = networks.fleet, networks.scaled, not networks.region.order_matters
    net = net._replace(sensors=net.sensors._replace(least=scaled.least))
    tails, heads = np.repeat(np.arange(scaled.sensors + 1), np.diff(net.arcs.first)), net.arcs.other
    legs = np.vstack([fleet.toll[station] * fleet.between, fleet.home[station]])
    arcs = legs[tails, heads] + fleet.at_stop[station, heads]
    travel = Travel(arcs, np.zeros(len(paths.home)), merge_ties)
    count = _enumerate_paths(
        net, ways, paths, travel, scaled.required | (not scaled.stops_may_go), limit
    )
    if count < 0:
        return len(paths.home), None
    ends = 1 + np.flatnonzero(paths.home[1:count] <= limit)
    length = travel.paths[ends] + fleet.home[station, paths.labels["sensor"][ends]]
    order = np.lexsort((length, *paths.visited[ends].T))
    ends, length = ends[order], length[order]
    first = paths.first_of_set(ends)
    is_needed = first == np.arange(len(ends)) if merge_ties else length <= length[first] * (1 + TIE)
    return count, ends[is_needed]


@inlined_kernel
def _is_needed(paths: Paths, travel: Floats, count: int, level: int, merge_ties: bool) -> bool:
    """Whether labels[count] must stand beside its twins. It takes a longer one's place."""
    slot, new = elementary.first_slot(paths, count), paths.labels[count]
    while paths.slots[slot] >= level:
        other = paths.slots[slot]
        if elementary.are_twins(paths, other, count):
            old, longer = paths.labels[other], travel[count] - travel[other]
            if longer < -TIE * travel[count]:
                paths.labels[other], travel[other] = new, travel[count]
            elif merge_ties and longer <= TIE * travel[count]:
                # It stands for both, so it takes the better of each in what decides pruning.
                old.cost, old.odd0 = min(old.cost, new.cost), old.odd0 & new.odd0
                old.odd1, old.odd2 = old.odd1 & new.odd1, old.odd2 & new.odd2
            if merge_ties or abs(longer) > TIE * travel[count]:
                return False
        slot = (slot + 1) & (len(paths.slots) - 1)
    paths.slots[slot] = count
    return True


@lean_kernel
def _enumerate_paths(
    net: Network, ways: Ways, paths: Paths, travel: Travel, required: Bools, limit: float
) -> int:
    """Every elementary path that begins a route within the limit, by number of stops.

    Returns how many, or −1 if they do not fit.
    """
    arcs, index, level, count = net.arcs, 0, 0, 1
    while index < count:
        if paths.stop[0] or count + len(required) >= len(paths.labels):
            return -1
        level, path = count if index == level else level, paths.labels[index]
        paths.home[index] = cost_at_home(net, path) if index else math.inf
        bound, is_full = ways.bound[layer_of(net.loads, path.load)], path.load >= net.limits.budget
        first, past = arcs.first[path.sensor], arcs.first[path.sensor + 1]
        for arc in range(np.uint64(first), np.uint64(past)):
            head, label = arcs.other[arc], paths.labels[count]
            is_dear = path.cost + arcs.cost[arc] + bound[head] > limit
            if is_dear or elementary.has_visited(paths, index, head):
                continue
            if (is_full and not required[head]) or not extend(net, label, path, arc, head):
                continue
            for other in net.recall.neighbours[head]:
                if other >= 0 and elementary.has_visited(paths, index, other):
                    label.mask |= net.recall.bit[head, other]
            if finishes(net, ways, path, label, limit):
                elementary.descend(paths, count, index)
                travel.paths[count] = travel.paths[index] + travel.arcs[arc]
                count += not paths.compares or _is_needed(
                    paths, travel.paths, count, level, travel.merges_ties
                )
        index += 1
    return count
