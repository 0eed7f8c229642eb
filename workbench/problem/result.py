"""A plan with its score, its proof, and the facts of the run that made it."""

import dataclasses
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ceem_mc.ground.notebook import Shown
from ceem_mc.problem.instance import Instance
from ceem_mc.problem.objective import EFFICIENCY, OBJECTIVES, Operation, ValueName
from ceem_mc.problem.plan import Plan, Route
from ceem_mc.problem.rules import Rules
from ceem_mc.problem.timing import Timing

RESULT_FORMAT = "ceem-mc-result"
RESULT_VERSION = 3
RULE_NAMES = ("capacity", "one-charger", "floor", "budget", "range", "rescue", "visit", "empty")
TIME_RULES = ("period", "deadline")
CUSTOM_RULE = "custom"

Status = Literal["optimal", "feasible", "violating", "infeasible", "unknown"]
FEASIBLE = ("optimal", "feasible")
# How a user's method failed to give a plan.
Failure = Literal["crash", "timeout", "missing"]


@dataclass(frozen=True)
class Violation:
    """A rule that a plan breaks.

    Args:
        rule: Its name, such as "floor" or "deadline".
        message: What is wrong, in words.
        charger: The id of the charger at fault, if there is one.
        sensor: Likewise for a sensor.
        amount: The energy by which the rule is missed, the seconds if it is late, or the distance
            beyond a range.
        component: Under the rule "custom", the name of the user's own constraint.
    """

    rule: str
    message: str
    charger: str | None = None
    sensor: str | None = None
    amount: float | None = None
    component: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """As in its JSON."""
        return {key: value for key, value in dataclasses.asdict(self).items() if value is not None}


@dataclass(frozen=True)
class Repair:
    """What `+repair` found, and the shares of the plan's legs and energy that it changed."""

    feasible_before: bool
    legs_changed: float
    energy_changed: float


class Moment(NamedTuple):
    """Where a solve stood, with fields as in `Result`. Only a feasible plan counts."""

    seconds: float
    efficiency: float | None
    bound: float | None
    value: float | None
    value_bound: float | None


def efficiency_bound(objective: str, value_bound: float | None) -> float | None:
    return value_bound if objective == "efficiency" else None


