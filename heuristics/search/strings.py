"""Ruin and recreate, by slack induction by string removals (Christiaens and Vanden Berghe, 2020).

Strings of sensors near one another leave their routes, and each then goes to its cheapest place,
which is now and then overlooked: a blink.
"""

import math

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel
from ceem_mc.heuristics.chance import below, uniform
from ceem_mc.heuristics.search.added import may_leave
from ceem_mc.heuristics.search.editing import distance, insert, remove, travel_for
from ceem_mc.heuristics.search.insertion import place_for
from ceem_mc.heuristics.search.state import OUT, Record, State, Timetable
from ceem_mc.heuristics.search.timetable import (
    change_through,
    cost_change,
    leg_from,
    own_of,
    update,
)
from ceem_mc.problem.route_rules import Part

LONGEST_STRING = 10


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
    unrouted = below(run, 5 * longest // 2 + 1)
    last_route, skips_route = OUT, uniform(run) < 0.75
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
    if run.saved_routes > 0 and uniform(run) < 0.25:
        # A full route can gain here only what it gives up somewhere else.
        station = run.sensors + state.saved_route_ids[below(run, run.saved_routes)]
        ruin_around(state, node_along(state, station), 1 + below(run, 2), 1 + longest // 2)


# Recreate


@inlined_kernel
def removal_cost(timetable: Timetable | None, state: State, node: Record) -> float:
    run, before, after = state.run[0], state.nodes[node.prev], state.nodes[node.next]
    if timetable is not None:
        update(timetable, state, node.route)
        own, length = own_of(state, node.route), distance(state.table, before, after)
        direct = leg_from(timetable, own, before, after, length)
        change = change_through(timetable, state, node.prev, direct, node.next, -1)
        return float(change + run.prize * node.saves)
    saved = travel_for(state, node, before, after)
    return cost_change(state, node.route, Part(-saved, -node.most, 0.0), -1)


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
        is_optional = is_optional and may_leave(state.added, node.route, state.pool[slot])
        if is_optional and removal_cost(state.timetable, state, node) < 0:
            remove(state, state.pool[slot])


@inner_kernel
def recreate(state: State, centre: int) -> None:
    run = state.run[0]
    sort_pool(state, centre)
    far = run.sensors < 100 or uniform(run) < 0.04
    # Sensors can pay together where none pays alone, so some go in at a loss, on trial.
    on_trial = below(run, run.pooled + 1) if uniform(run) < 0.3 else 0
    if uniform(run) < 0.2:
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
