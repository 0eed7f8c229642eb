"""What makes one plan better than another. Solvers, results and analysis all ask here.

Users see a plan's *value*, such as its efficiency. Solvers minimise its *cost*, which orders plans
in the same way, and is a quotient of two linear functions of the plan's totals:

    cost = (a × moving − b × charging + c × dead + d × makespan) / D,    where D is charging, or 1.

A quotient is not a sum over routes, so solvers work on a *linear form* that is (Dinkelbach, 1967).
For any level λ, and with d = 0,

    a × moving − b × charging + c × dead − λ × D = (cost − λ) × D.

So a plan costs less than λ just if that is negative, and a bound on it is a bound on the cost. A
makespan has no such form. It is the least period within which there is a plan.
"""

import math
from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

from ceem_mc.ground.portable import Numbers, portable

OPTIMALITY_TOLERANCE = 1e-6
ObjectiveName = Literal["efficiency", "travel", "charge", "deaths", "makespan", "lifetime"]
# What a result's value measures. A model may have an objective of the user's own.
ValueName = ObjectiveName | Literal["custom-min", "custom-max"]


class Terms(NamedTuple):
    """a to d above, and 1 if D is charging or else 0. In a kernel, a record may stand for it."""

    on_moving: float = 0.0
    on_charging: float = 0.0
    on_dead: float = 0.0
    on_makespan: float = 0.0
    per_charging: float = 0.0


@portable
def _divisor(terms: Terms, charging: Numbers) -> Numbers:
    return terms.per_charging * charging + (1 - terms.per_charging)


@portable
def cost_of(
    terms: Terms, moving: Numbers, charging: Numbers, dead: Numbers, makespan: Numbers
) -> Numbers:
    energies = terms.on_moving * moving - terms.on_charging * charging
    return (energies + terms.on_dead * dead + terms.on_makespan * makespan) / _divisor(
        terms, charging
    )


@portable
def reward_at(terms: Terms, level: float) -> float:
    """What a unit of charging takes off the linear form at this level."""
    return terms.on_charging + level * terms.per_charging


@portable
def just_below(cost: float, share: float) -> float:
    """Better by this share of its size, or worse by a negative one. Infinity stays as it is."""
    return cost * (1 - share * math.copysign(1.0, cost))


@portable
def efficiency_of(moving: float, charging: float) -> float:
    return charging / (charging + moving)


class LinearForm(NamedTuple):
    """travel × moving − reward × charging + prize × dead. At the cost `level` it is `par`."""

    travel: float
    reward: float
    prize: float
    par: float
    level: float

    def of(self, moving: Numbers, charging: Numbers, dead: Numbers = 0.0) -> Numbers:
        return self.travel * moving - self.reward * charging + self.prize * dead

    def most_moving(self, charging: float) -> float:
        """Of a plan that is at or below par, and charges no more than this."""
        return (self.par + self.reward * charging) / self.travel if self.travel else math.inf

    def least_charging(self, moving: Numbers) -> Numbers:
        """Of a plan that is at or below par, and moves at least this much."""
        return (self.travel * moving - self.par) * (1 / self.reward if self.reward else 0.0)

    def least_charging_out_of(self, energy: float) -> float:
        """Of a plan that is at or below par, and uses at least this much in all."""
        both = self.travel + self.reward
        return (self.travel * energy - self.par) / both if both else 0.0


class Charging(NamedTuple):
    """What the plans in question charge at least, and at most."""

    least: float
    most: float


class Objective(ABC):
    """`sense` is 1 if more value is better, and −1 if less is. A run without a feasible plan counts
    as `worst`. A method stops once its bound is within `resolution` of its cost, as a share.
    """

    name: ValueName
    terms: Terms
    sense, worst, resolution = -1, math.inf, 1e-7

    @abstractmethod
    def value_at(self, cost: float, unit: float) -> float:
        """The value of a plan with this cost, where energies were in multiples of `unit`."""

    # For solvers

    @property
    def values_charging(self) -> bool:
        """If not, a plan need only charge more than nothing."""
        return bool(self.terms.on_charging or self.terms.per_charging)

    def cost(
        self, moving: Numbers, charging: Numbers, dead: Numbers = 0.0, makespan: Numbers = 0.0
    ) -> Numbers:
        """Leaving out the last two gives a lower bound."""
        return cost_of(self.terms, moving, charging, dead, makespan)

    def linear_form(self, level: float) -> LinearForm:
        terms = self.terms
        par = level * (1 - terms.per_charging)
        return LinearForm(terms.on_moving, reward_at(terms, level), terms.on_dead, par, level)

    def lowest_cost(self, form: LinearForm, lowest: float, charging: Charging) -> float:
        """No plan costs less, if the form is at least `lowest` for each."""
        charged = charging.least if lowest < form.par else charging.most
        return float(form.level + (lowest - form.par) / _divisor(self.terms, charged))

    def cutoff(self, form: LinearForm, cost: float, charging: Charging) -> float:
        """The form is below this for each plan that costs less than `cost`."""
        charged = charging.least if cost < form.level else charging.most
        return float(form.par + (cost - form.level) * _divisor(self.terms, charged))

    def rounded_up(self, cost: float) -> float:
        """The least cost from here up that a plan can have."""
        return cost

    # For results and analysis

    def lead(self, value: Numbers, other: Numbers) -> Numbers:
        """By how much the first is the better."""
        return self.sense * (value - other)

    def tolerance(self, value: float) -> float:
        """That of "optimal"."""
        return OPTIMALITY_TOLERANCE * abs(value)

    def beats(self, value: float, other: float) -> bool:
        """By more than the tolerance. No plan beats a bound; a bound that does not beat a plan
        proves it.
        """
        return bool(self.lead(value, other) > self.tolerance(min(abs(value), abs(other))))

    def best(self, *values: float) -> float:
        return max(values, key=lambda value: self.sense * value)

    def tightest(self, *bounds: float) -> float:
        return min(bounds, key=lambda bound: self.sense * bound)

    def gap(self, value: Numbers, reference: Numbers) -> Numbers:
        """The share of the reference by which the value falls short of it. That must not be 0."""
        return self.lead(reference, value) / abs(reference)


