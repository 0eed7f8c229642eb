"""`+repair`: any method with its plans mended, and a record of how much that took."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ceem_mc.ground.deadline import Deadline, loading
from ceem_mc.problem import Instance, Plan, Route, evaluate
from ceem_mc.problem.outcome import Outcome
from ceem_mc.problem.result import Repair
from ceem_mc.solving.contract.run import Planner, Run

if TYPE_CHECKING:
    from ceem_mc.problem.scaled import Scaled


def plan_and_repair(planner: Planner, instance: Instance, run: Run) -> Outcome:
    if instance.is_continuous:
        return _repaired(instance, planner(instance, run), partial(_mend_schedule, instance))
    with loading():
        from ceem_mc.models.infeasibility import plain_cause
        from ceem_mc.problem.scaled import Scaled
    scaled = Scaled.of(instance)
    if cause := plain_cause(scaled):
        return Outcome(infeasible=True, message=cause)
    return _repaired(instance, planner(instance, run), partial(_mend_round, scaled, run))


def _repaired(instance: Instance, made: Outcome, mend: Callable[[Plan], Plan | None]) -> Outcome:
    if made.plan is None:
        return made
    if (checked := evaluate(instance, made.plan)).feasible:
        return replace(made, repair=Repair(True, 0.0, 0.0))
    mended = mend(made.plan)
    if mended is None:
        failed = "no repair was found, so the plan is as the algorithm made it"
        message = "; ".join(filter(None, [made.message, failed]))
        return replace(made, message=message, repair=Repair(False, 0.0, 0.0))
    legs = _changed(_legs(instance, made.plan), _legs(instance, mended))
    energy = _changed(_amounts(Plan.of(checked)), _amounts(mended))
    return replace(made, plan=mended, repair=Repair(False, legs, energy))


def _mend_round(scaled: "Scaled", run: Run, plan: Plan) -> Plan | None:
    with loading():
        from ceem_mc.heuristics.repair import repair
    # An anytime method uses its whole limit, so repair may run a little over.
    seconds = max(run.deadline.remaining, 0.05 * run.deadline.elapsed + 0.5)
    return repair(scaled, plan, Deadline(seconds, within=run.deadline), run.seed)


def _mend_schedule(instance: Instance, plan: Plan) -> Plan | None:
    with loading():
        from ceem_mc.heuristics.policies.mending import mended
    return mended(instance, plan)


def _legs(instance: Instance, plan: Plan) -> Mapping[Any, float]:
    """Each charger's, whichever way they are travelled. None is the station."""
    ends = {charger.id: [None] * charger.returns for charger in instance.chargers}

    def walk(route: Route) -> list[str | None]:
        if instance.is_continuous:
            return [None, *(stop.at for stop in route.as_stops)]
        return [None, *route.path, *ends[route.charger]] if route.path else []

    legs = ((r.charger, leg) for r in plan.routes for leg in itertools.pairwise(walk(r)))
    return Counter((charger, frozenset(leg)) for charger, leg in legs)


def _amounts(plan: Plan) -> Mapping[Any, float]:
    return {(r.charger, stop): max(e, 0.0) for r in plan.routes for stop, e in r.energy.items()}


def _changed(old: Mapping[Any, float], new: Mapping[Any, float]) -> float:
    """The share of the larger that the two do not have in common."""
    common = math.fsum(min(old[key], new[key]) for key in old.keys() & new.keys())
    larger = max(math.fsum(old.values()), math.fsum(new.values()))
    return 1 - common / larger if larger else 0
