"""What a user did to a built model: each change is honoured, or refused by name."""

import logging
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.common.errors import MouseTrap
from pyomo.common.log import LoggingIntercept
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr import identify_variables
from pyomo.gdp import Disjunct, Disjunction, GDP_Error
from pyomo.repn import generate_standard_repn

from ceem_mc.ground.errors import InputError, PlanningNote
from ceem_mc.models.arcs.formulations import complete, is_ratio
from ceem_mc.models.arcs.scaling import TimesT, has_quotients
from ceem_mc.models.solver.highs import LARGEST_COEFFICIENT

_LOGIC = (Disjunct, Disjunction, pyo.LogicalConstraint)
_HONOURED = (
    *(pyo.Block, pyo.Var, pyo.BooleanVar, pyo.Constraint, pyo.Objective, pyo.Expression),
    *(pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BuildAction, pyo.BuildCheck, pyo.Suffix),
    *_LOGIC,
)
_BLOCKS = (pyo.Block, Disjunct)


@dataclass(frozen=True)
class AsBuilt:
    """The parts of a model that are ours. It is cloned with the model.

    `redundant` constraints do what our lazy cuts do, with the `flows` as their variables.
    """

    constraints: list[Any]
    variables: list[Any]
    objective: Any
    aim: tuple[Any, Any]
    redundant: list[Any]
    flows: list[Any]


def hand_out(model: Any) -> None:
    """Complete the model, and note what is ours."""
    constraints, needed = list(_active(model, pyo.Constraint)), list(_active(model, pyo.Var))
    complete(model)
    (objective,) = model.component_data_objects(pyo.Objective)
    variables = list(_active(model, pyo.Var))
    model.as_built = AsBuilt(
        constraints,
        variables,
        objective,
        (objective.sense, objective.expr),
        redundant=list(_active(model, pyo.Constraint))[len(constraints) :],
        flows=variables[len(needed) :],
    )


def solvable_copy(model: Any) -> Any:
    """A copy in which the user's additions are constraints that the model's solver takes."""
    _check_ours_are_kept(model)
    _check_kinds(model)
    copy = model.clone()
    built = copy.as_built
    flows_are_free = not any(flow.fixed or flow.lb or flow.has_ub() for flow in built.flows)
    times_t = TimesT(copy) if has_quotients(copy) else None
    if any(copy.component_objects(_LOGIC, active=True, descend_into=_BLOCKS)):
        _restate_logic(copy)
    _pass_on_fixed_booleans(copy)
    _check_variables(copy)
    ours = ComponentSet([*built.constraints, *built.redundant])
    added = [row for row in _active(copy, pyo.Constraint) if row not in ours]
    for row in added:
        _check_row(row, linear=copy.formulation != "minlp")
        if times_t:
            times_t.restate(row)
    used = ComponentSet(variable for row in added for variable in identify_variables(row.expr))
    if flows_are_free and used.isdisjoint(built.flows):
        for row in built.redundant:
            row.deactivate()
    return copy


def _active(model: Any, kind: Any) -> Iterator[Any]:
    yield from model.component_data_objects(kind, active=True, descend_into=_BLOCKS)


def _check_ours_are_kept(model: Any) -> None:
    built, aim = model.as_built, model.data.scaled.objective
    purpose = f"solve_model {'maximises' if aim.sense > 0 else 'minimises'} {aim.name}"
    for objective in _active(model, pyo.Objective):
        if objective is not built.objective:
            raise InputError(f"{purpose}, so it cannot honour the objective {objective}")
    sense, expression = built.aim
    kept = built.objective.active and built.objective.model() is model
    if not kept or built.objective.sense != sense or built.objective.expr is not expression:
        raise InputError(f"{purpose}, so {built.objective} must stay as it was built")
    present = ComponentSet(model.component_data_objects(pyo.Constraint, active=True))
    removed = [row.name for row in built.constraints if row not in present]
    if model.formulation == "dinkelbach" and not getattr(
        model.component("subtour_cuts"), "active", False
    ):
        removed.append("subtour_cuts")
    if removed:
        raise InputError(
            f"{removed[0]} was removed, but plans are checked against all the rules; to lift "
            "one, change the instance's theta or rules"
        )


