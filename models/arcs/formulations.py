"""The three statements of the problem, each an outline of its families."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import InputError
from ceem_mc.models.added.edits import AsBuilt
from ceem_mc.models.arcs import added, families, times
from ceem_mc.models.arcs.data import Data
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.totals import least_moving, most_moving, required_charging
from ceem_mc.problem.objective import OPTIMALITY_TOLERANCE, OwnObjective

Family = Callable[[Any, Data], None]
RULES: tuple[Family, ...] = (
    families.totals,
    families.eq3_capacity,
    families.eq4_one_charger,
    families.eq5_floor,
    families.eq5_budget,
    families.within_range,
    families.rescue,
    families.no_way,
    families.not_empty,
)
# Beyond this ratio between the largest and least total energy, tolerances break the products.
WIDEST_SCALE = 1e6
# Lifts an objective of about one to where HiGHS's absolute tolerances are negligible.
OBJECTIVE_WEIGHT = 1e3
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
    if data.scaled.is_timed:
        model.time_unit = pyo.Param(initialize=data.times.unit)
    families.eq6_choices(model, data)
    return model


def _further(data: Data, *, compact: bool = True) -> tuple[Family, ...]:
    """The families that only some instances have."""
    if data.scaled.star:
        return *[families.star_launches] * bool(data.scaled.launches.any()), added.additions
    chosen: list[Family] = [families.tour_degrees, *(NO_SUBTOURS if compact else ())]
    if data.is_directed:
        chosen.append(families.tour_directions)
    if data.scaled.is_timed:
        chosen.append(times.durations)
    if data.threatened:
        chosen += [times.stop_times, times.deadlines]
    if data.threatened and not data.scaled.must_save:
        chosen.append(times.saving)
    return (*chosen, added.additions)


def is_ratio(model: Any) -> bool:
    """Whether its objective is the efficiency. The others are linear as they stand."""
    return bool(model.data.scaled.objective.terms.per_charging)


def rules_block(model: Any) -> Any:
    """Where its amounts, times and rules are."""
    return model.scaled if model.formulation == "linearized" else model


def linear_cost(model: Any) -> Any:
    """The cost of a plan, under any objective but the ratio."""
    block, data = rules_block(model), model.data
    if isinstance(own := data.scaled.objective, OwnObjective):
        return own.cost_at(block.added.value)
    terms = data.scaled.objective.terms
    cost = terms.on_moving * block.moving if terms.on_moving else 0
    if terms.on_charging:
        cost -= terms.on_charging * block.charging
    if terms.on_dead and data.threatened:
        cost += terms.on_dead * block.dead
    if terms.on_makespan:
        cost += terms.on_makespan * data.times.unit * block.makespan
    return cost


def cost_weight(model: Any, bracket: RoundBracket) -> float:
    """Lifts a linear form or a makespan to where a solver's absolute tolerances are negligible."""
    if not bracket.objective.terms.on_makespan:
        return bracket.objective_weight
    clock = model.data.times
    return float(OBJECTIVE_WEIGHT / (max(clock.shortest, 1 / OBJECTIVE_WEIGHT) * clock.unit))


def _linear_objective(model: Any) -> None:
    """In the user's units."""
    objective = model.data.scaled.objective
    model.objective = pyo.Objective(
        expr=objective.value_at(linear_cost(model), model.data.scaled.unit),
        sense=pyo.maximize if objective.sense > 0 else pyo.minimize,
    )


def minlp_model(bracket: RoundBracket, deadline: Deadline) -> Any:
    """As the paper states it: the products C·g, and the ratio (2) as the objective."""
    data = Data(bracket)
    model = _new_model(data, "minlp")
    _state(model, data, deadline, families.product_energy, *RULES, *_further(data))
    # Naming the two sums gives the solver bounds that keep the denominator away from zero.
    most = data.scaled.most_charging
    model.total_charging = pyo.Var(bounds=(min(required_charging(data.scaled), most), most))
    model.total_moving = pyo.Var(bounds=(least_moving(data.scaled), most_moving(data.scaled)))
    model.charging_sum = pyo.Constraint(expr=model.total_charging == model.charging)
    model.moving_sum = pyo.Constraint(expr=model.total_moving == model.moving)
    if not is_ratio(model):
        _linear_objective(model)
        return model
    model.eq2_efficiency = pyo.Objective(
        expr=model.total_charging / (model.total_charging + model.total_moving), sense=pyo.maximize
    )
    return model


def parametric_model(bracket: RoundBracket, deadline: Deadline) -> Any:
    """One Dinkelbach step. Subtour cuts go into `subtour_cuts` as they are found."""
    data = Data(bracket)
    model = _new_model(data, "dinkelbach")
    _state(model, data, deadline, families.linear_energy, *RULES, *_further(data, compact=False))
    model.subtour_cuts = pyo.ConstraintList()
    if not is_ratio(model):
        _linear_objective(model)
        return model
    model.price = pyo.Param(initialize=bracket.form.reward, mutable=True)
    model.weight = pyo.Param(initialize=bracket.objective_weight, mutable=True)
    model.eq2_parametric = pyo.Objective(
        expr=model.weight * (bracket.form.travel * model.moving - model.price * model.charging)
    )
    return model


