"""Ruin and recreate, by slack induction by string removals (Christiaens and Vanden Berghe, 2020).

Strings of sensors near one another leave their routes, and each then goes to its cheapest place,
which is now and then overlooked: a blink.
"""

import math

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel
from ceem_mc.heuristics.search.editing import (
    below,
    distance,
    edit_node,
    insert,
    remove,
    travel_for,
    uniform,
)
from ceem_mc.heuristics.search.state import OUT, Record, State, Timetable
from ceem_mc.heuristics.search.timetable import change_through, cost_change, stop_of, update
from ceem_mc.problem.route_rules import followed_by, leg

LONGEST_STRING = 10
ROUTED_NEIGHBOURS = 10
BLINK = 0.02


# Ruin


@inlined_kernel
def add_to_pool(state: State, sensor: int) -> None:
    run, node = state.run[0], state.nodes[sensor]
    if node.pooled != run.move:
        node.pooled = run.move
        state.pool[run.pooled] = sensor
        run.pooled += 1


@inlined_kernel
def note_gap(state: State, index: int) -> None:
    """A gap can be longer than any neighbour list reaches, so recreate always tries it."""
    run = state.run[0]
    if run.gaps < len(state.gaps):
        state.gaps[run.gaps] = index
        run.gaps += 1


@inner_kernel
def remove_string(state: State, start: int, size: int) -> None:
    """Take out `size` sensors in a row around `start`, sometimes sparing a run in the middle."""
    run, nodes = state.run[0], state.nodes
    stops = state.routes[nodes[start].route].stops
    size = min(size, stops)
    spared = min(stops - size, 1 + below(run, 8)) if uniform(run) < 0.3 else 0
    split = below(run, size)
    index = start
    for _ in range(below(run, size + spared)):
        index = nodes[index].prev
    for taken in range(size):
        if taken == split and taken > 0 and spared > 0:
            note_gap(state, nodes[index].prev)
            for _ in range(spared):
                index = nodes[index].next
        if index >= run.sensors:
            note_gap(state, nodes[index].prev)
            index = nodes[index].next
        ahead = nodes[index].next
        remove(state, index)
        add_to_pool(state, index)
        index = ahead
    note_gap(state, nodes[index].prev)


@inner_kernel
def ruin_around(state: State, centre: int, strings: int, longest: int) -> None:
    """Pool strings of routed sensors near `centre`, and some of the unrouted ones there."""
    run = state.run[0]
    unrouted = below(run, 2 * longest + 1)
    last_route, skips_route = OUT, uniform(run) < 0.6
    for index in state.near[centre]:
        node = state.nodes[index]
        if index >= run.sensors or node.pooled == run.move:
            continue
        if node.route == OUT:
            if unrouted > 0:
                add_to_pool(state, index)
                unrouted -= 1
        elif strings > 0 and not (skips_route and node.route == last_route):
            last_route = node.route
            remove_string(state, index, 1 if run.star else 1 + below(run, longest))
            strings -= 1
        elif strings == 0:
            unrouted -= 1
        if strings == 0 and unrouted <= 0:
            break


@inner_kernel
def node_along(state: State, start: int) -> int:
    """A random node on the route of `start`."""
    index = start
    for _ in range(below(state.run[0], min(state.routes[state.nodes[start].route].stops, 100) + 1)):
        index = state.nodes[index].next
    return index


