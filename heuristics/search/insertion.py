"""The cheapest place for a sensor. A place is named by its anchor: the node to go after.

Most of the search's time goes here. So the places are first listed and then priced, both without a
branch, which lets the processor price several at once.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel
from ceem_mc.heuristics.chance import below
from ceem_mc.heuristics.search.added import open_places
from ceem_mc.heuristics.search.editing import distance, edit_node
from ceem_mc.heuristics.search.state import OUT, Record, State, Timetable
from ceem_mc.heuristics.search.timetable import (
    change_through,
    cost_change,
    leg_from,
    own_of,
    stop_of,
    update,
)
from ceem_mc.problem.route_rules import Part, followed_by

ROUTED_NEIGHBOURS = 7
# One place in so many is overlooked: a blink. It must be a power of two.
BLINK = 32
_ANCHOR_BITS = 2**20 - 1


@inlined_kernel
def _key(cost: float) -> Any:
    """A whole number that sorts as the cost does, and whose last bits are free for an anchor."""
    bits = np.float64(cost).view(np.int64)
    return (bits ^ ((bits >> 63) & (2**63 - 1))) & ~_ANCHOR_BITS


@inlined_kernel
def _list_both_sides(state: State, count: int, index: int) -> None:
    state.places[np.uint64(count)] = index
    state.places[np.uint64(count + 1)] = state.nodes[np.uint64(index)].prev


@inlined_kernel
def _list_near_places(state: State, sensor: int) -> int:
    """Beside its nearest stops, and in the gaps that the move has left."""
    run, count = state.run[0], 0
    for index in state.near[sensor]:
        _list_both_sides(state, count, index)
        count += 2 * (state.nodes[index].route != OUT)
        if count == 2 * ROUTED_NEIGHBOURS:
            break
    for slot in range(run.gaps):
        state.places[np.uint64(count)] = gap = np.uint64(state.gaps[slot])
        count += state.nodes[gap].route != OUT
    return count


@inlined_kernel
def _has_idle_twin(chargers: NDArray[Any] | None, state: State, charger: int) -> bool:
    """Of equal chargers that stand idle in a row, only the first is worth a look."""
    if chargers is None:
        return False
    twin = chargers[charger].twin
    return bool(twin != charger and state.routes[twin].stops + state.routes[charger].stops == 0)


@inlined_kernel
def _list_stations(state: State, count: int) -> int:
    run = state.run[0]
    for station in state.stations:
        _list_both_sides(state, count, station)
        if not (count and _has_idle_twin(state.chargers, state, station - run.sensors)):
            count += 1 if run.star else 2
    return count


@inlined_kernel
def _list_route(state: State, anchor: int) -> int:
    count = state.routes[state.nodes[anchor].route].stops + 1
    for slot in range(count):
        state.places[slot], anchor = anchor, state.nodes[anchor].next
    return int(count)


@inlined_kernel
def _cheapest(
    timetable: Timetable | None, state: State, node: Record, count: int, limit: float, blink: int
) -> int:
    """Among the listed places. An anchor is overlooked if `blink` is its last bits."""
    if timetable is not None:
        return _cheapest_in_order(timetable, state, node, count, limit, blink)
    run, nodes, places = state.run[0], state.nodes, state.places
    # Four are priced at once. A remainder would be priced singly, so the list is padded.
    for spare in range(3):
        places[np.uint64(count + spare)] = places[0]
    best = none = _key(limit)
    for slot in range(np.uint64((count + 3) & ~3)):
        before = nodes[places[slot]]
        onward = distance(state.table, node, nodes[before.next]) - before.leg
        detour = distance(state.table, before, node) + (1 - run.star) * onward
        cost = cost_change(state, before.route, Part(detour, node.most, node.least), 1)
        anchor = np.int64(places[slot])
        best = min(best, _key(math.inf if anchor & (BLINK - 1) == blink else cost) | anchor)
    return int(best & _ANCHOR_BITS) if best < none else OUT


@inner_kernel
def _cheapest_in_order(
    timetable: Timetable, state: State, node: Record, count: int, limit: float, blink: int
) -> int:
    run, prize, best = state.run[0], state.run[0].prize * node.saves, OUT
    for anchor in state.places[:count]:
        before = state.nodes[anchor]
        own, after = own_of(state, before.route), state.nodes[before.next]
        there, onward = distance(state.table, before, node), distance(state.table, node, after)
        relief = run.reward + state.routes[before.route].penalty * (own.limits.floor > 0)
        at_least = there + onward - before.leg - prize - relief * node.most
        if at_least < limit and anchor & (BLINK - 1) != blink:
            update(timetable, state, before.route)
            visit = followed_by(
                own.clock, leg_from(timetable, own, before, node, there), stop_of(own, node)
            )
            visit = followed_by(own.clock, visit, leg_from(timetable, own, node, after, onward))
            cost = change_through(timetable, state, anchor, visit, before.next, 1) - prize
            if cost < limit:
                limit, best = cost, int(anchor)
    return best


@inlined_kernel
def best_place(state: State, sensor: int, limit: float, far: bool) -> int:
    """OUT if every place that was tried costs `limit` or more."""
    run, node, blink = state.run[0], state.nodes[sensor], below(state.run[0], BLINK)
    count = 0 if run.star else _list_near_places(state, sensor)
    lost = count == 0 and limit == math.inf
    while True:
        if far or lost or run.star:
            count = _list_stations(state, count)
        count = open_places(state.added, state, sensor, count, lost)
        anchor = _cheapest(state.timetable, state, node, count, limit, -1 if lost else blink)
        if anchor != OUT or limit < math.inf or lost:
            break
        lost = True
    # With deadlines, the best place in a route need not be a near one.
    if anchor != OUT and not run.star and (lost or (far and run.threatened)):
        count = open_places(state.added, state, sensor, _list_route(state, anchor), True)
        anchor = _cheapest(state.timetable, state, node, count, limit, -1)
    return anchor


@inlined_kernel
def place_for(
    timetable: Timetable | None, state: State, sensor: int, limit: float, far: bool
) -> int:
    """Where deaths are counted, a sensor that cannot be saved at a gain may still be visited."""
    if timetable is None:
        return best_place(state, sensor, limit, far)
    return _place_saved_or_not(state, sensor, limit, far)


@inner_kernel
def _place_saved_or_not(state: State, sensor: int, limit: float, far: bool) -> int:
    run, node, anchor = state.run[0], edit_node(state, sensor), OUT
    has_choice = run.prize > 0 and node.due < math.inf
    for attempt in range(1 + has_choice):
        if has_choice:
            node.saves = 1 - attempt
            node.least = node.to_save if node.saves else node.to_rescue
        may_wait = has_choice and node.saves and node.required
        anchor = best_place(state, sensor, 0.0 if may_wait else limit, far)
        if anchor != OUT or not (node.required or run.floor > 0 or run.reward > 0):
            break
    return anchor