def linearized_model(bracket: RoundBracket, deadline: Deadline) -> Any:
    """Charnes–Cooper. Block `scaled` holds every variable times t = scale / (charging + moving).

    Its rules are the problem's with 1 replaced by t, so the LP is as tight as the fractional one.
    """
    data = Data(bracket)
    model = _new_model(data, "linearized")
    if not is_ratio(model):
        _unscaled(model, deadline)
        return model
    least, most = _total_energy_range(bracket)
    model.scale = pyo.Param(initialize=most)
    model.t = pyo.Var(bounds=(1, most / least))
    model.scaled = scaled = pyo.Block()
    scaled.one = pyo.Expression(expr=model.t)
    families.eq6_choices(scaled, data, within=pyo.NonNegativeReals)
    _state(scaled, data, deadline, families.linear_energy, *RULES, *_further(data), _products)
    model.normalisation = pyo.Constraint(expr=scaled.charging + scaled.moving == most)
    model.eq2_efficiency = pyo.Objective(expr=scaled.charging / most, sense=pyo.maximize)
    return model


def _unscaled(model: Any, deadline: Deadline) -> None:
    """A linear objective needs no scaling. With t = 1, what is written for `scaled` still holds."""
    model.t = pyo.Param(initialize=1)
    model.scaled = scaled = pyo.Block()
    scaled.one = 1
    for name in families.CHOICES:
        if (choices := model.component(name)) is not None:
            scaled.add_component(name, pyo.Expression(list(choices), initialize=dict(choices)))
    _state(scaled, model.data, deadline, families.linear_energy, *RULES, *_further(model.data))
    _linear_objective(model)


def _total_energy_range(bracket: RoundBracket) -> tuple[float, float]:
    """Bounds on the optimal plan's charging + moving. A known plan tightens both."""
    scaled, charging = bracket.scaled, bracket.scaled.most_charging
    moving = bracket.most_moving
    least = min(bracket.charging.least, charging)
    # The cost is moving over charging.
    least += max(least_moving(scaled), least * min(bracket.lowest_cost, bracket.cost))
    most = charging + moving
    if scaled.travel_in_budget:
        most = min(most, scaled.limits.budget.sum())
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


def hand_out(model: Any, *, is_complete: bool) -> None:
    """If it `is_complete`, any solver can solve it without our cuts."""
    data = model.data
    if model.formulation == "dinkelbach" and is_complete and not data.scaled.star:
        # In a block of their own, where their names cannot clash with a user's.
        model.no_subtours = pyo.Block()
        for family in NO_SUBTOURS:
            family(model, data, model.no_subtours)
    if model.formulation == "dinkelbach" and is_ratio(model):
        # A solver would call one step optimal. So none can take it until the user sets a price.
        model.price.clear()
    families.totals_in_users_units(model, data)
    if data.instance.clock:
        times.seconds_in_users_units(model, data)
    model.as_built = AsBuilt.of(model)


def aim_at_linear_cost(model: Any, bracket: RoundBracket) -> Any:
    """Make the model minimise a weight times its cost. Returns that mutable parameter."""
    model.objective.deactivate()
    model.aim = aim = pyo.Block()
    aim.weight = pyo.Param(initialize=cost_weight(model, bracket), mutable=True)
    aim.cost = pyo.Objective(expr=aim.weight * linear_cost(model))
    return aim.weight


def aim_for_highs(model: Any, bracket: RoundBracket) -> Callable[[float], float]:
    """Make the linearized model a minimisation. Returns what turns its bound into one on cost."""
    if not is_ratio(model):
        weight = aim_at_linear_cost(model, bracket).value
        return lambda bound: float(bound / weight)
    model.eq2_efficiency.deactivate()
    model.weighted = pyo.Objective(expr=-OBJECTIVE_WEIGHT * model.eq2_efficiency.expr)
    return lambda bound: -OBJECTIVE_WEIGHT / bound - 1 if bound < 0 else -math.inf


def aim_for_scip(model: Any, bracket: RoundBracket) -> tuple[float, float]:
    """Make the MINLP minimise a weight times the cost. Returns the weight, and a value beyond
    which all plans are equally bad.
    """
    if not is_ratio(model):
        return aim_at_linear_cost(model, bracket).value, math.inf
    # Charging stands twice in (2), and SCIP's relaxation of that can stall for ever.
    model.eq2_efficiency.deactivate()
    model.eq2_ratio = pyo.Objective(expr=model.total_moving / model.total_charging)
    return 1.0, HIGHEST_RATIO


FORMULATIONS = {
    "minlp": minlp_model,
    "dinkelbach": parametric_model,
    "linearized": linearized_model,
}
