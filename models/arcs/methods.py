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
from ceem_mc.problem.result import OPTIMALITY_TOLERANCE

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
    solver, subtours = PersistentModel(model), set[Subtour]()
    while not (bracket.closed or deadline.expired):
        # At a very high price, tolerances can pass for a gain. A step at a low one gets past that.
        prices = [bracket.price, 1.0] if bracket.price > 1 else [bracket.price]
        if not any(_step(solver, subtours, bracket, price, deadline) for price in prices):
            return


def _step(
    solver: PersistentModel,
    subtours: set[Subtour],
    bracket: Bracket,
    price: float,
    deadline: Deadline,
) -> bool:
    """Minimise moving − price × charging. True if that brought a proof, a better plan or a cut."""
    model, ratio, weight = solver.model, bracket.ratio, bracket.objective_weight
    model.price.value, model.weight.value = price, weight
    while (answer := solver.solve_relaxation(deadline)).status == "optimal":
        bracket.certify(price, answer.bound / weight)
        if not add_subtour_cuts(model, subtours, deadline):
            break
    if bracket.closed:
        return True
    # Variables that users added have no place in a plan, so their models get no start.
    start = bracket.plan if bracket.free_amounts else None
    if start is not None:
        write_plan(model, start)
    answer = solver.solve(deadline, start=start is not None)
    if answer.status == "infeasible":
        bracket.certify_infeasible()
        return True
    bracket.certify(price, answer.bound / weight)
    cuts = 0
    for _ in solver.load_each_point_found():
        if not offer_point(model, bracket):
            cuts += add_subtour_cuts(model, subtours, deadline)
    return bool(bracket.closed or cuts or bracket.ratio < ratio)


def _linearized(model: Any, bracket: Bracket, deadline: Deadline) -> None:
    model.eq2_efficiency.deactivate()
    model.weighted = pyo.Objective(expr=-EFFICIENCY_WEIGHT * model.eq2_efficiency.expr)
    answer = PersistentModel(model).solve(deadline)
    if answer.values is not None:
        offer_point(model, bracket)
    if answer.status == "infeasible":
        bracket.certify_infeasible()
    elif answer.bound < 0:
        bracket.certify_ratio(-EFFICIENCY_WEIGHT / answer.bound - 1)


def _minlp(model: Any, bracket: Bracket, deadline: Deadline) -> None:
    # Charging stands twice in (2), and SCIP's relaxation of that can stall for ever.
    model.eq2_efficiency.deactivate()
    model.eq2_ratio = pyo.Objective(expr=model.total_moving / model.total_charging)
    # Beyond this ratio, all efficiencies are equal within the tolerance.
    found, lowest = scip.minimise(model, deadline, enough=2 / OPTIMALITY_TOLERANCE)
    if found:
        offer_point(model, bracket)
    if lowest == math.inf:
        bracket.certify_infeasible()
    else:
        bracket.certify_ratio(lowest)
