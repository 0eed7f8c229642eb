"""The search's moves and its inner loop. They call each other, so numba needs them in one file.

A route costs length − ratio × spend + penalty × shortfall, where ratio is the current plan's
moving/charging. A move that lowers the sum over routes lowers the true ratio.
"""

import math
from typing import Any

import numpy as np

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel, lean_kernel
from ceem_mc.heuristics.search.state import OUT, State
from ceem_mc.problem.scaled import Floats, Ints

Record = Any

LONGEST_STRING = 10
ROUTED_NEIGHBOURS = 10
BLINK = 0.02
# With more sensors, copying out each better plan would take longer than finding it.
RECORDED_AT_ONCE = 3000


@inlined_kernel
def uniform(run: Record) -> float:
    """SplitMix64, which needs no reference counting, unlike a NumPy generator."""
    z = np.uint64(run.random) + np.uint64(0x9E3779B97F4A7C15)
    run.random = np.int64(z)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined_kernel
def below(run: Record, count: int) -> int:
    return int(uniform(run) * count)


@inlined_kernel
def distance(table: Floats | None, a: Record, b: Record) -> float:
    if table is None:
        return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2)
    if len(table):
        return float(table[np.uint64(a.site), np.uint64(b.site)])
    return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2 + (a.z - b.z) ** 2)


@inlined_kernel
def spend_and_shortfall(
    run: Record, length: float, most: float, least: float
) -> tuple[float, float]:
    left = run.budget - run.travel_in_budget * length
    spend = min(most, left)
    shortfall = max(run.floor, least) - spend
    return spend if left > run.rounding else 0.0, shortfall if shortfall > run.rounding else 0.0


@inlined_kernel
def cost(run: Record, penalty: float, length: float, most: float, least: float) -> float:
    spend, shortfall = spend_and_shortfall(run, length, most, least)
    return float(length - run.ratio * spend + penalty * shortfall)


@inlined_kernel
def cost_change(run: Record, route: Record, length: float, most: float, least: float) -> float:
    penalty = run.strictness * route.penalty
    after = cost(run, penalty, route.length + length, route.most + most, route.least + least)
    return after - cost(run, penalty, route.length, route.most, route.least)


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
    return route


@inner_kernel
def begin_move(run: Record) -> None:
    run.move += 1
    run.saved_nodes = run.saved_routes = run.pooled = run.gaps = 0


@inner_kernel
def undo_move(state: State) -> None:
    run = state.run[0]
    for slot in range(run.saved_nodes):
        state.nodes[state.saved_node_ids[slot]] = state.saved_nodes[slot]
    for slot in range(run.saved_routes):
        state.routes[state.saved_route_ids[slot]] = state.saved_routes[slot]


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
    route.length += travel_for(state, node, before, state.nodes[following])
    route.most += node.most
    route.least += node.least
    route.stops += 1
    link(state, anchor, sensor)
    link(state, sensor, following)


@inlined_kernel
def remove(state: State, sensor: int) -> None:
    node = edit_node(state, sensor)
    route = edit_route(state, node.route)
    route.length -= travel_for(state, node, state.nodes[node.prev], state.nodes[node.next])
    route.most -= node.most
    route.least -= node.least
    route.stops -= 1
    if route.stops == 0:
        route.length = route.most = route.least = 0.0
    link(state, node.prev, node.next)
    node.route = OUT


@inner_kernel
def recount(state: State, charger: int) -> None:
    """Claim the nodes on a station's list, and sum the route afresh."""
    run, route = state.run[0], edit_route(state, charger)
    home = state.nodes[run.sensors + charger]
    route.length = 0.0 if run.star else home.leg
    route.most = route.least = 0.0
    route.stops = 0
    index = home.next
    while index < run.sensors:
        node = state.nodes[index]
        if node.route != charger:
            edit_node(state, index).route = charger
        route.length += distance(state.table, home, node) if run.star else node.leg
        route.most += node.most
        route.least += node.least
        route.stops += 1
        index = node.next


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


