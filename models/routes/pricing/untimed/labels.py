"""A label without time: how it grows, and when it dominates another.

Its `cost` is its travel, less the duals that it collects, less the reward for its `load`.
"""

import math

import numpy as np

from ceem_mc.ground.compiled import inlined_kernel
from ceem_mc.models.routes.pricing.labels import PATH_FIELDS, Label, Labels, arrive, risk
from ceem_mc.models.routes.pricing.untimed.network import Network
from ceem_mc.problem import route_rules as rules
from ceem_mc.problem.route_rules import Part

LABEL = np.dtype(
    [*((name, "f8") for name in ("cost", "load", "least", "length")), *PATH_FIELDS], align=True
)


def origin_of(net: Network) -> Labels:
    origin = np.zeros(1, LABEL)
    origin["sensor"] = len(net.sensors.most)
    return origin


@inlined_kernel
def part_of(label: Label) -> Part:
    return Part(label.length, label.load, label.least)


@inlined_kernel
def unrewarded(net: Network, label: Label) -> float:
    return float(label.cost + net.reward * label.load)


@inlined_kernel
def _taken_home(net: Network, label: Label) -> Part:
    home = net.sensors.home_length[np.uint64(label.sensor)]
    return rules.extended(part_of(label), home, 0.0, 0.0)


@inlined_kernel
def extend(net: Network, label: Label, parent: Label, arc: int, head: int) -> bool:
    """Make `label` the parent's path with one more stop. False if no route can begin so."""
    stop, length = net.sensors, net.arcs.length[arc] + net.sensors.length[head]
    part = rules.extended(part_of(parent), length, stop.most[head], stop.least[head])
    label.length, label.load, label.least = part.length, min(part.most, net.loads.cap), part.least
    gained = net.reward * (label.load - parent.load)
    label.cost = parent.cost + net.arcs.cost[arc] + stop.cost[head] - gained
    arrive(net, label, parent, arc, head)
    return bool(rules.is_affordable(net.limits, _taken_home(net, label)))


@inlined_kernel
def dominates(net: Network, a: Label, b: Label) -> bool:
    """Whether every way home serves `a` at least as well as `b`.

    More load may be wasted later, so its reward is taken back, and `a` pays now for each subset row
    that only it has open. Either may have cycles: `is_as_free` covers all that `extend` refuses.
    """
    lead = b.cost - a.cost - net.reward * max(a.load - b.load, 0.0)
    is_as_free = (a.mask & ~b.mask == 0) & rules.is_as_free(net.limits, part_of(a), part_of(b))
    return bool((lead >= 0) & is_as_free and risk(net, a, b) <= lead)


@inlined_kernel
def cost_at_home(net: Network, label: Label) -> float:
    """Of the route that goes straight home."""
    if rules.lacking(net.limits, label.load) > 0:
        return math.inf
    cost = unrewarded(net, label) + net.sensors.home_cost[np.uint64(label.sensor)]
    return float(cost - net.reward * rules.best_spend(net.limits, _taken_home(net, label)))
