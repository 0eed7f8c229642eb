"""Solving the three formulations: `dinkelbach`, `linearized` and `minlp`."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from ceem_mc.ground.deadline import Deadline, OutOfTimeError
from ceem_mc.models.arcs.families import twins_in_order
from ceem_mc.models.arcs.formulations import (
    FORMULATIONS,
    aim_at_linear_cost,
    aim_for_highs,
    aim_for_scip,
    cost_weight,
    is_ratio,
    linear_cost,
    rules_block,
)
from ceem_mc.models.arcs.points import choices_of, keep_to, offer_point
from ceem_mc.models.arcs.subtours import Subtour, add_subtour_cuts
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.solver import scip
from ceem_mc.models.solver.highs import OutOfRangeError
from ceem_mc.models.solver.persistent import PersistentModel
from ceem_mc.problem.objective import LinearForm, OwnObjective, just_below
from ceem_mc.problem.scaled import Bools


def solve_formulation(
    name: str, bracket: RoundBracket, deadline: Deadline, within: tuple[Bools, Bools] | None = None
) -> None:
    """`within` has each charger's stops and edges, if only those can be part of a better plan."""
    cost = bracket.cost
    try:
        model = FORMULATIONS[name](bracket, deadline)
        # The MINLP stays as the paper prints it.
        if name != "minlp" and not bracket.scaled.hard:
            twins_in_order(model, model.data)
        if within:
            keep_to(model, *within, bracket.paths)
        {"dinkelbach": _dinkelbach, "linearized": _linearized, "minlp": _minlp}[name](
            model, bracket, deadline
        )
        is_ours = not isinstance(bracket.objective, OwnObjective)
        ignores_amounts = is_ours and not bracket.objective.values_charging
        if ignores_amounts and bracket.scaled.hard and bracket.closed and bracket.plan:
            _charge_the_most(model, bracket, deadline)
    except OutOfTimeError:
        pass
    except OutOfRangeError:
        if bracket.cost == cost:
            raise
        # A better plan rules more long legs out, which may bring the model into range.
        solve_formulation(name, bracket, deadline, within)


def _cut_relaxation(
    solver: PersistentModel,
    subtours: set[Subtour],
    certify: Callable[[float], None],
    deadline: Deadline,
) -> None:
    while (answer := solver.solve_relaxation(deadline)).status == "optimal":
        certify(answer.bound)
        if not add_subtour_cuts(solver.model, subtours, deadline):
            break


def _start(model: Any, bracket: RoundBracket) -> list[tuple[Any, bool]]:
    return choices_of(model, paths) if (paths := bracket.paths) else []


def _dinkelbach(model: Any, bracket: RoundBracket, deadline: Deadline) -> None:
    """Each relaxation's bound counts, as missing cuts only lower it. Cuts outlive their step."""
    solver, subtours = PersistentModel(model), set[Subtour]()
    weight = model.weight if is_ratio(model) else aim_at_linear_cost(model, bracket)
    while not (bracket.closed or deadline.expired):
        weight.value = cost_weight(model, bracket)
        forms = [form := bracket.form]
        if form.reward > form.travel > 0:
            # At a very high reward, tolerances can pass for a gain. A step at 1 gets past that.
            forms.append(bracket.objective.linear_form(1.0))
        if not any(
            _step(solver, subtours, bracket, form, weight.value, deadline) for form in forms
        ):
            return


def _step(
    solver: PersistentModel,
    subtours: set[Subtour],
    bracket: RoundBracket,
    form: LinearForm,
    weight: float,
    deadline: Deadline,
) -> bool:
    """Minimise the linear form. True if that brought a proof, a better plan or a cut."""
    model, cost = solver.model, bracket.cost
    if is_ratio(model):
        model.price.value = form.reward

    def certify(bound: float) -> None:
        lowest = bound / weight
        bracket.certify_cost(bracket.cost_bound(form, lowest) if is_ratio(model) else lowest)

    _cut_relaxation(solver, subtours, certify, deadline)
    if bracket.closed:
        return True
    answer = solver.solve(deadline, _start(model, bracket))
    if answer.status == "infeasible":
        bracket.certify_infeasible()
        return True
    certify(answer.bound)
    cuts = 0
    for _ in solver.load_each_point_found():
        if not offer_point(model, bracket):
            cuts += add_subtour_cuts(model, subtours, deadline)
    bracket.trace(deadline, "step", cuts=len(subtours))
    return bool(bracket.closed or cuts or bracket.cost < cost)


def _linearized(model: Any, bracket: RoundBracket, deadline: Deadline) -> None:
    """Its flows rule out subtours. Cuts only tighten its LP."""
    cost_bound, solver = aim_for_highs(model, bracket), PersistentModel(model)
    model.subtour_cuts = pyo.ConstraintList()
    _cut_relaxation(solver, set(), lambda bound: bracket.certify_cost(cost_bound(bound)), deadline)
    if bracket.closed:
        return
    answer = solver.solve(deadline, _start(model, bracket))
    if answer.values is not None:
        offer_point(model, bracket)
    if answer.status == "infeasible":
        bracket.certify_infeasible()
    else:
        bracket.certify_cost(cost_bound(answer.bound))


def _minlp(model: Any, bracket: RoundBracket, deadline: Deadline) -> None:
    weight, enough = aim_for_scip(model, bracket)
    found, lowest = scip.minimise(model, deadline, enough=enough)
    if found:
        offer_point(model, bracket)
    if lowest == math.inf:
        bracket.certify_infeasible()
    else:
        bracket.certify_cost(lowest / weight)


def _charge_the_most(model: Any, bracket: RoundBracket, deadline: Deadline) -> None:
    """Keep our plan's paths and cost, and make its amounts the most efficient."""
    block = rules_block(model)
    for variable, value in _start(model, bracket):
        variable.bounds = (int(value),) * 2
    if not bracket.objective.terms.on_moving and pyo.is_potentially_variable(
        cost := linear_cost(model)
    ):
        model.no_worse = pyo.Constraint(expr=cost <= just_below(bracket.cost, -1e-13))
    for objective in model.component_data_objects(pyo.Objective):
        objective.deactivate()
    model.most_charging = pyo.Objective(expr=-block.charging)
    if model.formulation == "minlp":
        found = scip.minimise(model, deadline)[0]
    else:
        found = PersistentModel(model).solve(deadline).values is not None
    if found:
        offer_point(model, bracket)
