"""The families that follow the clock. Times are in multiples of `model.time_unit` seconds.

A route's duration is a sum, whichever way round it goes. Deadlines need the time at each stop. That
is carried along the arcs as a flow, whose LP is much tighter than one with a big-M between stops.
"""

import math
from typing import Any

import pyomo.environ as pyo

from ceem_mc.models.arcs.data import Data
from ceem_mc.models.arcs.families import sum_of_legs


def _travel_and_service(block: Any, data: Data, j: str) -> Any:
    service = pyo.quicksum(data.times.service[i] * block.g[j, i] for i in data.sensors)
    return data.times.pace[j] * sum_of_legs(block, data, j, data.times.legs) + service


def duration_of(block: Any, data: Data, j: str) -> Any:
    return _travel_and_service(block, data, j) + data.times.dwell[j] * block.spend[j]


def durations(block: Any, data: Data) -> None:
    times = data.times
    block.duration = pyo.Expression(data.chargers, rule=lambda b, j: duration_of(b, data, j))
    if periods := {j: min(p, times.longest) for j, p in times.period.items() if p < math.inf}:
        block.period = pyo.Constraint(
            list(periods), rule=lambda b, j: b.duration[j] <= periods[j] * b.works[j]
        )
    if data.scaled.objective.terms.on_makespan:
        block.makespan = pyo.Var(bounds=(0, times.longest))
        block.last_home = pyo.Constraint(
            data.chargers, rule=lambda b, j: b.duration[j] <= b.makespan
        )


def seconds_in_users_units(model: Any, data: Data) -> None:
    def seconds(m: Any, j: str) -> Any:
        dwell = data.kind[j].clock.dwell
        charging = m.charging_energy[j] * (dwell / data.scaled.unit) if dwell else 0
        return data.times.unit * _travel_and_service(m, data, j) + charging

    model.seconds = pyo.Expression(data.chargers, rule=seconds)


def stop_times(block: Any, data: Data) -> None:
    """leave[u,v]: when a charger leaves u for v, or 0 if none does. leave_for_home: the same for
    its last leg. begin: when a sensor's charging begins, or 0 if it has no visit.

    A cycle that takes no time satisfies these, so they do not stand in for the subtour rules.
    """
    times, fleet, arcs = data.times, data.chargers, data.arcs
    legs, quickest = times.legs, min(times.pace.values())
    block.leave = pyo.Var(arcs, within=pyo.NonNegativeReals)
    block.leave_for_home = pyo.Var(data.sensors, within=pyo.NonNegativeReals)

    def taken(u: str, v: str) -> Any:
        return pyo.quicksum(block.arc[j, u, v] for j in fleet)

    def begin(b: Any, i: str) -> Any:
        way = pyo.quicksum(times.pace[j] * legs.out[j, i] * b.first[j, i] for j in fleet)
        way += pyo.quicksum(
            times.pace[j] * legs.between[u, i] * b.arc[j, u, i]
            for u in data.others(i)
            for j in fleet
        )
        left = pyo.quicksum(b.leave[u, i] for u in data.others(i))
        return left + way + times.service[i] * sum(b.g[j, i] for j in fleet)

    def no_waiting(b: Any, i: str) -> Any:
        left = pyo.quicksum(b.leave[i, v] for v in data.others(i)) + b.leave_for_home[i]
        return left == b.begin[i] + sum(times.dwell[j] * b.e[j, i] for j in fleet)

    def not_after(b: Any, u: str, v: str) -> Any:
        in_time = times.latest_begin[v] - times.service[v] - quickest * legs.between[u, v]
        if in_time < times.earliest_leave[u]:
            return b.leave[u, v] + taken(u, v) <= 0
        return b.leave[u, v] <= min(times.latest_leave[u], in_time) * taken(u, v)

    block.begin = pyo.Expression(data.sensors, rule=begin)
    block.no_waiting = pyo.Constraint(data.sensors, rule=no_waiting)
    block.leave_by = pyo.Constraint(arcs, rule=not_after)
    block.leave_from = pyo.Constraint(
        arcs, rule=lambda b, u, v: b.leave[u, v] >= times.earliest_leave[u] * taken(u, v)
    )
    block.leave_for_home_by = pyo.Constraint(
        data.sensors,
        rule=lambda b, i: (
            b.leave_for_home[i] <= times.latest_leave[i] * sum(b.last[j, i] for j in fleet)
        ),
    )


def deadlines(block: Any, data: Data) -> None:
    """Where every threatened sensor must be saved, `rescue` has its visit and its amount."""
    times = data.times
    saved = block.g if data.scaled.must_save else block.saved

    def in_time(b: Any, i: str) -> Any:
        late = max(0.0, times.latest_begin[i] - times.deadline[i])
        return b.begin[i] <= pyo.quicksum(
            times.deadline[i] * b.g[j, i] + late * (b.g[j, i] - saved[j, i]) for j in data.chargers
        )

    block.deadline = pyo.Constraint(data.threatened, rule=in_time)


def saving(block: Any, data: Data) -> None:
    """Under `deaths`, a charger may visit a threatened sensor without saving it."""
    pairs = [(j, i) for j in data.chargers for i in data.threatened]

    def enough(b: Any, j: str, i: str) -> Any:
        if data.times.to_save[i] > data.most[i]:
            return b.saved[j, i] <= 0
        more = data.times.to_save[i] - data.least[i]
        return b.e[j, i] >= data.least[i] * b.g[j, i] + more * b.saved[j, i]

    block.saved_visit = pyo.Constraint(pairs, rule=lambda b, j, i: b.saved[j, i] <= b.g[j, i])
    block.saved_amount = pyo.Constraint(pairs, rule=enough)
    block.dead = pyo.Expression(expr=len(data.threatened) - sum(block.saved.values()))
