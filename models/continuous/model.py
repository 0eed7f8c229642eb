"""The fewest deaths by some second, as a Pyomo model that every schedule satisfies.

docs/continuous.md has its equations. Each is divided by what the fleet supplies.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.continuous.workload import Workload, leg_costs
from ceem_mc.models.mincut import Graph, nested_cut_off_sets
from ceem_mc.problem.metric import Floats, Ints

# With more sensors to save, the legs would take longer than they are worth.
_MOST_ROUTED = 2_500
# Beyond so many arcs, a sensor gets them only from its nearest others.
_ARCS, _FEWEST_NEIGHBOURS = 4_000, 6
# As the tail of an arc: any sensor that has no arc of its own to that head.
FAR = -1
_BROKEN_BY, _ROWS_AT_ONCE = 1e-7, 8


def _sum(weights: Floats, variables: Any) -> Any:
    pairs = zip(weights.tolist(), variables.values(), strict=True)
    return pyo.quicksum(weight * variable for weight, variable in pairs if weight)


def _values(variables: Any) -> Floats:
    return np.array([variable.value or 0.0 for variable in variables.values()])


class Survival:
    """Rows of `workload` and `entered` are many, so they come in as a solution breaks them. A
    model that `is_whole` has all of the first kind at once.

    Sensors are numbered as in the workload. All stations are one node, after them.
    """

    def __init__(self, workload: Workload, until: float, *, is_whole: bool = False) -> None:
        self.workload, self.until, self.rows = workload, until, workload.rows(until)
        self.station, self.arcs = len(workload.sites), np.zeros((0, 2), np.int64)
        self._is_due = np.zeros(self.station, dtype=bool)
        # The set and the sensor of each row of `entered`.
        self.entered: list[tuple[Ints, int]] = []
        model = self.model = pyo.ConcreteModel("survival")
        model.sensors = pyo.RangeSet(0, self.station - 1)
        model.lives = pyo.Var(model.sensors, within=pyo.Binary)
        doomed = int((workload.lost < until).sum()) + self.station
        model.deaths = pyo.Objective(expr=doomed - pyo.quicksum(model.lives.values()))
        model.workload = pyo.Constraint(pyo.Any)
        model.entered = pyo.ConstraintList()
        self._add_workload(self.rows.shares.sum(axis=1), None if is_whole else _ROWS_AT_ONCE)
        if self.station <= _MOST_ROUTED:
            self._add_routing()

    def add_broken(self, deadline: Deadline) -> bool:
        """Add rows that the variables' values break. Returns whether there were any."""
        lives = _values(self.model.lives)
        return self._add_workload(self.rows.shares @ lives) | self._add_entered(lives, deadline)

    def _add_workload(self, loads: Floats, most: int | None = _ROWS_AT_ONCE) -> bool:
        model, names, shares = self.model, [row.name for row in self.rows.each], self.rows.shares
        broken = [r for r in np.argsort(-loads) if loads[r] > 1 + _BROKEN_BY]
        new = [row for row in broken if names[row] not in model.workload][:most]
        for row in new:
            model.workload[names[row]] = _sum(shares[row], model.lives) <= 1
        return bool(new)

    def _add_routing(self) -> None:
        """Stays are joined by legs, in place of each paying for its shortest."""
        model, workload, station = self.model, self.workload, self.station
        need, fewest, enough, idling = workload.stays(self.until)
        supply, chargers = workload.supply(self.until), workload.network.chargers
        self.arcs, self.costs, self.lengths = _arcs(workload)
        model.legs = pyo.Var(range(len(self.arcs)), within=pyo.NonNegativeReals)
        model.stays = pyo.Var(model.sensors, within=pyo.NonNegativeReals)
        model.missing = pyo.Var(model.sensors, within=pyo.NonNegativeReals)
        model.trips = pyo.Var(within=pyo.NonNegativeIntegers)
        model.refilling = pyo.Var(within=pyo.NonNegativeReals)
        leaving, entering = defaultdict[int, list[Any]](list), defaultdict[int, list[Any]](list)
        for (tail, head), leg in zip(self.arcs.tolist(), model.legs.values(), strict=True):
            leaving[tail].append(leg)
            entering[head].append(leg)

        def each(rule: Any) -> Any:
            return pyo.Constraint(model.sensors, rule=lambda _, i: rule(i, model.stays[i]))

        model.arrive = each(lambda i, stays: sum(entering[i]) == stays)
        model.leave = each(lambda i, stays: sum(leaving[i]) <= stays)
        model.bring = each(lambda i, stays: stays >= fewest[i] * model.lives[i])
        model.cover = each(lambda i, stays: stays + model.missing[i] >= enough[i] * model.lives[i])
        model.set_out = pyo.Constraint(expr=sum(leaving[station]) == model.trips)
        model.come_home = pyo.Constraint(expr=model.trips <= len(chargers) + sum(entering[station]))
        largest = float(chargers["e_max"].max())
        tolls = _sum(chargers["toll"].min() * self.lengths / largest, model.legs)
        used = _sum(need / largest, model.lives) + tolls
        model.battery = pyo.Constraint(expr=used <= model.trips)
        taken_on = largest * used - workload.batteries
        model.refill = pyo.Constraint(expr=model.refilling >= workload.refill / supply * taken_on)
        terms = (need, model.lives), (self.costs, model.legs), (idling, model.missing)
        work = sum(_sum(w / supply, v) for w, v in (*terms, (workload.service, model.stays)))
        model.time = pyo.Constraint(expr=work + model.refilling <= 1)
        self._is_due = need > 0

    def _add_entered(self, lives: Floats, deadline: Deadline) -> bool:
        """A set that holds a survivor with a need is entered from outside."""
        if not len(self.arcs):
            return False
        model, (tails, heads), nodes = self.model, self.arcs.T, self.station + 1
        tails, count = np.where(tails == FAR, self.station, tails), len(model.entered)
        # Flow runs from a sensor back to the station. The separation counts two legs to a visit.
        graph = Graph.directed(nodes, np.column_stack([heads, tails]), 2 * _values(model.legs))
        visits, is_station = np.append(lives * self._is_due, 0.0), np.arange(nodes) == self.station
        for members, sensor in nested_cut_off_sets(graph, visits, is_station, 0.02, deadline):
            crossing = np.flatnonzero(np.isin(heads, members) & ~np.isin(tails, members))
            model.entered.add(sum(model.legs[arc] for arc in crossing) >= model.lives[sensor])
            self.entered.append((members, sensor))
        return len(model.entered) > count


