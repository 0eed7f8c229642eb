"""What was added to an instance, in terms that every plan has, and in the instance's units.

A term is the name of one of the model's components and its index, such as ("g", "c1", "s4").
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from ceem_mc.problem.instance import Instance
from ceem_mc.problem.objective import Objective, OwnObjective

Term = tuple[str, ...]
Values = Mapping[Term, float]
# The term that is always 1.
ONE: Term = ("one",)
# These are whole numbers. All other terms are measured, and so have a tolerance.
COUNTS = ("g", "x", "link", "shuttle", "works", "arc", "first", "last", "saved", "dead")
ENERGIES = ("e", "charging_energy")


class Curve(Protocol):
    """A function of some terms that is not linear."""

    @property
    def terms(self) -> Collection[Term]: ...

    def of(self, value_of: Callable[[Term], Any]) -> Any:
        """Of numbers it is a number, or NaN where it has none. Of expressions it is one."""


class Row(NamedTuple):
    """lower ≤ Σ coefficient × term + curve ≤ upper."""

    name: str
    terms: Values
    lower: float = -math.inf
    upper: float = math.inf
    curve: Curve | None = None

    @property
    def component(self) -> str:
        return self.name.partition("[")[0]

    @property
    def all_terms(self) -> set[Term]:
        return {*self.terms, *(self.curve.terms if self.curve else ())}

    def body(self, value_of: Callable[[Term], Any]) -> Any:
        linear = sum(weight * value_of(term) for term, weight in self.terms.items())
        return linear + self.curve.of(value_of) if self.curve else linear


class Unknown(NamedTuple):
    """A variable of the user's own. A plan keeps the rows if it does so at some value of those."""

    lower: float
    upper: float
    is_whole: bool


# For rows with unknowns, the objective and a plan's terms: the unknowns' best values, if any do.
Settler = Callable[["Additions", Sequence[Row], Values], Values | None]


@dataclass(frozen=True, eq=False)
class Additions:
    """`objective` replaces the instance's. If it is the user's own, `value` has its terms.

    If they are `opaque`, only the Pyomo model may look into them, in the given `formulation`.
    """

    name: str
    rows: Sequence[Row] = ()
    unknowns: Mapping[Term, Unknown] = field(default_factory=dict)
    settle: Settler = lambda *_: {}
    objective: Objective | None = None
    value: Row | None = None
    formulation: str = "dinkelbach"
    opaque: bool = False

    @property
    def components(self) -> list[str]:
        return list(dict.fromkeys(row.component for row in self.rows))

    @property
    def curved(self) -> Row | None:
        return next((row for row in self.rows if row.curve), None)

    def has_unknowns(self, row: Row) -> bool:
        return bool(self.unknowns) and not row.all_terms.isdisjoint(self.unknowns)


@dataclass(frozen=True, kw_only=True)
class Extended(Instance):
    """An instance with additions, which the evaluator checks and the solvers keep.

    They were read for these sensors and chargers, so `replace` must not change those.
    """

    added: Additions = field(repr=False)

    @property
    def additions(self) -> Additions:
        return self.added

    @property
    def plain(self) -> Instance:
        return Instance(**_fields_of(self))


def _fields_of(instance: Instance) -> dict[str, Any]:
    return {name: getattr(instance, name) for name in Instance.__dataclass_fields__}


def extended(instance: Instance, additions: Additions) -> Instance:
    return Extended(**_fields_of(instance), added=additions)


def amended(instance: Instance, *further: Row, **changes: Any) -> Instance:
    """With further rows, and with other fields of its additions changed."""
    additions = instance.additions or Additions("")
    if not isinstance(changes.get("objective", additions.objective), OwnObjective):
        changes["value"] = None
    changes["rows"] = [*changes.get("rows", additions.rows), *further]
    return extended(instance, replace(additions, **changes))


def no_worse_than(objective: str, value: float, instance: Instance) -> Row:
    """The plans that have this value of one of our objectives, or a better one."""
    name, fleet = f"the limit on {objective}", [charger.id for charger in instance.chargers]
    if objective in ("deaths", "makespan"):
        return Row(name, {("dead" if objective == "deaths" else objective,): 1.0}, upper=value)
    moving, charging, side = {
        "travel": (1.0, 0.0, value),
        "charge": (0.0, -1.0, -value),
        "efficiency": (value, value - 1, 0.0),
    }[objective]
    weights = {"moving_energy": moving, "charging_energy": charging}
    return Row(name, {(t, j): w for t, w in weights.items() for j in fleet if w}, upper=side)
