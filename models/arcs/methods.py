"""Solving the three formulations: `dinkelbach`, `linearized` and `minlp`."""

import math
from typing import Any

import pyomo.environ as pyo

from ceem_mc.ground.deadline import Deadline, OutOfTimeError
from ceem_mc.models.arcs.formulations import FORMULATIONS
from ceem_mc.models.arcs.points import offer_point, write_plan
from ceem_mc.models.arcs.subtours import Subtour, add_subtour_cuts
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.solver import scip
from ceem_mc.models.solver.highs import OutOfRangeError
from ceem_mc.models.solver.persistent import PersistentModel

# Lifts an efficiency to where HiGHS's absolute tolerances are negligible.
EFFICIENCY_WEIGHT = 1e3


def solve_formulation(name: str, bracket: Bracket, deadline: Deadline) -> None:
    ratio = bracket.ratio
    try:
        solve_built(FORMULATIONS[name](bracket, deadline), bracket, deadline)
    except OutOfTimeError:
        pass
    except OutOfRangeError:
        if bracket.ratio == ratio:
            raise
        # A better plan rules more long legs out, which may bring the model into range.
        solve_formulation(name, bracket, deadline)


def solve_built(model: Any, bracket: Bracket, deadline: Deadline) -> None:
    solvers = {"dinkelbach": _dinkelbach, "linearized": _linearized, "minlp": _minlp}
    solvers[model.formulation](model, bracket, deadline)


def _dinkelbach(model: Any, bracket: Bracket, deadline: Deadline) -> None:
    """Each relaxation's bound counts, as missing cuts only lower it. Cuts outlive their step."""
    solver = PersistentModel(model)
    subtours: set[Subtour] = set()
    while not bracket.closed:
        ratio, price, weight = bracket.ratio, bracket.price, bracket.objective_weight
        model.price.value, model.weight.value = price, weight
        while True:
            answer = solver.solve_relaxation(deadline)
            if answer.status != "optimal":
                break
            bracket.certify(price, answer.bound / weight)
            if not add_subtour_cuts(model, subtours, deadline):
                break
        if bracket.closed:
            return
        # Variables that users added have no place in a plan, so their models get no start.
        start = bracket.plan if bracket.free_amounts else None
        if start is not None:
            write_plan(model, start)
        answer = solver.solve(deadline, start=start is not None)
        if answer.status == "infeasible":
            bracket.certify_infeasible()
            return
        bracket.certify(price, answer.bound / weight)
        cuts = 0
        for _ in solver.load_each_point_found():
            if not offer_point(model, bracket):
                cuts += add_subtour_cuts(model, subtours, deadline)
        if answer.status == "stopped" or not (cuts or bracket.ratio < ratio):
            return


def _linearized(model: Any, bracket: Bracket, deadline: Deadline) -> None:
    model.eq2_efficiency.deactivate()
    model.weighted = pyo.Objective(expr=-EFFICIENCY_WEIGHT * model.eq2_efficiency.expr)
    answer = PersistentModel(model).solve(deadline)
    if answer.values is not None:
        offer_point(model, bracket)
    _certify_efficiency(bracket, -answer.bound / EFFICIENCY_WEIGHT)


def _minlp(model: Any, bracket: Bracket, deadline: Deadline) -> None:
    found, bound = scip.maximise(model, deadline)
    if found:
        offer_point(model, bracket)
    _certify_efficiency(bracket, bound)


def _certify_efficiency(bracket: Bracket, bound: float) -> None:
    if bound == -math.inf:
        bracket.certify_infeasible()
    elif bound > 0:
        bracket.certify_ratio(1 / bound - 1)
