"""Enumerate a station's true routes within a limit, where their order matters.

Of the optimal plans, take one with the least travel. None of its routes begins with a path that a
shorter order of the same sensors could replace at no loss to the objective, so such paths are left
out, whatever the duals say of them. Of equally long orders one is kept, unless a branch has told
them apart.
"""

import math

import numpy as np

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel, lean_kernel
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.pricing import elementary
from ceem_mc.models.routes.pricing.elementary import TIE, Paths
from ceem_mc.models.routes.pricing.labels import Label
from ceem_mc.models.routes.pricing.timed.labels import choices_at, cost_at_home, extend, stretch_of
from ceem_mc.models.routes.pricing.timed.network import Network
from ceem_mc.models.routes.pricing.timed.ways import Ways, finishes, may_finish
from ceem_mc.problem.route_rules import spend_lost
from ceem_mc.problem.scaled import Ints


def needed_routes(
    routes: Routes, paths: Paths, ends: Ints, merge_ties: bool, enough: float
) -> Routes:
    """Of those of these paths. The best through each set stands for all that it is as good as."""
    spend = np.where(routes.spend > enough, math.inf, routes.spend)
    order = np.lexsort((routes.length, -spend, -routes.saves, *paths.visited[ends].T))
    best = order[paths.first_of_set(ends[order])]
    longer = routes.length[order] - routes.length[best] * (1 - TIE if merge_ties else 1 + TIE)
    is_needless = (longer >= 0 if merge_ties else longer > 0) & (spend[best] >= spend[order])
    return routes[order[(order == best) | ~is_needless]]


@inlined_kernel
def _can_replace(net: Network, one: Label, other: Label, merge_ties: bool, enough: float) -> bool:
    """Both are true paths through the same sensors. A spend above `enough` is as good as any."""
    shorter = other.length - one.length
    is_shorter = shorter >= -TIE * one.length if merge_ties else shorter > TIE * one.length
    lost = spend_lost(net.limits, net.clock, stretch_of(one), stretch_of(other))
    spends_as_well = lost <= TIE * one.most or (lost < math.inf and one.least > enough)
    return bool(is_shorter and one.saves >= other.saves and spends_as_well)


@inner_kernel
def _is_needed(
    net: Network, paths: Paths, count: int, level: int, merge_ties: bool, enough: float
) -> bool:
    """Whether labels[count] must stand beside its twins. It takes a worse one's place."""
    slot, new = elementary.first_slot(paths, count), paths.labels[count]
    while paths.slots[slot] >= level:
        other = paths.slots[slot]
        same = elementary.are_twins(paths, other, count)
        if same and _can_replace(net, paths.labels[other], new, merge_ties, enough):
            return False
        if same and _can_replace(net, new, paths.labels[other], merge_ties, enough):
            paths.labels[other] = new
            return False
        slot = (slot + 1) & (len(paths.slots) - 1)
    paths.slots[slot] = count
    return True


@lean_kernel
def enumerate_paths(
    net: Network, ways: Ways, paths: Paths, limit: float, merge_ties: bool, enough: float
) -> int:
    """Every elementary path that begins a route within the limit, by number of stops.

    Returns how many, or −1 if they do not fit.
    """
    arcs, index, level, count = net.arcs, 0, 0, 1
    while index < count:
        if paths.stop[0] or count + 2 * len(net.sensors.cost) >= len(paths.labels):
            return -1
        level, parent = count if index == level else level, paths.labels[index]
        paths.home[index] = cost_at_home(net, parent) if index else np.inf
        first, past = arcs.first[parent.sensor], arcs.first[parent.sensor + 1]
        for arc in range(np.uint64(first), np.uint64(past)):
            head = arcs.heads[arc]
            is_new = not elementary.has_visited(paths, index, head)
            if not (is_new and may_finish(net, ways, parent, arc, limit)):
                continue
            least, most = choices_at(net, head)
            for saves in range(least, most if finishes(net, ways, parent, arc, limit) else 0):
                if extend(net, paths.labels[count], parent, arc, saves > 0):
                    elementary.descend(paths, count, index)
                    count += not paths.compares or _is_needed(
                        net, paths, count, level, merge_ties, enough
                    )
        index += 1
    return count
