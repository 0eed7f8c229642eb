"""Completion bounds: what it costs at least to finish a path, from a labelling read backwards.

That labelling must remember no more than the path's, and have lost no route within the limit. The
end of each true route within it is then there, or one that dominates it, and finishes any path
that dominates the route's start, cycles and all.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel, kernel
from ceem_mc.models.routes.pricing.labels import (
    LABEL,
    STATION,
    Label,
    Labels,
    part_of,
    penalties,
    unrewarded,
)
from ceem_mc.models.routes.pricing.network import Network, layer_of
from ceem_mc.problem.route_rules import best_spend, is_affordable, joined, lacking
from ceem_mc.problem.scaled import Floats, Ints


class Completions(NamedTuple):
    """ends[first[i, t]:first[i, t + 1]] are the ways home from sensor i in load layer t.

    `summary` has their least cost with and without the load's reward, and their range of loads.
    `onward` has the first of these for each way and those after it in its layer.
    bound[layer, i] is at most what finishing adds to a label's cost.
    """

    bound: Floats
    first: Ints
    ends: Labels
    summary: Floats
    onward: Floats


def unknown_completions(net: Network) -> Completions:
    """They rule nothing out."""
    bound = np.full((net.loads.layers, len(net.sensors.most)), -math.inf)
    first, summary = np.zeros((0, 0), np.int64), np.zeros((0, 0, 0))
    return Completions(bound, first, np.zeros(0, LABEL), summary, np.zeros(0))


@inner_kernel
def way_home(
    net: Network, ways: Completions, label: Label, sensor: int, limit: float, cheapest: bool
) -> tuple[float, int]:
    """The cost of an ng-route within the limit that this path begins, and the label that ends it.

    It is the first that is met, or the `cheapest`. The cost is inf if there is none.
    """
    bare, found = unrewarded(net, label), (math.inf, STATION)
    room, needed = net.limits.budget - label.load, lacking(net.limits, label.load)
    for layer in range(layer_of(net, max(needed, 0.0)), len(ways.summary[sensor])):
        rewarded, plain, lightest, heaviest = ways.summary[sensor, layer]
        if heaviest < needed or label.cost + max(rewarded, plain - net.reward * room) > limit:
            continue
        if label.load + lightest > net.loads.heaviest:
            continue
        begin, past = np.uint64(ways.first[sensor, layer]), np.uint64(ways.first[sensor, layer + 1])
        for place in range(begin, past):
            if label.cost + ways.onward[place] > limit:
                break
            end = ways.ends[place]
            route = joined(part_of(label), part_of(end))
            cost = bare + end.cost - net.reward * best_spend(net.limits, route)
            if cost > limit or end.mask & label.mask or end.load < needed:
                continue
            if is_affordable(net.limits, route):
                shared = label.odd0 & end.odd0, label.odd1 & end.odd1, label.odd2 & end.odd2
                cost += penalties(net, shared[0], shared[1], shared[2])
                if cost <= limit:
                    limit, found = cost, (cost, int(end.parent))
                    if not cheapest:
                        return found
    return found


@inlined_kernel
def finishes(net: Network, ways: Completions, label: Label, sensor: int, limit: float) -> bool:
    return way_home(net, ways, label, sensor, limit, False)[0] < math.inf


@kernel
def completions_from(
    net: Network, labels: Labels, sensor_of: NDArray[np.int32], order: Ints
) -> Completions:
    """Each label becomes a way home from its sensor, less all that it counted for that stop.

    They are quickest to look through if the `order` has the cheapest first.
    """
    most, stop, rows = net.sensors.most, net.sensors.stop, net.subset_rows
    sensors, layers = len(most), layer_of(net, net.loads.cap) + 1
    loads, group = np.empty(len(labels)), np.empty(len(labels), np.int64)
    starts = np.zeros(sensors * layers + 1, np.int64)
    for index, sensor in enumerate(sensor_of):
        load = labels[index].load
        loads[index] = load if load >= net.limits.budget else max(load - most[sensor], 0.0)
        group[index] = sensor * layers + layer_of(net, loads[index])
        starts[group[index] + 1] += 1
    starts = np.cumsum(starts)
    first = np.empty((sensors, layers + 1), np.int64)
    for sensor in range(sensors):
        # Assigning a slice would add seconds of compiling.
        for layer in range(layers + 1):
            first[sensor, layer] = starts[sensor * layers + layer]
    ends, summary = np.empty_like(labels), np.full((sensors, layers, 4), math.inf)
    summary[:, :, 3] = -math.inf
    for index in order:
        sensor = sensor_of[index]
        ends[starts[group[index]]] = labels[index]
        end, own = ends[starts[group[index]]], rows.member[sensor]
        starts[group[index]] += 1
        end.cost += net.reward * end.load - stop.cost[sensor]
        if len(rows.penalty):
            end.odd0, end.odd1, end.odd2 = end.odd0 ^ own[0], end.odd1 ^ own[1], end.odd2 ^ own[2]
            end.cost -= penalties(net, end.odd0 & own[0], end.odd1 & own[1], end.odd2 & own[2])
        end.load, end.least = loads[index], end.least - net.sensors.least[sensor]
        end.length -= stop.length[sensor]
        row = summary[sensor, group[index] % layers]
        row[0], row[1] = min(row[0], end.cost - net.reward * end.load), min(row[1], end.cost)
        # A full label's load may have been cut or not, so its range covers both.
        row[2], row[3] = min(row[2], labels[index].load - most[sensor]), max(row[3], end.load)
    onward, past = np.empty(len(ends)), len(ends)
    for each in range(sensors * layers - 1, -1, -1):
        least, begin = math.inf, first[each // layers, each % layers]
        for place in range(past - 1, begin - 1, -1):
            onward[place] = least = min(least, ends[place].cost - net.reward * ends[place].load)
        past = begin
    bounds = _bounds(net, summary) if net.loads.cap == net.limits.budget else np.zeros((0, 0))
    return Completions(bounds, first, ends, summary, onward)


@kernel
def _bounds(net: Network, summary: Floats) -> Floats:
    layers, budget, rounding = net.loads.layers, net.limits.budget, net.limits.rounding
    bounds, width = np.full((layers, len(summary)), math.inf), budget / (layers - 1)
    for sensor in range(len(summary)):
        for ahead in range(layers):
            rewarded, plain, lightest, heaviest = summary[sensor, ahead]
            for layer in range(layers if plain < math.inf else 0):
                low, high = layer * width - rounding, (layer + 1) * width + rounding
                if heaviest >= lacking(net.limits, high) and low + lightest <= net.loads.heaviest:
                    bound = max(rewarded, plain - net.reward * (budget - low))
                    bounds[layer, sensor] = min(bounds[layer, sensor], bound)
    return bounds
