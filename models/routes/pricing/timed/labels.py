"""A label with time: a route's start or, in a backward network, its end.

Its `cost` is its travel less the duals and prizes that it collects. Its spend is rewarded only once
the route is whole, since the rest of the route decides how much of it there is time for.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel
from ceem_mc.models.routes.pricing.labels import (
    Label,
    Labels,
    mask_after,
    meet_subset_rows,
    odd_after,
    penalties,
)
from ceem_mc.models.routes.pricing.timed.network import Network
from ceem_mc.problem.route_rules import (
    Part,
    Stretch,
    as_start,
    close_in_time,
    followed_by,
    is_affordable,
    leg,
    spend_lost,
    stop_at,
)
from ceem_mc.problem.scaled import Floats

# `odd` and `mask` are as without time. `stops` and `saves` count.
LABEL = np.dtype(
    [
        *((name, "f8") for name in ("cost", *Stretch._fields)),
        *((f"odd{word}", "u8") for word in range(3)),
        ("mask", "u4"),
        ("parent", "i4"),
        ("sensor", "i4"),
        ("stops", "i2"),
        ("saves", "i2"),
    ],
    align=True,
)
# Labels are summed up in blocks of so many, and by so many steps of their `latest`.
BLOCK, STEPS = 16, 64


class Finished(NamedTuple):
    """The first sizes[i] of labels[i] end at sensor i. None that has a `latest` from `reach[0]` up
    is missing, unless another dominates it or it is in no route within the limit.

    For each of the `blocks`: the least cost, the least with all spend rewarded, and the largest
    `latest`. `cheapest` has the first two for all labels from each step of `latest` up.
    """

    labels: Labels
    sizes: NDArray[np.int32]
    blocks: Floats
    cheapest: Floats
    reach: Floats


@inlined_kernel
def stretch_of(label: Label) -> Stretch:
    return Stretch(label.length, label.most, label.least, label.time, label.latest, label.finish)


@inlined_kernel
def grown(net: Network, own: Stretch, further: Stretch) -> Stretch:
    """With a stretch that lies further from where the labelling began."""
    if net.backward:
        return followed_by(net.clock, further, own)
    return followed_by(net.clock, own, further)


@inlined_kernel
def _leg_along(net: Network, arc: int) -> Stretch:
    return leg(net.arcs.length[arc], net.arcs.seconds[arc])


@inlined_kernel
def _leg_home(net: Network, sensor: int) -> Stretch:
    return leg(net.home_length[sensor], net.home_seconds[sensor])


@inlined_kernel
def step_of(net: Network, latest: float) -> Any:
    return np.uint64(min(max(latest, 0.0) / net.clock.period * STEPS, STEPS - 1))


@inlined_kernel
def extend(net: Network, label: Label, parent: Label, arc: int, saves: bool) -> bool:
    """Make `label` the parent's path with one more stop. False if no route can contain that.

    Legs are shortest and quickest paths, so no route with it is shorter or sooner than the one that
    goes straight home. Whatever is refused here must be compared in `spend_lost`.
    """
    head, clock = net.arcs.heads[arc], net.clock
    path = grown(net, stretch_of(parent), _leg_along(net, arc))
    path = grown(net, path, stop_at(clock, net.stops, head, saves))
    path = path if net.backward else as_start(clock, path)
    route = grown(net, path, _leg_home(net, head))
    spend, _, lateness = close_in_time(net.limits, clock, route)
    if lateness > 0 or not is_affordable(net.limits, Part(route.length, route.most, route.least)):
        return False
    label.length, _, label.least, label.time, label.latest, label.finish = path
    # Further stops leave no more energy or time than this, so room beyond it tells nothing.
    label.most = min(path.most, max(spend, path.least, net.limits.floor))
    label.cost = parent.cost + net.arcs.cost[arc] + net.stop_cost[head] - net.prize * saves
    label.sensor, label.stops, label.saves = head, parent.stops + 1, parent.saves + saves
    label.mask = mask_after(net, parent.mask, parent.sensor, head) if parent.stops else 0
    label.odd0 = label.odd1 = label.odd2 = 0
    meet_subset_rows(net, label, parent, parent.sensor if parent.stops else head, head)
    return True


@inlined_kernel
def choices_at(net: Network, sensor: int) -> tuple[int, int]:
    """The range of values for `saves`."""
    stops = net.stops
    is_threatened = stops.deadline[sensor] < math.inf
    can_be_saved = is_threatened and stops.to_save[sensor] <= stops.most[sensor]
    return int(is_threatened and net.must_save), 1 + int(can_be_saved)


@inlined_kernel
def _cost_of_route(net: Network, cost: float, route: Stretch) -> float:
    spend, shortfall, lateness = close_in_time(net.limits, net.clock, route)
    return math.inf if shortfall > 0 or lateness > 0 else cost - net.reward * spend


@inlined_kernel
def cost_at_home(net: Network, label: Label) -> float:
    home = _leg_home(net, label.sensor)
    route = grown(net, stretch_of(label), home)
    return _cost_of_route(net, label.cost + net.travel * home.length, route)


@inlined_kernel
def _seems_to_dominate(net: Network, a: Label, b: Label) -> bool:
    """A heuristic's. `a` came first, and is as cheap with its spend rewarded and without."""
    is_short = a.most < min(b.most - 0.01 * net.limits.floor, net.limits.floor)
    return not (is_short or (net.reward == 0 and a.least > b.least))