@inlined_kernel
def better_place(
    state: State, node: Record, anchor: int, detour: float, best: tuple[float, int]
) -> tuple[float, int]:
    """`best`, or the place after `anchor` if that is cheaper."""
    run = state.run[0]
    route = state.routes[state.nodes[anchor].route]
    if detour - (run.ratio + route.penalty) * node.most >= best[0]:
        return best
    change = cost_change(run, route, detour, node.most, node.least)
    if change < best[0] and (best[1] == OUT or uniform(run) > BLINK):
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
    for station in range(run.sensors, run.sensors + run.chargers):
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
    if lost:
        index = nodes[best[1]].next
        for _ in range(state.routes[nodes[index].route].stops):
            best = try_after(state, node, index, best)
            index = nodes[index].next
    return best[1]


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
        if node.route != OUT and not node.required:
            saved = travel_for(state, node, nodes[node.prev], nodes[node.next])
            if cost_change(run, state.routes[node.route], -saved, -node.most, 0.0) < 0:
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
    # An idle charger never wins its first stop on price.
    opens = centre >= run.sensors and state.routes[centre - run.sensors].stops == 0
    for slot in range(run.pooled):
        sensor = state.pool[slot]
        limit = math.inf if state.nodes[sensor].required or slot < on_trial else 0.0
        anchor = centre if opens and slot == 0 else best_place(state, sensor, limit, far)
        if anchor != OUT:
            insert(state, sensor, anchor)
    run.strictness = 1.0
    drop_unprofitable(state)


# Moves that keep long stretches whole


@inner_kernel
def two_opt(state: State, u: int, v: int, allowance: float) -> bool:
    """Join two nodes of one route, if that adds less than `allowance` to its length."""
    nodes = state.nodes
    a, b = nodes[u], nodes[v]
    if a.next == v or b.next == u:
        return False
    change = (
        distance(state.table, a, b)
        + distance(state.table, nodes[a.next], nodes[b.next])
        - a.leg
        - b.leg
    )
    if change >= allowance:
        return False
    one, other = a.next, b.next
    while one != v and other != u:
        one, other = nodes[one].next, nodes[other].next
    if one == v:
        reverse(state, a.next, v)
    else:
        reverse(state, b.next, u)
    edit_route(state, a.route).length += change
    return True


@inner_kernel
def walk_home(state: State, side: int, start: int, forward: bool) -> int:
    """Record the way from `start` to its station, and return how many sensors lie between."""
    walk, index, count = state.walks[side], start, 0
    walk[0].node = start
    while True:
        behind = state.nodes[index]
        index = step(behind, forward)
        node, last, here = state.nodes[index], walk[count], walk[count + 1]
        here.node = index
        here.length = last.length + (behind.leg if forward else node.leg)
        here.most, here.least = last.most + node.most, last.least + node.least
        node.scanned, state.step_of[index] = 2 * state.run[0].move + side, count + 1
        if index >= state.run[0].sensors:
            return count
        count += 1


@inlined_kernel
def exchange_cost(state: State, side: int, given: int, taken: int) -> float:
    """The change for one route that gives the start of its walk for the start of the other's."""
    own, other, nodes = state.walks[side], state.walks[1 - side], state.nodes
    start, end = nodes[own[0].node], nodes[own[given + 1].node]
    if taken == 0:
        length = distance(state.table, start, end)
    else:
        first, last = nodes[other[1].node], nodes[other[taken].node]
        length = distance(state.table, start, first) + distance(state.table, last, end)
        length += other[taken].length - other[1].length
    return cost_change(
        state.run[0],
        state.routes[start.route],
        length - own[given + 1].length,
        other[taken].most - own[given].most,
        other[taken].least - own[given].least,
    )


@inner_kernel
def splice(state: State, side: int, forward: bool, given: int, taken: int) -> None:
    own, other = state.walks[side], state.walks[1 - side]
    behind = own[0].node
    for place in range(1, taken + 2):
        index = other[place].node if place <= taken else own[given + 1].node
        if forward:
            link(state, behind, index)
        else:
            link(state, index, behind)
        behind = index


