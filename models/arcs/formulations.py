"""The three statements of the problem, each an outline of its families."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import InputError
from ceem_mc.models.arcs import families
from ceem_mc.models.arcs.families import Data
from ceem_mc.models.bracket import Bracket
from ceem_mc.models.totals import least_moving, most_moving, required_charging
from ceem_mc.problem.objective import OPTIMALITY_TOLERANCE

Family = Callable[[Any, Data], None]
RULES: tuple[Family, ...] = (
    families.totals,
    families.eq3_capacity,
    families.eq4_one_charger,
    families.eq5_floor,
    families.eq5_budget,
    families.rescue,
    families.no_way,
    families.not_empty,
)
# Beyond this ratio between the largest and least total energy, tolerances break the products.
WIDEST_SCALE = 1e6
# Lifts an efficiency to where HiGHS's absolute tolerances are negligible.
EFFICIENCY_WEIGHT = 1e3
# Beyond this ratio of moving to charging, all efficiencies are equal within the tolerance.
HIGHEST_RATIO = 2 / OPTIMALITY_TOLERANCE
NO_SUBTOURS = (families.tour_flows, families.edge_ends)


def _state(block: Any, data: Data, deadline: Deadline, *chosen: Family) -> None:
    for family in chosen:
        deadline.check()
        family(block, data)


def _new_model(data: Data, formulation: str) -> Any:
    model = pyo.ConcreteModel("ceem_mc")
    model.data, model.formulation, model.one = data, formulation, 1
    model.unit = pyo.Param(initialize=data.scaled.unit)
    families.eq6_choices(model, data)
    return model


def _tours(data: Data, *, compact: bool = True) -> tuple[Family, ...]:
    if data.scaled.star:
        return ()
    return (families.tour_degrees, *(NO_SUBTOURS if compact else ()))


def minlp_model(bracket: Bracket, deadline: Deadline) -> Any:
    """As the paper states it: the products C·g, and the ratio (2) as the objective."""
    data = Data(bracket)
    model = _new_model(data, "minlp")
    _state(model, data, deadline, families.product_energy, *RULES, *_tours(data))
    # Naming the two sums gives the solver bounds that keep the denominator away from zero.
    most = data.scaled.most_charging
    model.total_charging = pyo.Var(bounds=(min(required_charging(data.scaled), most), most))
    model.total_moving = pyo.Var(bounds=(least_moving(data.scaled), most_moving(data.scaled)))
    model.charging_sum = pyo.Constraint(expr=model.total_charging == model.charging)
    model.moving_sum = pyo.Constraint(expr=model.total_moving == model.moving)
    model.eq2_efficiency = pyo.Objective(
        expr=model.total_charging / (model.total_charging + model.total_moving), sense=pyo.maximize
    )
    return model


def parametric_model(bracket: Bracket, deadline: Deadline) -> Any:
    """One Dinkelbach step. Subtour cuts go into `subtour_cuts` as they are found."""
    data = Data(bracket)
    model = _new_model(data, "dinkelbach")
    _state(model, data, deadline, families.linear_energy, *RULES, *_tours(data, compact=False))
    model.subtour_cuts = pyo.ConstraintList()
    model.price = pyo.Param(initialize=bracket.form.reward, mutable=True)
    model.weight = pyo.Param(initialize=bracket.objective_weight, mutable=True)
    model.eq2_parametric = pyo.Objective(
        expr=model.weight * (bracket.form.travel * model.moving - model.price * model.charging)
    )
    return model


def linearized_model(bracket: Bracket, deadline: Deadline) -> Any:
    """Charnes–Cooper. Block `scaled` holds every variable times t = scale / (charging + moving).

    Its rules are the problem's with 1 replaced by t, so the LP is as tight as the fractional one.
    """
    data = Data(bracket)
    model = _new_model(data, "linearized")
    least, most = _total_energy_range(bracket)
    model.scale = pyo.Param(initialize=most)
    model.t = pyo.Var(bounds=(1, most / least))
    model.scaled = scaled = pyo.Block()
    scaled.one = pyo.Expression(expr=model.t)
    families.eq6_choices(scaled, data, within=pyo.NonNegativeReals)
    _state(scaled, data, deadline, families.linear_energy, *RULES, *_tours(data), _products)
    model.normalisation = pyo.Constraint(expr=scaled.charging + scaled.moving == most)
    model.eq2_efficiency = pyo.Objective(expr=scaled.charging / most, sense=pyo.maximize)
    return model


def _total_energy_range(bracket: Bracket) -> tuple[float, float]:
    """Bounds on the optimal plan's charging + moving. A known plan tightens both."""
    scaled, charging = bracket.scaled, bracket.scaled.most_charging
    moving = min(most_moving(scaled), bracket.most_useful_moving)
    least = min(bracket.charging.least, charging) + least_moving(scaled)
    most = charging + moving
    if scaled.travel_in_budget:
        most = min(most, scaled.chargers * scaled.budget)
    least, most = min(least, most) * (1 - 1e-6), most * (1 + 1e-6)
    if not most <= WIDEST_SCALE * min(least, charging) or most == 0:
        raise InputError(
            "a plan's total energy here can vary too widely, or be too far above its charging, for "
            "the linearized model to be trusted; use the method exact"
        )
    return least, most


def _products(scaled: Any, data: Data) -> None:
    """scaled.z = t·z for each binary z, exactly."""
    model = scaled.model()
    model.products = pyo.ConstraintList()
    for name in families.CHOICES:
        for index, choice in getattr(model, name, {}).items():
            families.tie_product(model.products, getattr(scaled, name)[index], model.t, choice)


def complete(model: Any) -> None:
    """For a model that is handed out: any solver must be able to solve it without our cuts."""
    data = model.data
    if model.formulation == "dinkelbach" and not data.scaled.star:
        # In a block of their own, where their names cannot clash with a user's.
        model.no_subtours = pyo.Block()
        for family in NO_SUBTOURS:
            family(model, data, model.no_subtours)
    families.totals_in_users_units(model, data)


def aim_for_highs(model: Any) -> Callable[[float], float]:
    """Make the linearized model a minimisation. Returns what turns its bound into one on cost."""
    model.eq2_efficiency.deactivate()
    model.weighted = pyo.Objective(expr=-EFFICIENCY_WEIGHT * model.eq2_efficiency.expr)
    return lambda bound: -EFFICIENCY_WEIGHT / bound - 1 if bound < 0 else -math.inf


def aim_for_scip(model: Any) -> float:
    """Make the MINLP minimise the cost. Returns a cost beyond which all plans are equally bad."""
    # Charging stands twice in (2), and SCIP's relaxation of that can stall for ever.
    model.eq2_efficiency.deactivate()
    model.eq2_ratio = pyo.Objective(expr=model.total_moving / model.total_charging)
    return HIGHEST_RATIO


FORMULATIONS = {
    "minlp": minlp_model,
    "dinkelbach": parametric_model,
    "linearized": linearized_model,
}