@dataclass(frozen=True, kw_only=True)
class Result(Shown):
    """A plan, its score and what is proven about it. Scores are None without a plan.

    `bound` is `value_bound` where the objective is efficiency, and otherwise None.

    Args:
        method: The method's name.
        status: "optimal", "feasible", "violating" (the plan breaks a rule), "infeasible" (no plan
            exists) or "unknown".
        plan: The routes and their amounts.
        efficiency: Charging energy over all energy.
        charging_energy: Spent on sensors, by all chargers.
        moving_energy: Spent on travel.
        violations: The rules that the plan breaks.
        seconds: What the method took, without loading or compiling code.
        message: Why there is no plan, or no proof.
        notes: Anything else that is worth knowing.
        interrupted: Whether Ctrl-C ended the solve.
        failure: How a method of your own failed: "crash", "timeout" or "missing".
        instance: The instance's name.
        rules: Those that it was scored under.
        theta: The floor that it was scored under.
        seed: The run's.
        options: The run's, with its time limit and threads.
        versions: Of Python and the libraries.
        history: A row for each better plan or bound.
        objective: What `value` measures.
        value: The plan's, in the objective's terms.
        value_bound: No plan has a better value.
        timing: That which it was scored under.
        dead: The sensors that die before the horizon.
        repair: What `+repair` changed.
        operation: The instance's. If it is "continuous", the plan is a schedule.
        constraints: The name of the user's constraints that it was scored under, if any.
    """

    method: str
    status: Status
    plan: Plan | None = field(default=None, repr=False)
    efficiency: float | None = None
    # Derived, but a field so that a DataFrame of results has the column.
    bound: float | None = field(init=False)
    charging_energy: float | None = None
    moving_energy: float | None = None
    violations: tuple[Violation, ...] = ()
    seconds: float = 0.0
    message: str = ""
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    failure: Failure | None = None
    instance: str = ""
    rules: Rules = field(default_factory=Rules)
    theta: float | None = None
    seed: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    versions: Mapping[str, str] = field(default_factory=dict, hash=False, repr=False)
    history: tuple[Moment, ...] = field(default=(), repr=False)
    objective: ValueName = "efficiency"
    value: float | None = None
    value_bound: float | None = None
    timing: Timing | None = None
    dead: tuple[str, ...] = ()
    repair: Repair | None = None
    operation: Operation = "round"
    constraints: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "bound", efficiency_bound(self.objective, self.value_bound))

    @classmethod
    def on(cls, instance: Instance, **fields: Any) -> "Result":
        """With all that it records of the instance."""
        kept = {key: getattr(instance, key) for key in ("rules", "theta", "operation", "timing")}
        kept |= {"constraints": (instance.additions and instance.additions.name) or None}
        return cls(instance=instance.name, objective=instance.aim.name, **kept, **fields)

    @property
    def routes(self) -> Sequence[Route]:
        """The plan's, or none without a plan."""
        return self.plan.routes if self.plan else ()

    @property
    def feasible(self) -> bool:
        """Whether it has a plan that keeps every rule."""
        return self.status in FEASIBLE

    @property
    def gap(self) -> float | None:
        """The largest share by which this plan can fall short of the optimum; or deaths."""
        value, bound = self.value, self.value_bound
        if not self.feasible or value is None or bound is None:
            return None
        if bound == 0 and self.objective != "deaths":
            return 0.0 if value == 0 else None
        return float(OBJECTIVES[self.objective].gap(value, bound))

    @property
    def travel_gap(self) -> float | None:
        """The largest share of this plan's moving/charging that an optimal plan can save."""
        if self.gap is None or self.bound is None:
            return None
        return EFFICIENCY.travel_gap(self.efficiency or 0.0, self.bound)

    def replace(self, **changes: Any) -> "Result":
        """A copy with some fields changed.

        Args:
            **changes: New values, by the name of the field.
        """
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """As in its JSON."""
        return {
            "format": RESULT_FORMAT,
            "version": RESULT_VERSION,
            "instance": self.instance,
            "method": self.method,
            "status": self.status,
            "operation": self.operation,
            "objective": self.objective,
            "value": self.value,
            "value_bound": self.value_bound,
            "efficiency": self.efficiency,
            "bound": self.bound,
            "charging_energy": self.charging_energy,
            "moving_energy": self.moving_energy,
            "seconds": self.seconds,
            "message": self.message,
            "notes": list(self.notes),
            "interrupted": self.interrupted,
            "failure": self.failure,
            "violations": [violation.to_dict() for violation in self.violations],
            "routes": [route.to_dict() for route in self.routes],
            "rules": self.rules.to_dict(),
            **({"timing": self.timing.to_dict(), "dead": list(self.dead)} if self.timing else {}),
            **({"repair": dataclasses.asdict(self.repair)} if self.repair else {}),
            **({"constraints": self.constraints} if self.constraints else {}),
            "theta": self.theta,
            "seed": self.seed,
            "options": as_json(dict(self.options)),
            "versions": dict(self.versions),
            "history": [moment._asdict() for moment in self.history],
        }


def value_in(result: Result, objective: str) -> float:
    """What its plan is worth by any objective of a round."""
    values = {"efficiency": result.efficiency, "travel": result.moving_energy}
    values |= {"charge": result.charging_energy, "deaths": len(result.dead)}
    values["makespan"] = max((route.seconds or 0.0 for route in result.routes), default=0.0)
    return float(values[objective] or 0.0)


def as_json(value: Any) -> Any:
    """A method's options can be anything. What JSON cannot hold is described."""
    if isinstance(value, dict):
        return {str(key): as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(each) for each in value]
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    return float(value) if isinstance(value, numbers.Real) and math.isfinite(value) else repr(value)