def _arcs(workload: Workload) -> tuple[Ints, Floats, Floats]:
    """Each arc's tail and head, and the least cost and length of a leg that it stands for."""
    network, sites, count = workload.network, workload.sites, len(workload.sites)
    every = np.append(sites, network.chargers["home"])

    def with_one_station(table: Floats) -> Floats:
        table = np.vstack([table[:count], table[count:].min(axis=0)])
        table = np.column_stack([table[:, :count], table[:, count:].min(axis=1)])
        np.fill_diagonal(table, math.inf)
        return table

    costs = with_one_station(leg_costs(network, every, every))
    lengths = with_one_station(network.block(every, every))
    is_own = np.ones(costs.shape, dtype=bool)
    is_own[:count, :count] = costs[:count, :count].argsort(axis=0).argsort(axis=0) < max(
        _FEWEST_NEIGHBOURS, _ARCS // count
    )
    far_costs, far_lengths = (np.where(is_own, math.inf, t).min(axis=0) for t in (costs, lengths))
    tails, heads = np.nonzero(is_own)
    arcs = np.column_stack([[*tails, *[FAR] * (count + 1)], [*heads, *range(count + 1)]])
    costs, lengths = np.append(costs[is_own], far_costs), np.append(lengths[is_own], far_lengths)
    # A leg that takes all of the fleet's time is never finished.
    is_usable = costs <= workload.supply(network.horizon)
    return arcs[is_usable], costs[is_usable], lengths[is_usable]
