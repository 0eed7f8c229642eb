"""A label with time: a route's start or, in a backward network, its end.

Its `cost` is its travel less the duals and prizes that it collects. Its spend is rewarded only once
the route is whole, since the rest of the route decides how much of it there is time for.
"""

import math
from typing import Any

import numpy as np

from ceem_mc.ground.compiled import inlined_kernel
from ceem_mc.models.routes.pricing.labels import PATH_FIELDS, Label, Labels, arrive, risk
from ceem_mc.models.routes.pricing.timed.network import Network
from ceem_mc.problem import route_rules as rules
from ceem_mc.problem.route_rules import Clock, Limits, Part, Stretch

# In a list of finished labels, `onward` is the least rewarded cost from this one on.
LABEL = np.dtype(
    [
        *((name, "f8") for name in ("cost", "onward", *Stretch._fields)),
        *PATH_FIELDS,
        *((name, "i2") for name in ("stops", "saves")),
    ],
    align=True,
)


def origin_of(net: Network) -> Labels:
    """The one label at the station."""
    origin = np.zeros(1, LABEL)
    for name, value in rules.as_end(net.clock)._asdict().items():
        origin[name] = value
    origin["sensor"] = len(net.sensors.cost)
    return origin


@inlined_kernel
def stretch_of(label: Label) -> Stretch:
    return Stretch(label.length, label.most, label.least, label.time, label.latest, label.finish)


@inlined_kernel
def rewarded(net: Network, label: Label) -> float:
    """Its cost if it spends all that it can."""
    return float(label.cost - net.reward * label.most)


@inlined_kernel
def grown(net: Network, own: Stretch, further: Stretch) -> Stretch:
    """With a stretch that lies further from where the labelling began."""
    if net.grid.backward:
        return rules.followed_by(net.clock, further, own)
    return rules.followed_by(net.clock, own, further)


@inlined_kernel
def along(net: Network, parent: Label, arc: int) -> Stretch:
    return grown(net, stretch_of(parent), rules.leg(net.arcs.length[arc], net.arcs.seconds[arc]))


@inlined_kernel
def _taken_home(net: Network, path: Stretch, sensor: int) -> Stretch:
    home = rules.leg(net.sensors.home_length[sensor], net.sensors.home_seconds[sensor])
    return grown(net, path, home)


@inlined_kernel
def extend(net: Network, label: Label, parent: Label, arc: int, saves: bool) -> bool:
    """Make `label` the parent's path with one more stop. False if no route can contain that.

    Legs are shortest and quickest paths, so no route with it is shorter or sooner than the one that
    goes straight home. Whatever is refused here must be compared in `spend_lost`.
    """
    head, clock = net.arcs.heads[arc], net.clock
    path = grown(net, along(net, parent, arc), rules.stop_at(clock, net.stops, head, saves))
    path = path if net.grid.backward else rules.as_start(clock, path)
    route = _taken_home(net, path, head)
    spend, _, lateness = rules.close_in_time(net.limits, clock, route)
    is_affordable = rules.is_affordable(net.limits, Part(route.length, route.most, route.least))
    if lateness > 0 or not is_affordable:
        return False
    label.length, _, label.least, label.time, label.latest, label.finish = path
    # Further stops leave no more energy or time than this, so room beyond it tells nothing.
    label.most = min(path.most, max(spend, path.least, net.limits.floor))
    label.cost = parent.cost + net.arcs.cost[arc] + net.sensors.cost[head] - net.prize * saves
    label.stops, label.saves = parent.stops + 1, parent.saves + saves
    arrive(net, label, parent, arc, head)
    return True


@inlined_kernel
def choices_at(net: Network, sensor: Any) -> tuple[int, int]:
    """The range of values for `saves`."""
    return int(net.sensors.must_save[sensor]), 1 + int(net.sensors.may_save[sensor])


@inlined_kernel
def cost_of_route(limits: Limits, clock: Clock, reward: float, route: Stretch) -> float:
    """What closing it adds to its labels' cost: inf if it breaks a rule."""
    spend, shortfall, lateness = rules.close_in_time(limits, clock, route)
    return math.inf if shortfall > 0 or lateness > 0 else -reward * spend


@inlined_kernel
def cost_at_home(net: Network, label: Label) -> float:
    route = _taken_home(net, stretch_of(label), label.sensor)
    cost = label.cost + net.travel * net.sensors.home_length[label.sensor]
    return float(cost + cost_of_route(net.limits, net.clock, net.reward, route))


@inlined_kernel
def dominates(net: Network, a: Label, b: Label, blur: float) -> bool:
    """Whether all that may finish `b` may finish `a`, at no more cost than the `blur`, as far as
    their memories let it. Either may have cycles.

    `a` pays now for the spend that it may lose, and for each subset row that only it has open.
    """
    lost = rules.spend_lost(net.limits, net.clock, stretch_of(a), stretch_of(b))
    if lost == math.inf or (net.counts_stops and a.stops > b.stops):
        return False
    lead = b.cost + blur - a.cost - net.reward * lost
    return bool(lead >= 0 and risk(net, a, b) <= lead)
