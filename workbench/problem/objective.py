"""What makes one plan better than another. Solvers, results and analysis all ask here.

Users see a plan's *value*, such as its efficiency. Solvers minimise its *cost*, which orders plans
in the same way, and is a quotient of two linear functions of the plan's totals:

    cost = (a × moving − b × charging) / D,    where D is charging, or 1.

A cost is not a sum over routes, so solvers work on a *linear form* that is (Dinkelbach, 1967). For
any level λ,

    a × moving − b × charging − λ × D = (cost − λ) × D.

So a plan costs less than λ just if that is negative, and a bound on it is a bound on the cost.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

from ceem_mc.ground.portable import Numbers, portable

OPTIMALITY_TOLERANCE = 1e-6


class Terms(NamedTuple):
    """a and b above, and 1 if D is charging or else 0. In a kernel, a record may stand for it."""

    on_moving: float
    on_charging: float
    per_charging: float


@portable
def _divisor(terms: Terms, charging: Numbers) -> Numbers:
    return terms.per_charging * charging + (1 - terms.per_charging)


@portable
def cost_of(terms: Terms, moving: Numbers, charging: Numbers) -> Numbers:
    return (terms.on_moving * moving - terms.on_charging * charging) / _divisor(terms, charging)


@portable
def reward_at(terms: Terms, level: float) -> float:
    """What a unit of charging takes off the linear form at this level."""
    return terms.on_charging + level * terms.per_charging


@portable
def just_below(cost: float, share: float) -> float:
    """Better by this share of its size, whatever its sign. An infinite cost stays as it is."""
    return cost * (1 - math.copysign(share, cost))


class LinearForm(NamedTuple):
    """travel × moving − reward × charging. It comes to `par` for a plan that costs `level`."""

    travel: float
    reward: float
    par: float
    level: float

    def of(self, moving: Numbers, charging: Numbers) -> Numbers:
        return self.travel * moving - self.reward * charging

    def most_moving(self, charging: float) -> float:
        """Of a plan that is at or below par, and charges no more than this."""
        return (self.par + self.reward * charging) / self.travel if self.travel else math.inf

    def least_charging(self, moving: Numbers) -> Numbers:
        """Of a plan that is at or below par, and moves at least this much."""
        return (self.travel * moving - self.par) * (1 / self.reward if self.reward else 0.0)

    def least_charging_out_of(self, energy: float) -> float:
        """Of a plan that is at or below par, and uses at least this much in all."""
        return (self.travel * energy - self.par) / (self.travel + self.reward)


class Charging(NamedTuple):
    """What the plans in question charge at least, and at most."""

    least: float
    most: float


class Scored(Protocol):
    @property
    def efficiency(self) -> float | None: ...


class Objective(ABC):
    """`sense` is 1 if more value is better, and −1 if less is. `name` is the value's column in a
    table of runs, and a run without a feasible plan counts as `worst`.
    """

    name: str
    sense: int
    worst: float
    terms: Terms

    @abstractmethod
    def value(self, result: Scored) -> float | None:
        """As the evaluator found it; None without a plan."""

    @abstractmethod
    def value_at(self, cost: float, unit: float) -> float:
        """The value of a plan with this cost, where energies were in multiples of `unit`."""

    # For solvers

    def cost(self, moving: Numbers, charging: Numbers) -> Numbers:
        return cost_of(self.terms, moving, charging)

    def linear_form(self, level: float) -> LinearForm:
        terms = self.terms
        par = level * (1 - terms.per_charging)
        return LinearForm(terms.on_moving, reward_at(terms, level), par, level)

    def lowest_cost(self, form: LinearForm, lowest: float, charging: Charging) -> float:
        """No plan costs less, if the form is at least `lowest` for each."""
        charged = charging.least if lowest < form.par else charging.most
        return float(form.level + (lowest - form.par) / _divisor(self.terms, charged))

    def cutoff(self, form: LinearForm, cost: float, charging: Charging) -> float:
        """The form is below this for each plan that costs less than `cost`."""
        charged = charging.least if cost < form.level else charging.most
        return float(form.par + (cost - form.level) * _divisor(self.terms, charged))

    # For results and analysis

    def lead(self, value: Numbers, other: Numbers) -> Numbers:
        """By how much the first is the better."""
        return self.sense * (value - other)

    def beats(self, value: float, other: float) -> bool:
        """By more than the tolerance of "optimal". No plan beats a bound; a bound that does not
        beat a plan proves it.
        """
        return bool(self.lead(value, other) > OPTIMALITY_TOLERANCE)

    def best(self, *values: float) -> float:
        return max(values, key=lambda value: self.sense * value)

    def tightest(self, *bounds: float) -> float:
        return min(bounds, key=lambda bound: self.sense * bound)

    def gap(self, value: Numbers, reference: Numbers) -> Numbers:
        """The share of the reference by which the value falls short of it."""
        return self.lead(reference, value) / reference


@portable
def efficiency_of(moving: float, charging: float) -> float:
    return charging / (charging + moving)


class Efficiency(Objective):
    """charging / (charging + moving). Its cost is the ratio moving/charging."""

    name, sense, worst = "efficiency", 1, 0.0
    terms = Terms(on_moving=1.0, on_charging=0.0, per_charging=1.0)

    def value(self, result: Scored) -> float | None:
        return result.efficiency

    def value_at(self, cost: float, unit: float) -> float:
        return 1 / (1 + cost)

    def cost_at(self, value: Numbers) -> Numbers:
        return 1 / value - 1

    def travel_gap(self, value: float, bound: float) -> float:
        """The largest share of a plan's moving/charging that an optimal plan can save."""
        return (bound - value) / (bound * (1 - value)) if value < bound else 0.0

    def travel_excess(self, value: Numbers, reference: Numbers) -> Numbers:
        """A plan's moving/charging over that of a reference which travels, less 1."""
        return self.cost_at(value) / self.cost_at(reference) - 1


EFFICIENCY = Efficiency()
