"""The search's inner loop, and the other kernels that Python calls."""

import math

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel, lean_kernel
from ceem_mc.heuristics.chance import one_of, uniform
from ceem_mc.heuristics.search.added import change_in_rows, close_rows, keeps_rows, steer_rows
from ceem_mc.heuristics.search.editing import begin_move, insert, link, recount, undo_move
from ceem_mc.heuristics.search.exchanges import reconnect, swap_stations
from ceem_mc.heuristics.search.insertion import place_for
from ceem_mc.heuristics.search.state import OUT, State
from ceem_mc.heuristics.search.strings import node_along, recreate, ruin
from ceem_mc.heuristics.search.timetable import deaths_and_makespan, own_of, standing, update
from ceem_mc.problem.objective import cost_of, efficiency_of, just_below, reward_at
from ceem_mc.problem.scaled import Ints

# With more sensors, copying out each better plan would take longer than finding it.
RECORDED_AT_ONCE = 3000


@inlined_kernel
def settle(state: State, allowance: float) -> None:
    """Keep the move if it costs less than `allowance`, or else undo it."""
    run = state.run[0]
    length, spend, shortfall, change = run.length, run.spend, run.shortfall, 0.0
    for slot in range(run.saved_routes):
        charger = state.saved_route_ids[slot]
        update(state.timetable, state, charger)
        own, old, new = own_of(state, charger), state.saved_routes[slot], state.routes[charger]
        old_length, old_spend, old_shortfall, old_rest = standing(state.timetable, run, own, old)
        new_length, new_spend, new_shortfall, new_rest = standing(state.timetable, run, own, new)
        length += new_length - old_length
        spend += new_spend - old_spend
        shortfall += new_shortfall - old_shortfall
        change += new.penalty * (new_shortfall - old_shortfall) + new_rest - old_rest
    change += length - run.length - run.reward * (spend - run.spend)
    change += change_in_rows(state.added, state)
    # However high a penalty has risen, it must not buy a leg that has no way.
    is_passable = length < run.far / 2 or length < run.length
    still_charges = spend > run.negligible or run.spend <= run.negligible
    is_kept = change < allowance and is_passable and still_charges
    close_rows(state.added, is_kept)
    if is_kept:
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
    # Rounding can take a running total below zero.
    moving, (dead, makespan) = max(length, 0.0), deaths_and_makespan(state.timetable, state)
    run.cost = cost_of(run, moving, spend, dead, makespan)
    run.reward = run.emphasis * reward_at(run, run.cost)
    if run.tie:
        run.cost += run.tie * (1 - efficiency_of(moving, spend))
        run.reward += run.thrift * min(moving / spend, run.most_thrift)
    is_feasible = run.shortfall == 0 and keeps_rows(state.added)
    if record and is_feasible and run.cost < just_below(run.best_cost, 1e-11):
        run.best_cost = run.cost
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
        update(state.timetable, state, charger)
        moving, spent, short, _ = standing(state.timetable, run, own_of(state, charger), route)
        length, spend, shortfall = length + moving, spend + spent, shortfall + short
    change_in_rows(state.added, state)
    close_rows(state.added, True)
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
    change_in_rows(state.added, state)
    close_rows(state.added, True)


@lean_kernel
def insert_all(state: State, sensors: Ints, limit: float) -> None:
    """Put each unrouted one of `sensors` in its best place, if required or cheaper than `limit`."""
    for sensor in sensors:
        node = state.nodes[sensor]
        if node.route == OUT:
            begin_move(state.run[0])
            anchor = place_for(
                state.timetable, state, sensor, math.inf if node.required else limit, True
            )
            if anchor != OUT:
                insert(state, sensor, anchor)


@lean_kernel
def steer_penalties(state: State, rise: float, fall: float, least: float) -> None:
    """Each route has its own penalty, so that load flows along a chain of tight routes."""
    run, highest = state.run[0], least
    steer_rows(state.added, rise, fall)
    for station in state.stations:
        own, route = own_of(state, station - run.sensors), state.routes[station - run.sensors]
        shortfall = standing(state.timetable, run, own, route)[2]
        route.penalty *= rise if shortfall > 0 else fall
        route.penalty = min(max(route.penalty, least), 1e7 * least)
        if route.stops:
            highest = max(highest, route.penalty)
    # Or a route that breaks a rule would escape its penalty by passing to an idle charger.
    for station in state.stations:
        route = state.routes[station - run.sensors]
        if route.stops == 0:
            route.penalty = max(route.penalty, highest)


@lean_kernel
def anneal(state: State, moves: int, temperature: float, typical_leg: float) -> None:
    run = state.run[0]
    # Heat is for changing who serves which region, which takes whole stretches and stations.
    warmth = min(temperature / (2 * typical_leg), 1.0)
    for _ in range(moves):
        begin_move(run)
        allowance = -temperature * math.log(1 - uniform(run))
        kind = uniform(run)
        if kind < 0.001 + 0.01 * warmth + 0.2 / len(state.focus):
            swap_stations(state)
        elif kind < 0.55 + 0.3 * warmth and not run.star:
            reconnect(state, allowance, 0.6 * typical_leg if uniform(run) < 0.2 else 0.0)
        else:
            centre = one_of(run, state.focus)
            if state.nodes[centre].route == OUT and uniform(run) < 0.5:
                centre = node_along(state, one_of(run, state.stations))
            ruin(state, centre)
            recreate(state, centre)
        if run.saved_routes > 0:
            settle(state, allowance)