@inner_kernel
def cross_exchange(state: State, u: int, v: int, allowance: float) -> bool:
    """Trade the best pair of stretches that puts sensor `v` next to `u`, on another route.

    Or-opt between routes and the exchange of tails are special cases.
    """
    run, nodes = state.run[0], state.nodes
    forward_u, forward_v = uniform(run) < 0.5, uniform(run) < 0.5
    ahead_of_u = walk_home(state, 0, u, forward_u)
    ahead_of_v = walk_home(state, 1, step(nodes[v], not forward_v), forward_v)
    best, best_given, best_taken = allowance, 0, 0
    for taken in range(1, ahead_of_v + 1):
        near = state.near[state.walks[1][taken].node]
        for rank in range(-2, min(8, len(near))):
            if rank < 0:
                given = 0 if rank == -1 else ahead_of_u
            elif nodes[near[rank]].scanned == 2 * run.move:
                given = state.step_of[near[rank]] - 1
            else:
                continue
            change = exchange_cost(state, 0, given, taken) + exchange_cost(state, 1, taken, given)
            if change < best:
                best, best_given, best_taken = change, given, taken
    if best_taken == 0:
        return False
    first, second = nodes[u].route, nodes[v].route
    splice(state, 0, forward_u, best_given, best_taken)
    splice(state, 1, forward_v, best_taken, best_given)
    recount(state, first)
    recount(state, second)
    return True


@inner_kernel
def lift_station(state: State, station: int) -> int:
    """Close a route without its station, and return one of its sensors, or OUT."""
    home = state.nodes[station]
    first: int = home.next
    link(state, home.prev, first)
    link(state, station, station)
    return OUT if first == station else first


@inner_kernel
def seat_station(state: State, station: int, loop: int) -> None:
    """Put a station into the cheapest edge of the closed loop through the sensor `loop`."""
    nodes, home = state.nodes, state.nodes[station]
    if loop != OUT:
        best, anchor, index = math.inf, loop, loop
        while True:
            node = nodes[index]
            detour = (
                distance(state.table, node, home)
                + distance(state.table, home, nodes[node.next])
                - node.leg
            )
            if detour < best:
                best, anchor = detour, index
            index = node.next
            if index == loop:
                break
        link(state, station, nodes[anchor].next)
        link(state, anchor, station)
    recount(state, station - state.run[0].sensors)


@inner_kernel
def swap_stations(state: State) -> None:
    """Trade the loops of two stations, or re-seat one station, and rebuild around them."""
    run = state.run[0]
    one, other = run.sensors + below(run, run.chargers), run.sensors + below(run, run.chargers)
    loop = lift_station(state, one)
    if other != one:
        seat_station(state, one, lift_station(state, other))
    seat_station(state, other, loop)
    if uniform(run) < 0.7:
        ruin_around(state, one, 2, LONGEST_STRING)
        ruin_around(state, other, 2, LONGEST_STRING)
        recreate(state, one)


@inner_kernel
def reconnect(state: State, allowance: float, leeway: float) -> None:
    """Make a node the neighbour of a near one. A move within `leeway` is mended before its test."""
    run, nodes = state.run[0], state.nodes
    u = below(run, len(nodes))
    v: int = state.near[u, int(uniform(run) ** 2 * min(16, state.near.shape[1]))]
    if u == v or nodes[u].route == OUT or nodes[v].route == OUT:
        return
    if nodes[u].route != nodes[v].route:
        moved = v < run.sensors and cross_exchange(state, u, v, allowance + leeway)
    else:
        if uniform(run) < 0.5:
            u, v = nodes[u].prev, nodes[v].prev
        moved = two_opt(state, u, v, allowance + leeway)
    if moved and leeway > 0:
        ruin(state, u)
        recreate(state, u)


# The inner loop