@inlined_kernel
def _dominates(net: Network, a: Label, b: Label) -> bool:
    """Whether all that may finish `b` may finish `a`, at no more cost. Either may have cycles.

    `a` pays now for the spend that it may lose, and for each subset row that only it has open.
    """
    if a.mask & ~b.mask or (net.counts_stops and a.stops > b.stops):
        return False
    lost = spend_lost(net.limits, net.clock, stretch_of(a), stretch_of(b))
    if lost == math.inf:
        return False
    lead = b.cost + net.blur - a.cost - net.reward * lost
    risk0, risk1, risk2 = a.odd0 & ~b.odd0, a.odd1 & ~b.odd1, a.odd2 & ~b.odd2
    if lead >= 0 and risk0 | risk1 | risk2:
        lead -= penalties(net, risk0, risk1, risk2)
    return bool(lead >= 0)


@inlined_kernel
def is_dominated(net: Network, done: Finished, label: Label) -> bool:
    """The newest labels are the likeliest to dominate it."""
    sensor, cost = np.uint64(label.sensor), label.cost + net.blur
    rewarded, size = cost - net.reward * label.most, int(done.sizes[sensor])
    for block in range((size - 1) // BLOCK, -1, -1):
        summary = done.blocks[sensor, np.uint64(block)]
        if summary[0] > cost or summary[1] > rewarded:
            continue
        for place in range(min(size, (block + 1) * BLOCK) - 1, block * BLOCK - 1, -1):
            other = done.labels[sensor, np.uint64(place)]
            is_cheap = other.cost <= cost and other.cost - net.reward * other.most <= rewarded
            if is_cheap and (
                _seems_to_dominate(net, other, label)
                if net.is_hasty
                else _dominates(net, other, label)
            ):
                return True
    return False


@inlined_kernel
def may_finish(net: Network, ways: Finished, parent: Label, arc: int, limit: float) -> bool:
    """A quick and generous form of `finishes`: a route spends no more than its parts' room, nor
    than the budget.
    """
    needed = net.clock.period - parent.latest + net.arcs.seconds[arc]
    if needed < ways.reach[0] + _rounding(net):
        return True
    cheapest = ways.cheapest[np.uint64(net.arcs.heads[arc]), step_of(net, needed - _rounding(net))]
    spare = limit - parent.cost - net.arcs.cost[arc]
    is_cheap = cheapest[1] - net.reward * parent.most <= spare
    return bool(is_cheap and cheapest[0] - net.reward * net.limits.budget <= spare)


@inlined_kernel
def _rounding(net: Network) -> float:
    return float(1e-9 * net.clock.period)


@inner_kernel
def finishes(net: Network, ways: Finished, parent: Label, arc: int, limit: float) -> bool:
    """Whether some route within the limit may go from the parent's path along this arc.

    The `ways` come from the other direction, and remember no more than the parent. They hold the
    rest of each true route within the limit, or a path that dominates it, which also finishes a
    parent with cycles. Short of their `reach` they may lack it, and rule nothing out.
    """
    head, clock = np.uint64(net.arcs.heads[arc]), net.clock
    needed = clock.period - parent.latest + net.arcs.seconds[arc] - _rounding(net)
    if needed < ways.reach[0]:
        return True
    path = grown(net, stretch_of(parent), _leg_along(net, arc))
    mask = (
        mask_after(net, parent.mask, parent.sensor, net.arcs.heads[arc])
        if parent.stops
        else np.uint32(0)
    )
    cost, size = parent.cost + net.arcs.cost[arc], int(ways.sizes[head])
    plain, rewarded = (
        limit - cost + net.reward * net.limits.budget,
        limit - cost + net.reward * path.most,
    )
    for block in range((size + BLOCK - 1) // BLOCK):
        summary = ways.blocks[head, np.uint64(block)]
        if summary[0] > plain or summary[1] > rewarded or summary[2] < needed:
            continue
        for place in range(block * BLOCK, min(size, (block + 1) * BLOCK)):
            way = ways.labels[head, np.uint64(place)]
            if way.cost - net.reward * way.most > rewarded or way.mask & mask:
                continue
            total = _cost_of_route(net, cost + way.cost, grown(net, path, stretch_of(way)))
            if total <= limit and parent.stops and len(net.subset_rows.penalty):
                odd0, odd1, odd2 = odd_after(net, parent, parent.sensor, net.arcs.heads[arc])
                total += penalties(net, odd0 & way.odd0, odd1 & way.odd1, odd2 & way.odd2)
            if total <= limit:
                return True
    return False
