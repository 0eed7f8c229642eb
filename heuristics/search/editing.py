"""What all moves are made of: random numbers, and edits that can be undone."""

import math

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel
from ceem_mc.heuristics.search.added import note_visit
from ceem_mc.heuristics.search.state import OUT, Record, State
from ceem_mc.heuristics.search.timetable import outdate
from ceem_mc.problem.route_rules import EMPTY, Part, extended
from ceem_mc.problem.scaled import Floats


@inlined_kernel
def distance(table: Floats | None, a: Record, b: Record) -> float:
    if table is None:
        return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2)
    if len(table):
        return float(table[a.site, b.site])
    return float(b.arrival * math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2 + (a.z - b.z) ** 2))


@inlined_kernel
def store(route: Record, part: Part) -> None:
    route.length, route.most, route.least = part


# The journal


@inlined_kernel
def edit_node(state: State, index: int) -> Record:
    run, node = state.run[0], state.nodes[index]
    if node.saved != run.move:
        node.saved = run.move
        state.saved_nodes[run.saved_nodes] = node
        state.saved_node_ids[run.saved_nodes] = index
        run.saved_nodes += 1
    return node


@inlined_kernel
def edit_route(state: State, index: int) -> Record:
    run, route = state.run[0], state.routes[index]
    if route.saved != run.move:
        route.saved = run.move
        state.saved_routes[run.saved_routes] = route
        state.saved_route_ids[run.saved_routes] = index
        run.saved_routes += 1
    outdate(state.timetable, index)
    return route


@inner_kernel
def begin_move(run: Record) -> None:
    run.move += 1
    run.saved_nodes = run.saved_routes = run.pooled = run.gaps = 0


@inlined_kernel
def undo_move(state: State) -> None:
    run = state.run[0]
    for slot in range(run.saved_nodes):
        state.nodes[state.saved_node_ids[slot]] = state.saved_nodes[slot]
    for slot in range(run.saved_routes):
        state.routes[state.saved_route_ids[slot]] = state.saved_routes[slot]
        outdate(state.timetable, state.saved_route_ids[slot])


# Editing routes


@inlined_kernel
def link(state: State, first: int, second: int) -> None:
    a, b = edit_node(state, first), edit_node(state, second)
    a.next, b.prev, a.leg = second, first, distance(state.table, a, b)


@inlined_kernel
def step(node: Record, forward: bool) -> int:
    return int(node.next if forward else node.prev)


@inlined_kernel
def travel_for(state: State, node: Record, before: Record, after: Record) -> float:
    """What `node` adds to the travel of a route that goes from `before` to `after`."""
    run = state.run[0]
    if run.star:
        return distance(state.table, node, state.nodes[run.sensors + before.route])
    return (
        distance(state.table, before, node)
        + distance(state.table, node, after)
        - distance(state.table, before, after)
    )


@inlined_kernel
def insert(state: State, sensor: int, anchor: int) -> None:
    node, before = edit_node(state, sensor), state.nodes[anchor]
    following = before.next
    node.route = before.route
    route = edit_route(state, node.route)
    detour = travel_for(state, node, before, state.nodes[following])
    store(route, extended(route, detour, node.most, node.least))
    route.stops += 1
    note_visit(state.added, node.route, sensor, 1.0)
    link(state, anchor, sensor)
    link(state, sensor, following)


@inlined_kernel
def remove(state: State, sensor: int) -> None:
    node = edit_node(state, sensor)
    route = edit_route(state, node.route)
    detour = travel_for(state, node, state.nodes[node.prev], state.nodes[node.next])
    route.stops -= 1
    note_visit(state.added, node.route, sensor, -1.0)
    store(route, extended(route, -detour, -node.most, -node.least) if route.stops else EMPTY)
    link(state, node.prev, node.next)
    node.route = OUT


@inner_kernel
def recount(state: State, charger: int) -> None:
    """Claim the nodes on a station's list, and sum the route afresh."""
    run, route = state.run[0], edit_route(state, charger)
    home = state.nodes[run.sensors + charger]
    part = extended(EMPTY, 0.0 if run.star else home.leg, 0.0, 0.0)
    route.stops = 0
    index = home.next
    while index < run.sensors:
        node = state.nodes[index]
        if node.route != charger:
            edit_node(state, index).route = charger
        leg = distance(state.table, home, node) if run.star else node.leg
        part = extended(part, leg, node.most, node.least)
        route.stops += 1
        index = node.next
    store(route, part)


@inner_kernel
def reverse(state: State, first: int, last: int) -> None:
    """Turn round the stretch from `first` forward to `last`."""
    outside, beyond = state.nodes[first].prev, state.nodes[last].next
    behind, index = beyond, first
    while index != beyond:
        ahead = state.nodes[index].next
        link(state, index, behind)
        behind, index = index, ahead
    link(state, outside, last)
