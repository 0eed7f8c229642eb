"""Read what a user has added to a model. Each change is honoured, or refused by name."""

import logging
import math
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.common.errors import MouseTrap
from pyomo.common.log import LoggingIntercept
from pyomo.gdp import Disjunction, GDP_Error

from ceem_mc.ground.errors import InputError
from ceem_mc.models.added.edits import (
    LOGIC,
    active,
    active_components,
    check_edits,
    extent_of,
    narrowed_variables,
)
from ceem_mc.models.added.settling import settle
from ceem_mc.models.added.terms import Terms, least_size
from ceem_mc.problem.added.statement import ONE, Additions, Row, Unknown
from ceem_mc.problem.objective import OwnObjective


def additions_to(model: Any, name: str) -> Additions:
    """The model is left as it is."""
    check_edits(model)
    for variable in active(model, pyo.Var):
        if variable not in model.as_built.variables:
            extent_of(variable)
    has_logic = bool(active_components(model, LOGIC))
    terms = Terms(model := model.clone() if has_logic else model)
    rows = [*_limits_on_variables(terms), *_ordered_sets(terms)]
    rows += _with_logic(terms) if has_logic else _constraints(terms)
    rows += _fixed_booleans(terms)
    objective, value = _objective(terms)
    every = [each for row in (*rows, *terms.ties) for each in terms.unscaled(row)]
    return Additions(name, every, terms.unknowns, settle, objective, value, model.formulation)


def _added(model: Any) -> list[Any]:
    return [row for row in active(model, pyo.Constraint) if row not in model.as_built.statements]


def _row(terms: Terms, constraint: Any, name: str = "") -> Row:
    return terms.row(name or constraint.name, constraint.body, constraint.lower, constraint.upper)


def _constraints(terms: Terms) -> list[Row]:
    return [_row(terms, constraint) for constraint in _added(terms.model)]


def _limits_on_variables(terms: Terms) -> Iterator[Row]:
    for variable, (lower, upper, is_whole) in narrowed_variables(terms.model):
        yield terms.row(variable.name, variable, lower, upper)
        if is_whole:
            whole = terms.unknown(variable.name, Unknown(0.0, math.inf, is_whole=True))
            yield terms.row(variable.name, variable - terms.variable(whole), 0, 0)


def _fixed_booleans(terms: Terms) -> Iterator[Row]:
    """A solver sees only a Boolean's binary, and Pyomo does not always fix that with it."""
    for boolean in active(terms.model, pyo.BooleanVar):
        binary = boolean.get_associated_binary()
        if boolean.fixed and boolean.value is not None and binary is not None:
            yield terms.row(boolean.name, binary, int(boolean.value), int(boolean.value))


def _ordered_sets(terms: Terms) -> Iterator[Row]:
    """One window of as many members as its level is chosen, and all others are 0."""
    for group in active(terms.model, pyo.SOSConstraint):
        members = [member for member, _ in sorted(group.get_items(), key=lambda item: item[1])]
        starts = range(max(1, len(members) - group.level + 1))
        binaries = (terms.unknown(group.name, Unknown(0.0, 1.0, is_whole=True)) for _ in starts)
        windows = list(map(terms.variable, binaries))
        yield terms.row(group.name, sum(windows), 1, 1)
        for place, member in enumerate(members):
            is_open = sum(windows[max(0, place - group.level + 1) : place + 1])
            own = terms.row(group.name, member)
            low, high = _limits(terms, own)
            if math.isfinite(high - low):
                yield terms.row(group.name, member - high * is_open, upper=0)
                yield terms.row(group.name, member - low * is_open, lower=0)
            else:
                yield terms.row(group.name, member * (1 - is_open), 0, 0)


