"""The peer of the exact methods: directed arcs, Miller–Tucker–Zemlin ordering and Dinkelbach.

It is what a first course would write, for the default rules, and uses Pyomo's own HiGHS interface.
"""

import itertools
import math
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from ceem_mc.ground.deadline import Deadline
from ceem_mc.problem import Instance, Plan, Route
from ceem_mc.problem.outcome import Outcome

DEPOT = -1


def _model(instance: Instance) -> Any:
    sensors, k = dict(enumerate(instance.sensors)), instance.loss_factor
    chargers, nodes, n = dict(enumerate(instance.chargers)), [DEPOT, *sensors], len(sensors)
    arcs = list(itertools.permutations(nodes, 2))

    def length(j: int, a: int, b: int) -> float:
        one, other = sensors.get(a) or chargers[j], sensors.get(b) or chargers[j]
        return math.hypot(one.x - other.x, one.y - other.y)

    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(list(chargers), arcs, within=pyo.Binary)
    g = model.g = pyo.Var(list(chargers), nodes, within=pyo.Binary)
    e = model.e = pyo.Var(list(chargers), list(sensors), within=pyo.NonNegativeReals)
    rank = model.rank = pyo.Var(list(sensors), bounds=(1, n))
    rows = model.rows = pyo.ConstraintList()
    for j in chargers:
        for a in nodes:
            rows.add(sum(x[j, a, b] for b in nodes if b != a) == g[j, a])
            rows.add(sum(x[j, b, a] for b in nodes if b != a) == g[j, a])
        for i, sensor in sensors.items():
            rows.add(e[j, i] <= k * (sensor.capacity - sensor.remaining) * g[j, i])
            rows.add(g[j, i] <= g[j, DEPOT])
        rows.add((instance.theta * instance.e_max, sum(e[j, i] for i in sensors), instance.e_max))
    for i, sensor in sensors.items():
        rows.add(sum(g[j, i] for j in chargers) <= 1)
        if sensor.remaining <= instance.e_low:
            rows.add(sum(e[j, i] for j in chargers) >= k * (instance.e_low - sensor.remaining))
    for a, b in itertools.permutations(sensors, 2):
        rows.add(rank[a] - rank[b] + n * sum(x[j, a, b] for j in chargers) <= n - 1)
    model.charging = pyo.Expression(expr=sum(e.values()))
    model.moving = pyo.Expression(expr=instance.beta * sum(length(*arc) * x[arc] for arc in x))
    model.ratio = pyo.Param(initialize=0.0, mutable=True)
    model.objective = pyo.Objective(
        expr=model.charging - model.ratio * (model.charging + model.moving), sense=pyo.maximize
    )
    return model


def _plan(model: Any, instance: Instance) -> Plan:
    routes = []
    for j, charger in enumerate(instance.chargers):
        following = {a: b for (own, a, b), arc in model.x.items() if own == j and arc.value > 0.5}
        stops, at = {}, following.get(DEPOT, DEPOT)
        while at != DEPOT:
            stops[instance.sensors[at].id], at = model.e[j, at].value, following[at]
        routes.append(Route(charger.id, list(stops), stops))
    return Plan(routes)


def textbook(instance: Instance, deadline: Deadline) -> Outcome:
    """A bound only once Dinkelbach has converged."""
    model, solver, plan = _model(instance), SolverFactory("highs"), None
    while not deadline.expired:
        results = solver.solve(
            model,
            time_limit=deadline.remaining,
            rel_gap=1e-6,
            abs_gap=1e-5,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        if results.termination_condition != TerminationCondition.convergenceCriteriaSatisfied:
            break
        results.solution_loader.load_vars()
        plan = _plan(model, instance)
        charging, moving = pyo.value(model.charging), pyo.value(model.moving)
        if results.objective_bound < 1e-4:
            return Outcome(plan, model.ratio.value + max(results.objective_bound, 0) / charging)
        model.ratio.value = charging / (charging + moving)
    return Outcome(plan)