def _check_kinds(model: Any) -> None:
    for part in model.component_objects(active=True, descend_into=_BLOCKS):
        if part.ctype is pyo.SOSConstraint:
            if model.formulation != "minlp":
                raise InputError(
                    f"{part.name} is an SOS constraint, which HiGHS does not take; use binary "
                    "variables, or the minlp formulation"
                )
        elif part.ctype not in _HONOURED:
            raise InputError(
                f"solve_model cannot honour {part.name}, of type {part.ctype.__name__}; restate it "
                "as constraints first, with Pyomo's transformation for it"
            )
        elif part.ctype is pyo.Suffix and part.local_name != "BigM":
            note = f"the suffix {part.name} was neither read nor filled"
            warnings.warn(note, PlanningNote, stacklevel=1)


def _restate_logic(model: Any) -> None:
    """By big-M, which needs bounds. No amount, flow, time or product of ours exceeds `largest`."""
    data = model.data
    one = model.t.ub if model.formulation == "linearized" and is_ratio(model) else 1.0
    largest = one * max(1.0, data.scaled.most.max(), data.times.longest if data.threatened else 0)
    for variable in model.as_built.variables:
        if variable.ub is None:
            variable.setub(largest)
    names = ", ".join(
        part.name for part in model.component_objects(_LOGIC[1:], active=True, descend_into=_BLOCKS)
    )
    try:
        # Pyomo logs what it then raises.
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)
            pyo.TransformationFactory("gdp.bigm").apply_to(model)
    except (GDP_Error, MouseTrap, ValueError, TypeError, NotImplementedError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"Pyomo cannot restate {names} as constraints: {cause}") from error
    if (left := next(_active(model, _LOGIC), None)) is not None:
        raise InputError(f"solve_model cannot honour {left.name}: it is in no active Disjunction")


def _pass_on_fixed_booleans(model: Any) -> None:
    """A solver sees only a Boolean's binary, and Pyomo does not always fix that with it."""
    rows = pyo.ConstraintList()
    model.add_component(unique_component_name(model, "fixed_booleans"), rows)
    for boolean in _active(model, pyo.BooleanVar):
        binary = boolean.get_associated_binary()
        if boolean.fixed and boolean.value is not None and binary is not None:
            rows.add(binary == int(boolean.value))


def _check_variables(model: Any) -> None:
    for variable in _active(model, pyo.Var):
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(
                f"solve_model cannot honour the domain of {variable.name}: it takes intervals of "
                "real or whole numbers"
            )
        if variable.fixed and variable.value is None:
            raise InputError(f"{variable.name} is fixed, but has no value")
        # Solvers drop the bounds of a variable that is fixed, or that no constraint uses.
        low, high = variable.bounds
        ends = [low, variable.value if variable.fixed else None, high]
        if (known := [end for end in ends if end is not None]) != sorted(known):
            raise InputError(f"{variable.name} can take no value within its bounds")


def _check_row(row: Any, *, linear: bool) -> None:
    try:
        terms = generate_standard_repn(row.body, quadratic=False)
        numbers = [terms.constant, *terms.linear_coefs, row.lb or 0, row.ub or 0]
    except ValueError as error:
        raise InputError(f"{row.name} cannot be evaluated: {error}") from error
    if linear and row.body.polynomial_degree() not in (0, 1):
        raise InputError(f"{row.name} is not linear, as HiGHS needs; use the minlp formulation")
    if any(map(math.isnan, numbers)) or any(
        abs(c) > LARGEST_COEFFICIENT for c in terms.linear_coefs
    ):
        raise InputError(
            f"{row.name} has a coefficient that is not a number, or is beyond "
            f"{LARGEST_COEFFICIENT:g}, which solvers cannot be trusted with"
        )