def _with_logic(terms: Terms) -> list[Row]:
    """By big-M, a component at a time, so that each row has the name of its source."""
    model, rows = terms.model, list[Row]()
    for constraint in model.as_built.statements:
        if constraint.ctype is pyo.Constraint:
            constraint.deactivate()
    outside = ComponentSet(model.component_data_objects(pyo.Constraint, active=True))
    for constraint in _added(model):
        if constraint in outside:
            rows.append(_row(terms, constraint))
            constraint.deactivate()
        else:
            _restate(terms, constraint)
    terms.give_bounds()
    # Those that are nested in a disjunct go with it.
    kinds = Disjunction, pyo.LogicalConstraint
    for part in [each for kind in kinds for each in model.component_objects(kind, active=True)]:
        _transform(model, part)
        for constraint in list(model.component_data_objects(pyo.Constraint, active=True)):
            rows.append(_row(terms, constraint, part.name))
            constraint.deactivate()
    if (left := next(active(model, LOGIC), None)) is not None:
        raise InputError(f"cannot honour {left.name}: it is in no active Disjunction")
    return rows


def _restate(terms: Terms, constraint: Any) -> None:
    """In terms, which have the bounds that a big-M needs."""
    first, *second = terms.unscaled(_row(terms, constraint))
    constraint.set_value(_as_relation(terms, first))
    for row in second:
        further = pyo.Constraint(expr=_as_relation(terms, row))
        constraint.parent_block().add_component(f"_other_side_{id(constraint)}", further)


def _as_relation(terms: Terms, row: Row) -> Any:
    low, high = (side if math.isfinite(side) else None for side in (row.lower, row.upper))
    if pyo.is_potentially_variable(body := row.body(terms.variable)):
        return low, body, high
    # Its terms cancel.
    return pyo.Constraint.Feasible if row.lower <= body <= row.upper else pyo.Constraint.Infeasible


def _transform(model: Any, part: Any) -> None:
    before = ComponentSet(model.component_objects(Disjunction, active=True))
    try:
        # Pyomo logs what it then raises.
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            targets = [part]
            if part.ctype is not Disjunction:
                logical = pyo.TransformationFactory("contrib.logical_to_disjunctive")
                logical.apply_to(model, targets=targets)
                now = model.component_objects(Disjunction, active=True)
                targets = [each for each in now if each not in before and len(each)]
            if targets:
                pyo.TransformationFactory("gdp.bigm").apply_to(model, targets=targets)
    except (GDP_Error, MouseTrap, ValueError, TypeError, NotImplementedError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"Pyomo cannot restate {part.name} as constraints: {cause}") from error


def _limits(terms: Terms, row: Row) -> tuple[float, float]:
    """Of its sum, over all plans."""
    ends = [
        sorted(weight * end for end in terms.bounds(term)) for term, weight in row.terms.items()
    ]
    return sum(low for low, _ in ends), sum(high for _, high in ends)


def _objective(terms: Terms) -> tuple[OwnObjective | None, Row | None]:
    """It takes the place of ours, whether or not that was deactivated."""
    model = terms.model
    own = [each for each in active(model, pyo.Objective) if each is not model.as_built.objective]
    if len(own) > 1:
        raise InputError(f"{own[0].name} and {own[1].name} are both active objectives; keep one")
    if not own:
        if not list(active(model, pyo.Objective)):
            raise InputError("the model has no active objective")
        return None, None
    (objective,) = own
    # A side of 0 takes the constant.
    row = terms.row(objective.name, objective.expr, lower=0)
    if row.curve or any(term[0] == "t" for term in row.terms):
        raise InputError(f"the objective {row.name} is not linear in the plan's own terms")
    value = Row(row.name, {**row.terms, ONE: -row.lower})
    sense, limits = 1 if objective.sense == pyo.maximize else -1, _limits(terms, value)
    if math.isinf(limits[sense > 0]):
        raise InputError(f"the objective {row.name} may have no optimum; give its variables bounds")
    return OwnObjective(sense, least_size(terms.scaled, row), limits), value