class Efficiency(Objective):
    """charging / (charging + moving). Its cost is the ratio moving/charging."""

    name, sense, worst = "efficiency", 1, 0.0
    terms = Terms(on_moving=1.0, per_charging=1.0)

    def value_at(self, cost: float, unit: float) -> float:
        return 1 / (1 + cost)

    def tolerance(self, value: float) -> float:
        return OPTIMALITY_TOLERANCE

    def cost_at(self, value: Numbers) -> Numbers:
        return 1 / value - 1

    def travel_gap(self, value: float, bound: float) -> float:
        """The largest share of a plan's moving/charging that an optimal plan can save."""
        return (bound - value) / (bound * (1 - value)) if value < bound else 0.0

    def travel_excess(self, value: Numbers, reference: Numbers) -> Numbers:
        """A plan's moving/charging over that of a reference which travels, less 1."""
        return self.cost_at(value) / self.cost_at(reference) - 1


class Travel(Objective):
    """The least moving energy: vehicle routing."""

    name, terms = "travel", Terms(on_moving=1.0)

    def value_at(self, cost: float, unit: float) -> float:
        return cost * unit


class Charge(Objective):
    """The most charging energy: team orienteering."""

    name, sense, worst = "charge", 1, 0.0
    terms = Terms(on_charging=1.0)

    def value_at(self, cost: float, unit: float) -> float:
        return -cost * unit


class Deaths(Objective):
    """The fewest threatened sensors that are not saved. Its gaps are differences."""

    name, terms = "deaths", Terms(on_dead=1.0)
    # A bound must pass a whole number by this much to count as the next, as solvers round.
    _MARGIN = 1e-4

    def value_at(self, cost: float, unit: float) -> float:
        return cost

    def cutoff(self, form: LinearForm, cost: float, charging: Charging) -> float:
        return math.ceil(cost) - 1 + 2 * self._MARGIN

    def rounded_up(self, cost: float) -> float:
        return float(math.ceil(cost - self._MARGIN)) if math.isfinite(cost) else cost

    def tolerance(self, value: float) -> float:
        return OPTIMALITY_TOLERANCE

    def gap(self, value: Numbers, reference: Numbers) -> Numbers:
        return value - reference


class Makespan(Objective):
    """The earliest second at which the last charger is home: the min-max multiple TSP."""

    name, terms = "makespan", Terms(on_makespan=1.0)
    # Solvers ease what must be spent, and so the time that it takes, by less than this.
    resolution = 6e-7

    def value_at(self, cost: float, unit: float) -> float:
        return cost


class Lifetime(Objective):
    """The second of the first death, or else the horizon. Only a schedule has one."""

    name, sense, worst, terms = "lifetime", 1, 0.0, Terms()

    def value_at(self, cost: float, unit: float) -> float:
        return -cost


class OwnObjective(Objective):
    """A user's sum, whose least term is about `size`, and whose value is within the `limits`.

    Its cost is no part of the linear form. It is a row among the additions.
    """

    terms = Terms()
    # Solvers' tolerances are shares of the cost, so no round value may cost nothing.
    _OFFSET = math.sqrt(0.5)

    def __init__(self, sense: int, size: float = 1.0, limits: tuple[float, ...] = ()) -> None:
        self.name = "custom-max" if sense > 0 else "custom-min"
        self.sense, self.size, self.worst = sense, size, -sense * math.inf
        self.costs = sorted(map(self.cost_at, limits))

    def cost_at(self, value: Numbers) -> Numbers:
        return self._OFFSET - self.sense * value / self.size

    def value_at(self, cost: float, unit: float) -> float:
        return self.sense * self.size * (self._OFFSET - cost)

    def tolerance(self, value: float) -> float:
        return OPTIMALITY_TOLERANCE * max(abs(value), self.size)


EFFICIENCY = Efficiency()
_OURS = EFFICIENCY, Travel(), Charge(), Deaths(), Makespan(), Lifetime()
OBJECTIVES: dict[str, Objective] = {
    each.name: each for each in (*_OURS, OwnObjective(-1), OwnObjective(1))
}
Operation = Literal["round", "continuous"]
# Those that each operation takes, its default first.
OBJECTIVES_OF: dict[Operation, tuple[ObjectiveName, ...]] = {
    "round": ("efficiency", "travel", "charge", "deaths", "makespan"),
    "continuous": ("deaths", "lifetime"),
}
