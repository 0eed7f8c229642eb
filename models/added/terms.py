"""A user's Pyomo expressions, in the terms that every plan has."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import identify_variables, native_types, replace_expressions
from pyomo.core.expr.visitor import ExpressionReplacementVisitor
from pyomo.repn import generate_standard_repn

from ceem_mc.ground.errors import InputError
from ceem_mc.models.added.edits import extent_of
from ceem_mc.models.arcs.families import CHOICES
from ceem_mc.models.solver.highs import LARGEST_COEFFICIENT
from ceem_mc.models.totals import most_moving
from ceem_mc.problem.added.statement import COUNTS, ONE, Row, Term, Unknown, Values
from ceem_mc.problem.scaled import Scaled

# Our components that are terms, and under which name: those in the instance's units, those in
# multiples of `unit`, and those in multiples of `time_unit`.
_AS_THEY_ARE = (*CHOICES, "dead", "travel_distance", "moving_energy", "charging_energy", "seconds")
_ENERGIES = {"e": "e", "spend": "charging_energy", "travel": "moving_energy"}
_TIMES = {"duration": "seconds"} | {name: name for name in ("makespan", "leave", "leave_for_home")}
_SUMS = {"total_charging": "charging_energy", "total_moving": "moving_energy"}
# A term that begins with this is the rest of it times the linearized model's t.
_TIMES_T = "t"


def largest(scaled: Scaled, term: Term) -> float:
    """No plan that stops at a sensor once has more of it."""
    if term[0] in (*COUNTS, *ONE):
        return float(scaled.threatened.sum()) if term[0] == "dead" else 1.0
    instance = scaled.instance
    moving, charging = most_moving(scaled) * scaled.unit, scaled.limits.budget.max() * scaled.unit
    distance = moving / min(own.beta for own in instance.equipment)
    if term[0] in ("e", "charging_energy", "moving_energy", "travel_distance"):
        return float({"moving_energy": moving, "travel_distance": distance}.get(term[0], charging))
    legs = (scaled.sensors + 1) * scaled.times.diameter * scaled.clocks.pace.max()
    dwell = scaled.clocks.dwell.max() * charging / scaled.unit
    return float(legs + scaled.stops.service.sum() + dwell)


def least_size(scaled: Scaled, row: Row) -> float:
    """About what one stop adds to its least term, beside which a tolerance must be small."""
    sizes = [abs(weight) * _typical(scaled, term) for term, weight in row.terms.items()]
    return max(min(sizes), 1e-6 * max(sizes)) if sizes else 1.0


def _typical(scaled: Scaled, term: Term) -> float:
    if term[0] in (*COUNTS, *ONE, "own"):
        return 1.0
    return largest(scaled, term) / scaled.sensors or 1.0


@dataclass(frozen=True)
class _Curve:
    expression: Any
    terms: dict[Term, Any]

    def of(self, value_of: Callable[[Term], Any]) -> Any:
        swaps = {id(variable): value_of(term) for term, variable in self.terms.items()}
        try:
            made = replace_expressions(self.expression, swaps)
            return made if pyo.is_potentially_variable(made) else float(pyo.value(made))
        except (ArithmeticError, ValueError, TypeError):
            return math.nan


class Terms(ExpressionReplacementVisitor):  # type: ignore[misc]
    """It has a variable to stand for each term that it has met. `ties` are rows that those need."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        self.model, self.scaled = model, model.data.scaled
        self.unknowns: dict[Term, Unknown] = {}
        self.ties: list[Row] = []
        self._sheet = pyo.ConcreteModel()
        self._sheet.terms = pyo.VarList()
        self._variables: dict[Term, Any] = {}
        self._terms, self._own = ComponentMap(), ComponentMap()

    def variable(self, term: Term) -> Any:
        if term == ONE:
            return 1.0
        if term not in self._variables:
            self._variables[term] = made = self._sheet.terms.add()
            self._terms[made] = term
        return self._variables[term]

    def bounds(self, term: Term) -> tuple[float, float]:
        """Over all plans."""
        if term == ONE:
            return 1.0, 1.0
        return (self.unknowns.get(term) or (0.0, largest(self.scaled, term)))[:2]

    def give_bounds(self) -> None:
        """To each variable so far, for big-Ms."""
        for term, variable in self._variables.items():
            if term[0] != _TIMES_T:
                variable.bounds = self.bounds(term)

    def unknown(self, name: str, extent: Unknown) -> Term:
        self.unknowns[term := ("own", str(len(self.unknowns)), name)] = extent
        return term

    def row(self, name: str, expression: Any, lower: Any = None, upper: Any = None) -> Row:
        try:
            parts = generate_standard_repn(self.walk_expression(expression), quadratic=False)
            low, high = (None if side is None else pyo.value(side) for side in (lower, upper))
        except (ValueError, ArithmeticError) as error:
            if isinstance(error, InputError):
                raise InputError(f"{name} {error}") from None
            raise InputError(f"{name} cannot be evaluated: {error}") from error
        numbers = [parts.constant, low or 0, high or 0, *parts.linear_coefs]
        if (
            any(map(math.isnan, numbers))
            or max(map(abs, [0, *parts.linear_coefs])) > LARGEST_COEFFICIENT
        ):
            raise InputError(
                f"{name} has a coefficient that is not a number, or is beyond "
                f"{LARGEST_COEFFICIENT:g}, which solvers cannot be trusted with"
            )
        pairs = zip(parts.linear_vars, parts.linear_coefs, strict=True)
        terms = {self._terms[variable]: float(weight) for variable, weight in pairs if weight}
        low = -math.inf if low is None else low - parts.constant
        high = math.inf if high is None else high - parts.constant
        curve = None
        if (rest := parts.nonlinear_expr) is not None:
            curve = _Curve(rest, {self._terms[each]: each for each in identify_variables(rest)})
        return Row(name, terms, low, high, curve)

    def unscaled(self, row: Row) -> list[Row]:
        """A row on the linearized model's scaled variables, divided by t."""
        is_scaled = {term[0] == _TIMES_T for term in row.all_terms}
        if True not in is_scaled:
            return [row]
        if row.curve or False in is_scaled:
            raise InputError(
                f"{row.name} is not linear in the scaled variables alone; use charging_energy, or "
                "the dinkelbach formulation"
            )
        sides = (row.lower, 0.0, math.inf), (row.upper, -math.inf, 0.0)
        return [
            Row(row.name, self._over_t(row.terms, side), low, high)
            for side, low, high in sides
            if math.isfinite(side)
        ]

    def _over_t(self, terms: Values, side: float) -> Values:
        """1/t is a plan's total energy over the model's scale."""
        divided = defaultdict(float, {term[1:]: weight for term, weight in terms.items()})
        for j in self.model.data.chargers if side else ():
            for name in ("charging_energy", "moving_energy"):
                divided[name, j] -= side / (pyo.value(self.model.scale) * self.scaled.unit)
        return dict(divided)

    def beforeChild(self, node: Any, child: Any, index: int) -> Any:
        if type(child) in native_types or child in self._terms:
            return False, child
        if not child.is_potentially_variable():
            return False, pyo.value(child)
        built = self.model.as_built
        if child.is_variable_type():
            return False, self._ours(child) if child in built.variables else self._users(child)
        is_ours = child.is_named_expression_type() and built.is_unchanged(child)
        known = self._ours(child) if is_ours else None
        return known is None, known

    def _users(self, variable: Any) -> Any:
        low, high, is_whole = extent_of(variable)
        if variable.fixed:
            return low
        if variable not in self._own:
            ends = -math.inf if low is None else low, math.inf if high is None else high
            self._own[variable] = self.unknown(variable.name, Unknown(*ends, is_whole))
        return self.variable(self._own[variable])

    def _ours(self, part: Any) -> Any:
        """None for an expression that is no term. It is then read as it is written."""
        model, name, index = self.model, part.parent_component().local_name, part.index()
        index = () if index is None else index if isinstance(index, tuple) else (index,)
        is_scaled = part.parent_block() is model.component("scaled") and model.t.is_variable_type()
        prefix = (_TIMES_T,) * is_scaled
        if name in _AS_THEY_ARE:
            return self.variable((*prefix, name, *index))
        if name in _ENERGIES:
            return self.variable((*prefix, _ENERGIES[name], *index)) / self.scaled.unit
        if name in _TIMES:
            return self.variable((*prefix, _TIMES[name], *index)) / model.data.times.unit
        if name == "t":
            return self.variable((_TIMES_T, *ONE))
        if name in _SUMS:
            return (
                sum(self.variable((_SUMS[name], j)) for j in model.data.chargers) / self.scaled.unit
            )
        if name == "C":
            return self._stored(part, index)
        if part.is_variable_type():
            raise InputError(
                f"uses {part.name}, which only rules out subtours and says nothing of a plan"
            )
        return None

    def _stored(self, variable: Any, index: Term) -> Any:
        """The paper's C is free where its sensor gets no visit."""
        if variable not in self._own:
            stored = self._own[variable] = self.unknown(
                variable.name,
                Unknown(
                    0.0,
                    self.model.as_built.variables[variable].upper * self.scaled.unit,
                    is_whole=False,
                ),
            )
            terms = {term: self.variable(term) for term in (stored, ("g", *index))}
            product = _Curve(-self.scaled.instance.alpha * math.prod(terms.values()), terms)
            self.ties.append(Row(variable.name, {("e", *index): 1.0}, 0.0, 0.0, product))
        return self.variable(self._own[variable]) / self.scaled.unit
