"""Completion bounds: the ways home from each sensor, which are another labelling's paths reversed.

That labelling must have lost no route within the limit. The rest of each true route within it is
then there, or a path that dominates it. That also finishes any path which dominates the route's
start, cycles and all.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel, lean_kernel
from ceem_mc.models.routes.pricing.labels import NONE, STATION, Label, Labels, paid_at_join
from ceem_mc.models.routes.pricing.untimed.labels import LABEL, part_of, unrewarded
from ceem_mc.models.routes.pricing.untimed.network import Network, layer_of
from ceem_mc.problem.route_rules import best_spend, extended, is_affordable, joined, lacking
from ceem_mc.problem.scaled import Floats, Ints


class Ways(NamedTuple):
    """first[sensor, layer] begins a list, from the `cheapest` on. bound[layer, sensor] is at most
    what a way from there adds to the cost of a path in that layer, beside the arc between them.
    """

    labels: Labels
    first: NDArray[np.int32]
    cheapest: Floats
    bound: Floats

    @classmethod
    def of(cls, net: Network, labels: Labels, first: NDArray[np.int32]) -> "Ways":
        """`first` is by layer and sensor."""
        cheapest = np.where(first == NONE, math.inf, labels["cost"][first])
        _tabulate(net, cheapest, bound := np.full(first.shape, math.inf))
        return cls(labels, first.T.copy(), cheapest.T.copy(), bound)

    @classmethod
    def within(cls, bound: Floats) -> "Ways":
        """They rule out only what this table does."""
        return cls(np.zeros(0, LABEL), np.zeros((0, 0), np.int32), np.zeros((0, 0)), bound)


@inlined_kernel
def _layers_beside(net: Network, lightest: float, heaviest: float, layers: int) -> tuple[int, int]:
    """Those whose ways may make an allowed route with a path whose load is in this range."""
    width, rounding = net.loads.width, net.limits.rounding
    first = int(max(lacking(net.limits, heaviest) - rounding, 0.0) / width)
    return first, int(min((net.loads.heaviest + rounding - lightest) / width + 1, layers))


@inlined_kernel
def _least_waste(net: Network, load: float, layer: int) -> float:
    """The reward that a path of this load and a way of this layer have counted, and cannot get."""
    return float(net.reward * max(load + layer * net.loads.width - net.limits.budget, 0.0))


@lean_kernel
def _tabulate(net: Network, cheapest: Floats, bound: Floats) -> None:
    layers, width = len(bound), net.loads.width
    for layer in range(layers):
        first, past = _layers_beside(net, layer * width, (layer + 1) * width, layers)
        for other in range(first, past):
            bounds, costs = bound[layer], cheapest[other]
            waste = _least_waste(net, layer * width, other)
            for sensor in range(len(bounds)):
                cost = costs[sensor] + waste
                bounds[sensor] = cost if cost < bounds[sensor] else bounds[sensor]


@inner_kernel
def way_home(
    net: Network, ways: Ways, path: Label, label: Label, limit: float, best: bool
) -> tuple[float, int]:
    """The cost of a route within the limit that begins with a label, and its way home from that
    label's sensor. That is the first that is met, or the `best`. The cost is inf if there is none.

    The label extends the `path`.
    """
    arc, head, mask = np.uint64(label.arc), np.uint64(label.sensor), label.mask
    cost, found = path.cost + net.arcs.cost[arc], (math.inf, STATION)
    if cost + ways.bound[layer_of(net.loads, path.load), head] > limit:
        return found
    start, bare = extended(part_of(path), net.arcs.length[arc], 0.0, 0.0), unrewarded(net, path)
    first, past = _layers_beside(net, path.load, path.load, ways.first.shape[1])
    for layer in range(np.uint64(first), np.uint64(max(past, 0))):
        at_least = cost + _least_waste(net, path.load, layer)
        index = ways.first[head, layer] if at_least + ways.cheapest[head, layer] <= limit else NONE
        while index != NONE and at_least + ways.labels[np.uint64(index)].cost <= limit:
            way = ways.labels[np.uint64(index)]
            route = joined(start, part_of(way))
            is_allowed = is_affordable(net.limits, route) & (lacking(net.limits, route.most) <= 0)
            if is_allowed and not way.mask & mask:
                total = bare + net.arcs.cost[arc] + unrewarded(net, way)
                total += paid_at_join(net, path, way) - net.reward * best_spend(net.limits, route)
                if total <= limit:
                    limit, found = total, (total, int(index))
                    if not best:
                        return found
            index = way.link
    return found


@inlined_kernel
def finishes(net: Network, ways: Ways, path: Label, label: Label, limit: float) -> bool:
    return way_home(net, ways, path, label, limit, False)[0] < math.inf


@lean_kernel
def join(net: Network, ways: Ways, costs: Floats, ends: Ints, limit: float, margin: float) -> None:
    """Meet in the middle. For each sensor: the cost of the best route that splits there, and its
    two `ends`. Only routes within the limit, and within `margin` of the best, are sought.

    A route that fills half the budget splits at the stop where it does so. The path up to there has
    that load, or is dominated by one that has it or meets the floor.
    """
    layers = ways.first.shape[1]
    middle = min(net.limits.budget / 2, net.limits.floor) - 2 * net.limits.rounding
    for layer in range(layers - 1, int(max(middle, 0.0) / net.loads.width) - 1, -1):
        for head in range(np.uint64(len(costs))):
            index = ways.first[head, layer]
            while index != NONE:
                label = ways.labels[np.uint64(index)]
                path, index = ways.labels[np.uint64(label.parent)], label.link
                cost, way = way_home(net, ways, path, label, min(costs[head], limit), True)
                if cost < costs[head]:
                    costs[head], ends[0, head], ends[1, head] = cost, label.parent, way
                    limit = min(limit, cost + margin)
