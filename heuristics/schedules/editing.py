"""Changes to a tour. Each that moves stops returns the seconds of travel that it adds."""

import math

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel
from ceem_mc.heuristics.chance import below, uniform
from ceem_mc.heuristics.schedules.tours import FILL, Tours
from ceem_mc.problem.network import Network
from ceem_mc.problem.step import Record, seconds_of, spare_at, to_fill


@inner_kernel
def copy_tour(tours: Tours, source: int, row: int) -> None:
    tours.heads[row] = tours.heads[source]
    for place in range(tours.heads[row].stops):
        tours.stops[row, place] = tours.stops[source, place]
    for place in range(tours.heads[row].members):
        tours.members[row, place] = tours.members[source, place]


@inlined_kernel
def charger_of(network: Network, tours: Tours, row: int) -> Record:
    return network.chargers[tours.heads[row].charger]


@inlined_kernel
def site_before(network: Network, tours: Tours, row: int, place: int) -> int:
    return int(tours.stops[row, place - 1].site if place else charger_of(network, tours, row).home)


@inlined_kernel
def leg_to(network: Network, tours: Tours, row: int, start: int, place: int) -> float:
    """From a site to the stop at this place. A tour ends at its last stop."""
    if place >= tours.heads[row].stops:
        return 0.0
    return seconds_of(network, charger_of(network, tours, row), start, tours.stops[row, place].site)


@inner_kernel
def detour(
    network: Network, tours: Tours, row: int, begin: int, end: int, first: int, last: int
) -> float:
    """Of the stops before `begin` and from `end` on, by way of a path from `first` to `last`."""
    before = site_before(network, tours, row, begin)
    there = seconds_of(network, charger_of(network, tours, row), before, first)
    direct = leg_to(network, tours, row, before, end)
    return there + leg_to(network, tours, row, last, end) - direct


@inlined_kernel
def changed_from(tours: Tours, row: int, place: int) -> None:
    tours.heads[row].known = min(tours.heads[row].known, place)


@inner_kernel
def reverse(tours: Tours, row: int, begin: int, end: int) -> None:
    changed_from(tours, row, begin)
    for step in range((end - begin) // 2):
        one, other = tours.stops[row, begin + step], tours.stops[row, end - 1 - step]
        one.site, other.site = other.site, one.site
        one.amount, other.amount = other.amount, one.amount


@inner_kernel
def insert(network: Network, tours: Tours, row: int, place: int, site: int, amount: float) -> float:
    head = tours.heads[row]
    if head.stops == tours.stops.shape[1]:
        return math.inf
    added = detour(network, tours, row, place, place, site, site)
    for later in range(head.stops, place, -1):
        tours.stops[row, later] = tours.stops[row, later - 1]
    head.pivot += place < head.pivot or head.pivot == head.stops
    stop, head.stops = tours.stops[row, place], head.stops + 1
    stop.site, stop.amount, stop.spent = site, amount, 0.0
    changed_from(tours, row, place)
    stop.begin = _leaves_at(network, tours, row, place)
    return added


@inner_kernel
def remove(network: Network, tours: Tours, row: int, place: int) -> float:
    site = tours.stops[row, place].site
    saved = detour(network, tours, row, place, place + 1, site, site)
    tours.heads[row].stops -= 1
    tours.heads[row].pivot -= place < tours.heads[row].pivot
    changed_from(tours, row, place)
    for later in range(place, tours.heads[row].stops):
        tours.stops[row, later] = tours.stops[row, later + 1]
    return -saved


@inner_kernel
def release(network: Network, tours: Tours, row: int, member: int) -> float:
    """Give up the sensor at this place among the members, with all its stops."""
    head, sensor, added = tours.heads[row], tours.members[row, member], 0.0
    for place in range(head.stops - 1, -1, -1):
        if tours.stops[row, place].site == sensor:
            added += remove(network, tours, row, place)
    head.members -= 1
    tours.members[row, member] = tours.members[row, head.members]
    return added


@inner_kernel
def adopt(network: Network, tours: Tours, row: int, site: int) -> float:
    """Take on a sensor, with stops that would keep it alive if the others kept their times."""
    head, run, charger = tours.heads[row], tours.run[0], charger_of(network, tours, row)
    sensor = network.sensors[site]
    give = spare_at(network, charger, charger.home, charger.e_max, site)
    if head.members == tours.members.shape[1] or not give > 0:
        return math.inf
    tours.members[row, head.members], head.members = site, head.members + 1
    lasts, dies = min(sensor.span, give / network.loss) / sensor.rate, sensor.deadline
    added, after = 0.0, 0
    while dies < run.goal and added < math.inf:
        # The last stop may come as soon as a full battery lasts to the goal.
        is_last = dies + lasts >= run.goal and uniform(run) < 0.9
        opens = run.goal - lasts if is_last else dies - (0.1 + 0.6 * uniform(run)) * lasts
        place = _cheapest_between(network, tours, row, after, site, opens, dies)
        begin = _leaves_at(network, tours, row, place)
        # Where the charger would come far too soon, it waits.
        must_wait = begin < opens - 0.2 * lasts * uniform(run)
        begin = min(max(begin, opens) if must_wait else begin, dies)
        energy = min(give, to_fill(sensor, charger, sensor.rate * dies, begin))
        added += insert(network, tours, row, place, site, energy if must_wait else FILL)
        dies, after = dies + energy / network.loss / sensor.rate, place + 1
    return added


@inlined_kernel
def _leaves_at(network: Network, tours: Tours, row: int, place: int) -> float:
    """About when the stop before this place ends."""
    if not place:
        return 0.0
    before = tours.stops[row, place - 1]
    return float(before.begin + before.spent / charger_of(network, tours, row).power)


@inner_kernel
def _cheapest_between(
    network: Network, tours: Tours, row: int, after: int, site: int, opens: float, closes: float
) -> int:
    """A place from `after` on, within these times if there is one, and else the last before."""
    run, best, lowest = tours.run[0], after, math.inf
    for place in range(after, tours.heads[row].stops + 1):
        leaves = _leaves_at(network, tours, row, place)
        if leaves > closes:
            break
        if leaves < opens:
            best = place if lowest == math.inf else best
        elif below(run, 8):
            added = detour(network, tours, row, place, place, site, site)
            best, lowest = (place, added) if added < lowest else (best, lowest)
    return best