@inner_kernel
def ruin(state: State, centre: int) -> None:
    run = state.run[0]
    longest = 3 * LONGEST_STRING if uniform(run) < 0.03 else 1 + below(run, LONGEST_STRING)
    ruin_around(state, centre, 1 + below(run, 8 if run.star else 3), longest)
    if run.saved_routes > 0 and uniform(run) < 0.4:
        # A full route can gain here only what it gives up somewhere else.
        station = run.sensors + state.saved_route_ids[below(run, run.saved_routes)]
        ruin_around(state, node_along(state, station), 1 + below(run, 2), 1 + longest // 2)


# Recreate


@inner_kernel
def _ordered_insertion(
    timetable: Timetable, state: State, node: Record, anchor: int, limit: float
) -> float:
    run, before = state.run[0], state.nodes[anchor]
    there = distance(state.table, before, node)
    onward = distance(state.table, node, state.nodes[before.next])
    prize = run.prize * node.saves
    relief = run.reward + state.routes[before.route].penalty * (run.floor > 0)
    if there + onward - before.leg - prize - relief * node.most >= limit:
        return math.inf
    update(timetable, state, before.route)
    visit = followed_by(
        run, followed_by(run, leg(run, there), stop_of(run, node)), leg(run, onward)
    )
    return float(change_through(timetable, state, anchor, visit, before.next) - prize)


@inlined_kernel
def insertion_cost(
    timetable: Timetable | None,
    state: State,
    node: Record,
    anchor: int,
    detour: float,
    limit: float,
) -> float:
    """It may be inf if it is `limit` or more. `detour` holds only for routes without order."""
    if timetable is not None:
        return _ordered_insertion(timetable, state, node, anchor, limit)
    run, route = state.run[0], state.routes[state.nodes[anchor].route]
    if detour - (run.reward + route.penalty) * node.most >= limit:
        return math.inf
    return cost_change(run, route, detour, node.most, node.least)


@inlined_kernel
def removal_cost(timetable: Timetable | None, state: State, node: Record) -> float:
    run, before, after = state.run[0], state.nodes[node.prev], state.nodes[node.next]
    if timetable is not None:
        update(timetable, state, node.route)
        direct = leg(run, distance(state.table, before, after))
        change = change_through(timetable, state, node.prev, direct, node.next)
        return float(change + run.prize * node.saves)
    saved = travel_for(state, node, before, after)
    return cost_change(run, state.routes[node.route], -saved, -node.most, 0.0)


@inlined_kernel
def better_place(
    state: State, node: Record, anchor: int, detour: float, best: tuple[float, int]
) -> tuple[float, int]:
    """`best`, or the place after `anchor` if that is cheaper."""
    change = insertion_cost(state.timetable, state, node, anchor, detour, best[0])
    if change < best[0] and (best[1] == OUT or uniform(state.run[0]) > BLINK):
        return change, anchor
    return best


@inlined_kernel
def try_after(
    state: State, node: Record, anchor: int, best: tuple[float, int]
) -> tuple[float, int]:
    before = state.nodes[anchor]
    detour = distance(state.table, before, node)
    if not state.run[0].star:
        detour += distance(state.table, node, state.nodes[before.next]) - before.leg
    return better_place(state, node, anchor, detour, best)


@inner_kernel
def try_stations(state: State, node: Record, best: tuple[float, int]) -> tuple[float, int]:
    run = state.run[0]
    for station in state.stations:
        best = try_after(state, node, station, best)
        if not run.star:
            best = try_after(state, node, state.nodes[station].prev, best)
    return best


@inlined_kernel
def best_place(state: State, sensor: int, limit: float, far: bool) -> int:
    """The node to put `sensor` after, or OUT if every place that was tried costs over `limit`."""
    run, nodes, node = state.run[0], state.nodes, state.nodes[sensor]
    best = (limit, OUT)
    if run.star:
        return try_stations(state, node, best)[1]
    routed = 0
    for rank in range(state.near.shape[1]):
        index = state.near[sensor, rank]
        other = nodes[index]
        if other.route == OUT:
            continue
        reach, before = state.near_distance[sensor, rank], nodes[other.prev]
        detour = reach + distance(state.table, node, nodes[other.next]) - other.leg
        best = better_place(state, node, index, detour, best)
        detour = reach + distance(state.table, node, before) - before.leg
        best = better_place(state, node, other.prev, detour, best)
        routed += 1
        if routed == ROUTED_NEIGHBOURS:
            break
    for slot in range(run.gaps):
        if nodes[state.gaps[slot]].route != OUT:
            best = try_after(state, node, state.gaps[slot], best)
    lost = best[1] == OUT and limit == math.inf
    if far or lost:
        best = try_stations(state, node, best)
    # With deadlines, the best place in a route need not be a near one.
    if lost or (far and run.threatened and best[1] != OUT):
        index = nodes[best[1]].next
        for _ in range(state.routes[nodes[index].route].stops):
            best = try_after(state, node, index, best)
            index = nodes[index].next
    return best[1]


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


@inner_kernel
def sort_pool(state: State, centre: int) -> None:
    run, pool, keys = state.run[0], state.pool, state.pool_keys
    order = uniform(run)
    for slot in range(run.pooled):
        sensor, node = pool[slot], state.nodes[pool[slot]]
        if order < 0.4:
            key = uniform(run)
        elif order < 0.6:
            key = uniform(run) - node.required
        elif order < 0.8:
            key = -node.most
        else:
            key = distance(state.table, node, state.nodes[centre]) * (1.0 if order < 0.87 else -1.0)
        place = slot
        while place > 0 and keys[place - 1] > key:
            pool[place], keys[place] = pool[place - 1], keys[place - 1]
            place -= 1
        pool[place], keys[place] = sensor, key


@inner_kernel
def drop_unprofitable(state: State) -> None:
    run, nodes = state.run[0], state.nodes
    for slot in range(run.pooled):
        node = nodes[state.pool[slot]]
        is_optional = node.route != OUT and not node.required
        if is_optional and removal_cost(state.timetable, state, node) < 0:
            remove(state, state.pool[slot])


@inner_kernel
def recreate(state: State, centre: int) -> None:
    run = state.run[0]
    sort_pool(state, centre)
    far = run.sensors < 100 or uniform(run) < 0.1
    # Sensors can pay together where none pays alone, so some go in at a loss, on trial.
    on_trial = below(run, run.pooled + 1) if uniform(run) < 0.3 else 0
    if uniform(run) < 0.3:
        run.strictness = uniform(run) ** 2
    # An idle charger never wins its first stop on cost.
    opens = centre >= run.sensors and state.routes[centre - run.sensors].stops == 0
    for slot in range(run.pooled):
        sensor = state.pool[slot]
        limit = math.inf if state.nodes[sensor].required or slot < on_trial else 0.0
        anchor = (
            centre if opens and slot == 0 else place_for(state.timetable, state, sensor, limit, far)
        )
        if anchor != OUT:
            insert(state, sensor, anchor)
    run.strictness = 1.0
    # Under other objectives, a stop that seems a loss can be needed, if only to charge something.
    if run.per_charging or uniform(run) < 0.9:
        drop_unprofitable(state)
