"""A route's cost, and for routes that cannot be turned round, the stretches that give it quickly.

A route costs length − reward × spend − prize × saved + penalty × shortfall, where the reward and
the prize are the objective's at the current plan. So a move that lowers the sum improves that plan.

Each node keeps its route's stretch up to it and from it on, so a change at one place is checked in
constant time (Vidal, Crainic, Gendreau and Prins, 2013). Where a function takes the `timetable`,
that is None for an instance without order, and numba then compiles only the branch for that.
"""

import math

from ceem_mc.ground.compiled import inlined_kernel, inner_kernel
from ceem_mc.heuristics.search.state import Record, State, Timetable
from ceem_mc.problem.route_rules import (
    Part,
    Stretch,
    close,
    close_in_time,
    extended,
    followed_by,
    least_duration,
    leg,
    stop,
)


@inlined_kernel
def part_of(route: Record) -> Part:
    return Part(route.length, route.most, route.least)


@inlined_kernel
def _stretch_of(record: Record) -> Stretch:
    return Stretch(
        record.length, record.most, record.least, record.time, record.latest, record.finish
    )


@inlined_kernel
def _keep(record: Record, stretch: Stretch) -> None:
    record.length, record.most, record.least, record.time, record.latest, record.finish = stretch


@inlined_kernel
def stop_of(run: Record, node: Record) -> Stretch:
    return stop(run, node.most, node.least, node.service, node.due if node.saves else math.inf)


@inlined_kernel
def _standing(run: Record, route: Stretch) -> tuple[float, float, float]:
    spend, shortfall, lateness = close_in_time(run, run, route)
    overtime = max(least_duration(run, run, route) - run.target, 0.0)
    return spend, shortfall + run.per_second_late * lateness, run.per_second_over * overtime


@inlined_kernel
def standing(timetable: Timetable | None, run: Record, route: Record) -> tuple[float, float, float]:
    """Its spend, its shortfall with any lateness, and what its deaths and overtime cost."""
    if timetable is None:
        spend, shortfall = close(run, route)
        return spend, shortfall, 0.0
    spend, shortfall, overtime = _standing(run, _stretch_of(route))
    return spend, shortfall, overtime - run.prize * route.saves


@inlined_kernel
def _part_cost(run: Record, penalty: float, route: Part) -> float:
    spend, shortfall = close(run, route)
    return float(route.length - run.reward * spend + penalty * shortfall)


@inlined_kernel
def _stretch_cost(run: Record, penalty: float, route: Stretch) -> float:
    spend, shortfall, overtime = _standing(run, route)
    return float(route.length - run.reward * spend + penalty * shortfall + overtime)


@inlined_kernel
def cost_change(run: Record, route: Record, length: float, most: float, least: float) -> float:
    """Without order."""
    penalty = run.strictness * route.penalty
    after = _part_cost(run, penalty, extended(route, length, most, least))
    return after - _part_cost(run, penalty, part_of(route))


@inlined_kernel
def change_through(
    timetable: Timetable, state: State, before: int, middle: Stretch, after: int
) -> float:
    """If `middle` took the place of all that lies between two nodes of an updated route."""
    run, route = state.run[0], state.routes[state.nodes[before].route]
    start = followed_by(run, _stretch_of(timetable.up_to[before]), middle)
    whole = followed_by(run, start, _stretch_of(timetable.onward[after]))
    penalty = run.strictness * route.penalty
    return _stretch_cost(run, penalty, whole) - _stretch_cost(run, penalty, _stretch_of(route))


@inlined_kernel
def change_without_deadlines(run: Record, route: Record, gained: Part, service: float) -> float:
    penalty, time = route.penalty, route.time + run.pace * gained.length + service
    length, most, least = extended(route, gained.length, gained.most, gained.least)
    after = _stretch_cost(run, penalty, Stretch(length, most, least, time, math.inf, math.inf))
    now = Stretch(route.length, route.most, route.least, route.time, math.inf, math.inf)
    return after - _stretch_cost(run, penalty, now)


@inlined_kernel
def outdate(timetable: Timetable | None, charger: int) -> None:
    if timetable is not None:
        timetable.is_stale[charger] = True


@inlined_kernel
def update(timetable: Timetable | None, state: State, charger: int) -> None:
    if timetable is not None:  # noqa: SIM102, as numba prunes only a plain test for None
        if timetable.is_stale[charger]:
            _retime(timetable, state, charger)


@inner_kernel
def _retime(timetable: Timetable, state: State, charger: int) -> None:
    run, nodes, route = state.run[0], state.nodes, state.routes[charger]
    home = nodes[run.sensors + charger]
    stretch, index, route.saves = leg(run, home.leg), home.next, 0
    while index < run.sensors:
        node = nodes[index]
        stretch = followed_by(run, stretch, stop_of(run, node))
        _keep(timetable.up_to[index], stretch)
        stretch, index = followed_by(run, stretch, leg(run, node.leg)), node.next
        route.saves += node.saves
    _keep(route, stretch)
    stretch, index = leg(run, 0.0), home.prev
    while index < run.sensors:
        node = nodes[index]
        stretch = followed_by(
            run, stop_of(run, node), followed_by(run, leg(run, node.leg), stretch)
        )
        _keep(timetable.onward[index], stretch)
        index = node.prev
    timetable.is_stale[charger] = False


@inlined_kernel
def deaths_and_makespan(timetable: Timetable | None, state: State) -> tuple[float, float]:
    run, dead, makespan = state.run[0], 0.0, 0.0
    if timetable is not None:
        dead += run.threatened
        for route in state.routes:
            dead -= route.saves
            makespan = max(makespan, least_duration(run, run, _stretch_of(route)))
    return dead, makespan
