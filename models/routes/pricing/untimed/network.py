"""A station's network under given duals, as the kernels without time take it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel
from ceem_mc.models.routes.duals import SubsetRows
from ceem_mc.models.routes.pricing.memory import Recall
from ceem_mc.models.routes.pricing.networks import Networks, in_order
from ceem_mc.problem.route_rules import Limits, counted_length
from ceem_mc.problem.scaled import Bools, Floats, Ints

# In a beam, and in exact labelling, whose lists finer layers keep short.
_LAYERS_A_STOP, _MOST_LAYERS_A_SENSOR = (2.5, 5), 8


class Arcs(NamedTuple):
    """Those into sensor i are first[i] to first[i + 1], and come from the `other` end. From far[i]
    on, a path forgets on them all that it remembered, subset rows too.

    The last row has the arcs from the station, each with its head. A `length` is as much of one as
    the rules count.
    """

    first: Ints
    far: Ints
    other: NDArray[np.uint32]
    cost: Floats
    length: Floats


class Sensors(NamedTuple):
    """For each: what a stop adds to a path, and what the way home does."""

    cost: Floats
    length: Floats
    most: Floats
    least: Floats
    home_cost: Floats
    home_length: Floats


class Loads(NamedTuple):
    """A path's load is Σ most, cut to `cap`. If that is below the budget, routes are made by
    joining two paths. No allowed route carries more than `heaviest`.

    Labels are filed in layers of this `width`. Those with the whole cap are in the `top` one, and
    none need go on from a layer beyond `last_extended`.
    """

    cap: float
    heaviest: float
    width: float
    top: int
    last_extended: int


class Network(NamedTuple):
    """`reward` is what a unit of spend takes off a route's cost. It `has_only_load` if paths differ
    in neither length nor needs.
    """

    arcs: Arcs
    sensors: Sensors
    loads: Loads
    recall: Recall
    subset_rows: SubsetRows
    limits: Limits
    reward: float
    has_only_load: bool


@inlined_kernel
def layer_of(loads: Loads, load: float) -> Any:
    return np.uint64(loads.top if load >= loads.cap else min(load / loads.width, loads.top - 1))


def network_of(
    networks: Networks, station: int, recalled: int | None = None, *, backward: bool = False
) -> Network:
    """With only `recalled` sensors in each memory, it has no subset rows either: a relaxation.

    Only a star's network differs from its reverse.
    """
    fleet, scaled, form = networks.fleet, networks.scaled, networks.duals.form_at(station)
    limits, at_stop, home = fleet.kinds[station].limits, fleet.at_stop[station], fleet.home[station]
    sensors = Sensors(
        form.travel * at_stop - networks.duals.prize[station],
        counted_length(limits, at_stop),
        np.minimum(scaled.most_of(fleet.first_chargers[station]), limits.budget),
        scaled.least * networks.memory.counts_rescues,
        form.travel * home,
        counted_length(limits, home),
    )
    arcs = _arcs(networks, station, sensors, recalled, backward)
    loads = _loads(networks.region.stops[station], sensors, limits, networks.is_sparse)
    memory = networks.memory.recall(recalled), networks.subset_rows(recalled)
    has_only_load = not (counted_length(limits, 1.0) or sensors.least.any())
    return Network(arcs, sensors, loads, *memory, limits, float(form.reward), has_only_load)


def halved(net: Network) -> Network:
    """A route's second part, which begins at the stop where the first reaches half the budget, may
    be cut to half the budget plus one stop. The route is then full, so the rest would be wasted.
    """
    loads, limits = net.loads, net.limits
    half = limits.budget / 2 + net.sensors.most.max() + 2 * limits.rounding
    if (top := math.ceil(half / loads.width)) >= loads.top:
        return net
    # The first part has half the budget, which leaves this much for the rest of the second.
    rest = max(limits.budget / 2, loads.heaviest - limits.budget / 2) + 2 * limits.rounding
    last = int(min(rest / loads.width, top))
    return net._replace(loads=Loads(top * loads.width, loads.heaviest, loads.width, top, last))


def _arcs(
    networks: Networks, station: int, sensors: Sensors, recalled: int | None, backward: bool
) -> Arcs:
    fleet, usable = networks.fleet, networks.usable(station)
    if networks.scaled.star:
        usable = np.triu(usable) if backward else np.tril(usable)
    is_near = networks.memory.overlap(recalled) | (recalled is None and networks.in_subset_rows)
    first, far, heads, tails = in_order(usable, is_near, fleet.by_distance)
    starts, kind = np.flatnonzero(networks.region.stops[station]), fleet.kinds[station]
    first[-1] = len(tails) + len(starts)
    lengths = counted_length(kind.limits, kind.toll) * fleet.between[heads, tails]
    cost = np.append(networks.arc_costs(station, heads, tails), sensors.home_cost[starts])
    other = np.append(tails, starts).astype(np.uint32)
    return Arcs(first, far, other, cost, np.append(lengths, sensors.home_length[starts]))


def _loads(is_open: Bools, sensors: Sensors, limits: Limits, is_rough: bool) -> Loads:
    rooms, layers = sensors.most[sensors.most > 0], _LAYERS_A_STOP[not is_rough]
    usual = rooms.mean() if len(rooms) else limits.budget
    top = max(1, min(int(layers * limits.budget / usual), _MOST_LAYERS_A_SENSOR * len(is_open)))
    with np.errstate(divide="ignore", invalid="ignore"):
        load_per_need = np.nanmax(np.where(is_open, sensors.most / sensors.least, 0), initial=0)
    # Needs must fit the budget. A cycle adds to load and need alike, so it cannot pass this.
    heaviest = float(load_per_need) * (limits.budget + 4 * limits.rounding)
    return Loads(limits.budget, heaviest, limits.budget / top, top, top)