@inner_kernel
def settle(state: State, allowance: float) -> None:
    """Keep the move if it costs less than `allowance`, or else undo it."""
    run = state.run[0]
    length, spend, shortfall, change = run.length, run.spend, run.shortfall, 0.0
    for slot in range(run.saved_routes):
        old, new = state.saved_routes[slot], state.routes[state.saved_route_ids[slot]]
        old_spend, old_shortfall = spend_and_shortfall(run, old.length, old.most, old.least)
        new_spend, new_shortfall = spend_and_shortfall(run, new.length, new.most, new.least)
        length += new.length - old.length
        spend += new_spend - old_spend
        shortfall += new_shortfall - old_shortfall
        change += new.penalty * (new_shortfall - old_shortfall)
    change += length - run.length - run.ratio * (spend - run.spend)
    # However high a penalty has risen, it must not buy a leg that has no way.
    is_passable = length < run.far / 2 or length < run.length
    if (
        change < allowance
        and is_passable
        and (spend > run.negligible or run.spend <= run.negligible)
    ):
        adopt(state, length, spend, shortfall, run.sensors <= RECORDED_AT_ONCE)
    else:
        undo_move(state)


@inner_kernel
def adopt(state: State, length: float, spend: float, shortfall: float, record: bool) -> None:
    run = state.run[0]
    run.length, run.spend = length, spend
    run.shortfall = shortfall if shortfall > run.rounding else 0.0
    if spend <= run.negligible or length >= run.far / 2:
        return
    run.ratio = length / spend
    if record and run.shortfall == 0 and run.ratio < run.best_ratio * (1 - 1e-11):
        run.best_ratio = max(run.ratio, 0.0)
        for index in range(len(state.nodes)):
            state.best_next[index] = state.nodes[index].next


@lean_kernel
def refresh(state: State) -> None:
    """Sum the whole plan afresh, so that rounding cannot build up."""
    run = state.run[0]
    begin_move(run)
    length = spend = shortfall = 0.0
    for charger in range(run.chargers):
        recount(state, charger)
        route = state.routes[charger]
        spent, short = spend_and_shortfall(run, route.length, route.most, route.least)
        length, spend, shortfall = length + route.length, spend + spent, shortfall + short
    adopt(state, length, spend, shortfall, True)


@lean_kernel
def load(state: State, successors: Ints) -> None:
    """Replace the routes by those that `successors` traces from each station."""
    run = state.run[0]
    begin_move(run)
    for sensor in range(run.sensors):
        state.nodes[sensor].route = OUT
    for charger in range(run.chargers):
        index = run.sensors + charger
        state.nodes[index].route = charger
        while True:
            link(state, index, successors[index])
            index = successors[index]
            if index >= run.sensors:
                break
        recount(state, charger)


@lean_kernel
def insert_all(state: State, sensors: Ints, limit: float) -> None:
    """Put each unrouted one of `sensors` in its best place, if required or cheaper than `limit`."""
    for sensor in sensors:
        node = state.nodes[sensor]
        if node.route == OUT:
            begin_move(state.run[0])
            anchor = best_place(state, sensor, math.inf if node.required else limit, True)
            if anchor != OUT:
                insert(state, sensor, anchor)


@lean_kernel
def steer_penalties(state: State, rise: float, fall: float, least: float) -> None:
    """Each route has its own penalty, so that load flows along a chain of tight routes."""
    for route in state.routes:
        _, shortfall = spend_and_shortfall(state.run[0], route.length, route.most, route.least)
        route.penalty *= rise if shortfall > 0 else fall
        route.penalty = min(max(route.penalty, least), 1e7 * least)


@lean_kernel
def anneal(state: State, moves: int, temperature: float, typical_leg: float) -> None:
    run = state.run[0]
    for _ in range(moves):
        begin_move(run)
        allowance = -temperature * math.log(1 - uniform(run))
        kind = uniform(run)
        if kind < 0.004 + 0.2 / len(state.nodes):
            swap_stations(state)
        elif kind < 0.7 and not run.star:
            reconnect(state, allowance, typical_leg if kind > 0.6 else 0.0)
        else:
            centre = below(run, len(state.nodes))
            if state.nodes[centre].route == OUT and uniform(run) < 0.5:
                centre = node_along(state, run.sensors + below(run, run.chargers))
            ruin(state, centre)
            recreate(state, centre)
        if run.saved_routes > 0:
            settle(state, allowance)
