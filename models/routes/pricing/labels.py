"""A label: a path from the station, how it grows, and when it dominates another.

Its `cost` is its length less the duals that it collects, less the reward for its load. A path may
come back to a sensor once it has passed one that does not remember it (the ng-route relaxation of
Baldacci, Mingozzi and Roberti, 2011).
"""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, kernel
from ceem_mc.models.routes.duals import add_bits, remembering
from ceem_mc.models.routes.pricing.network import Network
from ceem_mc.problem.route_rules import (
    Part,
    best_spend,
    extended,
    is_affordable,
    is_as_free,
    lacking,
)
from ceem_mc.problem.scaled import Ints

Label = Any
Labels = NDArray[Any]

# `odd` has a bit for each subset row: set if the path has met it an odd number of times. `mask` has
# a bit for each sensor that the last one remembers: set if the path may not go there.
LABEL = np.dtype(
    [
        *((name, "f8") for name in ("cost", "load", "least", "length")),
        *((f"odd{word}", "u8") for word in range(3)),
        ("mask", "u4"),
        ("parent", "i4"),
    ],
    align=True,
)
# The parent of a path's first label.
STATION = -1


@inlined_kernel
def part_of(label: Label) -> Part:
    return Part(label.length, label.load, label.least)


@inlined_kernel
def unrewarded(net: Network, label: Label) -> float:
    return float(label.cost + net.reward * label.load)


@inlined_kernel
def penalties(net: Any, bits0: Any, bits1: Any, bits2: Any) -> float:
    penalty = net.subset_rows.penalty
    total = add_bits(add_bits(0.0, penalty, bits0, 0), penalty, bits1, 1)
    return add_bits(total, penalty, bits2, 2)


@inlined_kernel
def odd_after(net: Any, parent: Label, tail: int, head: int) -> tuple[Any, Any, Any]:
    """What is left of the parent's `odd` at the end of an edge."""
    rows = net.subset_rows
    return (
        parent.odd0 & remembering(rows, tail, head, 0),
        parent.odd1 & remembering(rows, tail, head, 1),
        parent.odd2 & remembering(rows, tail, head, 2),
    )


@inlined_kernel
def meet_subset_rows(net: Any, label: Label, parent: Label, tail: int, head: int) -> None:
    if len(net.subset_rows.penalty):
        own, (odd0, odd1, odd2) = net.subset_rows.member[head], odd_after(net, parent, tail, head)
        label.cost += penalties(net, odd0 & own[0], odd1 & own[1], odd2 & own[2])
        label.odd0, label.odd1, label.odd2 = odd0 ^ own[0], odd1 ^ own[1], odd2 ^ own[2]


@inlined_kernel
def dominates(net: Network, a: Label, b: Label) -> bool:
    """Whether every way home serves `a` at least as well as `b`.

    More load may be wasted later, so its reward is taken back, and `a` pays now for each subset row
    that only it has open. Either path may have cycles: `is_as_free` covers all that `step` refuses.
    """
    if a.mask & ~b.mask or not is_as_free(net.limits, part_of(a), part_of(b)):
        return False
    lead = b.cost - a.cost - net.reward * max(a.load - b.load, 0.0)
    if lead < 0:
        return False
    risk0, risk1, risk2 = a.odd0 & ~b.odd0, a.odd1 & ~b.odd1, a.odd2 & ~b.odd2
    return not (risk0 | risk1 | risk2) or penalties(net, risk0, risk1, risk2) <= lead


@inlined_kernel
def at_home(net: Network, label: Label, sensor: int) -> Part:
    return extended(part_of(label), net.sensors.home.length[sensor], 0.0, 0.0)


@inlined_kernel
def step(
    net: Network, label: Label, parent: Label, tail: int, head: int, cost: float, length: float
) -> bool:
    """Make `label` the parent's path with one more stop, but for its mask. False if not allowed."""
    part = extended(part_of(parent), length, net.sensors.most[head], net.sensors.least[head])
    label.length, label.load, label.least = part.length, min(part.most, net.loads.cap), part.least
    label.cost = parent.cost + cost - net.reward * (label.load - parent.load)
    meet_subset_rows(net, label, parent, tail, head)
    return bool(is_affordable(net.limits, at_home(net, label, head)))


@inlined_kernel
def mask_after(net: Any, mask: Any, tail: int, head: int) -> Any:
    after, bits = net.recall.bit[tail, head], np.uint64(mask)
    while bits:
        after |= net.recall.bit[net.recall.neighbours[tail, trailing_zeros(bits)], head]
        bits &= bits - np.uint64(1)
    return after


@inlined_kernel
def cost_at_home(net: Network, label: Label, sensor: int) -> float:
    """Of the route that goes straight home. Load that it cannot pay for loses its reward."""
    if lacking(net.limits, label.load) > 0:
        return math.inf
    wasted = label.load - best_spend(net.limits, at_home(net, label, sensor))
    return float(label.cost + net.sensors.home.cost[sensor] + net.reward * wasted)


@kernel
def routes_through(
    parents: NDArray[Any], sensor_of: NDArray[Any], last: Ints, ways_home: Ints
) -> tuple[Ints, NDArray[np.int32]]:
    """The routes out to each `last` label and back from its way home, and where each begins."""
    first, stops = np.zeros(len(last) + 1, np.int64), [np.int32(0)][:0]
    for route in range(len(last)):
        index = last[route]
        while index != STATION:
            stops.append(sensor_of[index])
            index = parents[index]
        stops[first[route] :] = stops[first[route] :][::-1]
        index = ways_home[route]
        while index != STATION:
            stops.append(sensor_of[index])
            index = parents[index]
        first[route + 1] = len(stops)
    return first, np.array(stops, np.int32)
