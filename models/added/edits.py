"""What a user did to the parts of a model that are ours. It may be narrowed, and not changed."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.gdp import Disjunct, Disjunction

from ceem_mc.ground.errors import InputError, PlanningNote

LOGIC = (Disjunct, Disjunction, pyo.LogicalConstraint)
_HONOURED = (
    *(pyo.Block, pyo.Var, pyo.BooleanVar, pyo.Constraint, pyo.SOSConstraint, pyo.Objective),
    *(pyo.Expression, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BuildAction),
    *(pyo.BuildCheck, pyo.Suffix, *LOGIC),
)
_BLOCKS = (pyo.Block, Disjunct)
# No rule rests on these, so a user may take their names or do without them.
_SPARE = ("travel_distance", "moving_energy", "charging_energy", "seconds", "no_subtours")


class Extent(NamedTuple):
    lower: float | None
    upper: float | None
    is_whole: bool

    @classmethod
    def of(cls, variable: Any) -> "Extent":
        return cls(variable.lb, variable.ub, variable.is_integer())


@dataclass(frozen=True)
class AsBuilt:
    """Our components by name with their sizes, our variables with their extents, and our other
    parts with their expressions. It is cloned with the model.
    """

    components: dict[str, tuple[Any, int]]
    variables: Any
    statements: Any
    objective: Any
    sense: Any

    @classmethod
    def of(cls, model: Any) -> "AsBuilt":
        kinds, parts = (pyo.Constraint, pyo.Expression, pyo.Objective), model.component_data_objects
        components = model.component_objects((*kinds, pyo.Var, pyo.Block))
        (objective,) = parts(pyo.Objective)
        return cls(
            {each.name: (each, len(each)) for each in components},
            ComponentMap((variable, Extent.of(variable)) for variable in parts(pyo.Var)),
            ComponentMap((part, part.expr) for part in parts(kinds)),
            objective,
            objective.sense,
        )

    def is_unchanged(self, part: Any) -> bool:
        return part in self.statements and part.expr is self.statements[part]


def active(model: Any, kind: Any) -> Iterator[Any]:
    yield from model.component_data_objects(kind, active=True, descend_into=_BLOCKS)


def active_components(model: Any, kind: Any = None) -> list[Any]:
    return list(model.component_objects(kind, active=True, descend_into=_BLOCKS))


def check_edits(model: Any) -> None:
    _check_kinds(model)
    built = model.as_built
    for name, (component, size) in built.components.items():
        if name.partition(".")[0] in _SPARE:
            continue
        is_there = model.find_component(name) is component and len(component) >= size
        if component.ctype is pyo.Objective:
            if not (is_there and built.is_unchanged(component) and component.sense == built.sense):
                raise InputError(f"{name} must stay as it was built; add an objective of your own")
        elif not (is_there and component.active):
            raise _removed(name)
        elif component.ctype in (pyo.Constraint, pyo.Expression):
            _check_statements(built, component)


def _check_statements(built: AsBuilt, component: Any) -> None:
    for part in (part for part in component.values() if part in built.statements):
        if not getattr(part, "active", True):
            raise _removed(part.name)
        if not built.is_unchanged(part):
            raise InputError(
                f"{part.name} was changed, but plans are scored and checked as the instance says; "
                "add a constraint or an objective of your own"
            )


def _removed(name: str) -> InputError:
    return InputError(
        f"{name} was removed, but plans are checked against all the rules; to lift one, change the "
        "instance's theta or rules"
    )


def _check_kinds(model: Any) -> None:
    for part in active_components(model):
        if part.ctype not in _HONOURED:
            raise InputError(
                f"cannot honour {part.name}, of type {part.ctype.__name__}; restate it as "
                "constraints first, with Pyomo's transformation for it"
            )
        if part.ctype is pyo.Suffix and part.local_name != "BigM":
            note = f"the suffix {part.name} was neither read nor filled"
            warnings.warn(note, PlanningNote, stacklevel=1)


def extent_of(variable: Any) -> Extent:
    """Solvers drop the bounds of a variable that is fixed, or that no constraint uses."""
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError(
            f"cannot honour the domain of {variable.name}: it must be an interval of real or whole "
            "numbers"
        )
    if variable.fixed and variable.value is None:
        raise InputError(f"{variable.name} is fixed, but has no value")
    low, high, is_whole = Extent.of(variable)
    ends = [low, variable.value if variable.fixed else None, high]
    if (known := [end for end in ends if end is not None]) != sorted(known):
        raise InputError(f"{variable.name} can take no value within its bounds")
    return Extent(ends[1], ends[1], is_whole) if variable.fixed else Extent(low, high, is_whole)


def narrowed_variables(model: Any) -> Iterator[tuple[Any, Extent]]:
    """Those of ours that were fixed or given limits, each with what is new in its extent."""
    for variable, built in model.as_built.variables.items():
        if not variable.fixed and Extent.of(variable) == built:
            continue
        low, high, is_whole = extent_of(variable)
        is_lower = built.lower is not None and (low is None or low < built.lower)
        is_higher = built.upper is not None and (high is None or high > built.upper)
        if is_lower or is_higher or is_whole < built.is_whole:
            raise InputError(
                f"{variable.name} was widened, but plans are checked against all the rules"
            )
        news = None if low == built.lower else low, None if high == built.upper else high
        yield variable, Extent(*news, is_whole > built.is_whole)
