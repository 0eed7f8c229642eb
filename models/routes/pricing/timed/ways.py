"""Completion bounds: the ways on from each sensor, from a labelling in the other direction.

That labelling must relax this one's rules or have the same, and have lost no route within the
limit. The rest of each true route within it is then there, or a path that dominates it. That also
finishes any path which dominates the route's start, cycles and all, by the ways' own limits.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, lean_kernel
from ceem_mc.models.routes.pricing.labels import NONE, Label, Labels, mask_after, paid_at_join
from ceem_mc.models.routes.pricing.timed.grid import Grid, bottom_of, layer_of, time_used
from ceem_mc.models.routes.pricing.timed.labels import along, cost_of_route, rewarded, stretch_of
from ceem_mc.models.routes.pricing.timed.network import ROUNDING, Network
from ceem_mc.problem.route_rules import Clock, Limits, Stretch, as_end, followed_by, lacking, leg
from ceem_mc.problem.scaled import Floats, Ints

# Steps of time.
_STEPS, _STEPS_WITH_LAYERS = 256, 24


class Ways(NamedTuple):
    """The tables are by sensor, step of time and layer, and hold the ways up to that step.

    `newest` begins the list of those in the layer, and `onward` is their least rewarded cost.
    `bound` is at most what any of them adds to the rewarded cost of a path that is in the layer.
    That one is by layer, step and sensor, as a path looks along its arcs.
    """

    labels: Labels
    newest: NDArray[np.int32]
    onward: Floats
    bound: Floats
    grid: Grid
    limits: Limits
    clock: Clock
    reward: float

    @classmethod
    def of(cls, net: Network, labels: Labels) -> "Ways":
        """With no labels at all, not even the origin, they rule nothing out."""
        layers = net.grid.layers
        steps = (_STEPS if layers == 1 else _STEPS_WITH_LAYERS) if net.clock.pace else 1
        shape = len(net.sensors.cost) if len(labels) else 0, steps, layers
        newest, (onward, bound) = np.full(shape, NONE, np.int32), np.full((2, *shape), math.inf)
        ways = cls(labels, newest, onward, bound, net.grid, net.limits, net.clock, net.reward)
        _tabulate(ways)
        return ways._replace(bound=bound.T.copy())


@inlined_kernel
def _step_of(ways: Ways, latest: float) -> Any:
    steps = ways.bound.shape[1]
    return np.uint64(min(time_used(ways.grid, latest) * steps, steps - 1))


@lean_kernel
def _tabulate(ways: Ways) -> None:
    grid, limits, (sensors, steps, layers) = ways.grid, ways.limits, ways.bound.shape
    for index in range(1, len(ways.labels)):
        way = ways.labels[index]
        step, own = _step_of(ways, way.latest), layer_of(grid, way.most, way.least)
        ways.newest[way.sensor, step, own], ways.onward[way.sensor, step, own] = index, way.onward
        bounds = ways.bound[way.sensor, step]
        for layer in range(layers):
            left = limits.budget + limits.rounding - bottom_of(grid, layer)
            if grid.by_room:
                needed = lacking(limits, (layer + 1) * grid.width) - limits.rounding
                fits = layer == layers - 1 or way.most >= needed
            else:
                fits = limits.needs_in_budget * way.least <= left + limits.rounding
            if fits:
                bounds[layer] = min(bounds[layer], way.cost - ways.reward * min(way.most, left))
    for sensor in range(sensors):
        for step in range(1, steps):
            for layer in range(layers):
                now, before = (sensor, step, layer), (sensor, step - 1, layer)
                ways.newest[now] = max(ways.newest[now], ways.newest[before])
                ways.onward[now] = min(ways.onward[now], ways.onward[before])
                ways.bound[now] = min(ways.bound[now], ways.bound[before])


@inlined_kernel
def _step_after(ways: Ways, latest: float, seconds: float) -> Any:
    """The last one whose ways may be in time for a path, after a leg."""
    period = ways.clock.period
    return _step_of(ways, period - latest + seconds - ROUNDING * period)


@inlined_kernel
def may_finish(net: Network, ways: Ways, parent: Label, arc: Any, limit: float) -> bool:
    """By one look-up, and more generous than `finishes`."""
    if not len(ways.labels):
        return True
    layer, head = layer_of(ways.grid, parent.most, parent.least), np.uint64(net.arcs.heads[arc])
    spare, last = limit - rewarded(net, parent), np.uint64(ways.bound.shape[1] - 1)
    if net.arcs.cost[arc] + ways.bound[layer, last, head] > spare:
        return False
    step = _step_after(ways, parent.latest, net.arcs.seconds[arc])
    return bool(net.arcs.cost[arc] + ways.bound[layer, step, head] <= spare)


@inlined_kernel
def _closing(ways: Ways, path: Stretch, way: Label) -> float:
    """What a way adds to the cost of a path."""
    first, second = (path, stretch_of(way)) if ways.grid.backward else (stretch_of(way), path)
    route = followed_by(ways.clock, first, second)
    return float(way.cost + cost_of_route(ways.limits, ways.clock, ways.reward, route))


@inlined_kernel
def finishes(net: Network, ways: Ways, parent: Label, arc: Any, limit: float) -> bool:
    """Whether some route within the limit may go from the parent's path along this arc."""
    if not len(ways.labels):
        return True
    head, path = net.arcs.heads[arc], along(net, parent, arc)
    step = _step_after(ways, parent.latest, net.arcs.seconds[arc])
    spare, mask = limit - parent.cost - net.arcs.cost[arc], mask_after(net, parent, head)
    for layer in range(ways.grid.layers):
        # The budget leaves so much of the path's room beside a way of this layer.
        spend = min(path.most, ways.limits.budget - bottom_of(ways.grid, layer))
        index, most = ways.newest[head, step, layer], spare + ways.reward * spend
        if ways.onward[head, step, layer] > most:
            continue
        while index != NONE and ways.labels[index].onward <= most:
            way = ways.labels[index]
            index = way.link
            if way.mask & mask or way.cost - ways.reward * way.most > most:
                continue
            cost = _closing(ways, path, way)
            if cost < math.inf and cost <= spare and cost + paid_at_join(net, parent, way) <= spare:
                return True
    return False


@lean_kernel
def best_ways(ways: Ways, length: Floats, seconds: Floats, costs: Floats, chosen: Ints) -> None:
    """For each first stop, with this leg from a station: the best backward way, and its cost."""
    period = ways.clock.period
    for head in range(len(costs)):
        path = followed_by(ways.clock, as_end(ways.clock), leg(length[head], seconds[head]))
        costs[head], step = math.inf, _step_after(ways, period, seconds[head])
        for layer in range(ways.grid.layers):
            index = ways.newest[head, step, layer]
            while index != NONE and ways.labels[index].onward < costs[head]:
                cost = _closing(ways, path, ways.labels[index])
                if cost < costs[head]:
                    costs[head], chosen[head] = cost, index
                index = ways.labels[index].link
