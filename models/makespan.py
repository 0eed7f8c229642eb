"""The least makespan is the least period within which there is a plan."""

import math
from collections.abc import Callable
from dataclasses import replace

from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.infeasibility import evident_cause
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.problem.added.statement import amended
from ceem_mc.problem.objective import just_below
from ceem_mc.problem.scaled import Scaled

# It is told the most work that it may do.
Method = Callable[[RoundBracket, Deadline, float], None]
# Periods well below our plan's are quickly ruled out, and give a bound in case the time runs out.
# Each such probe gets this share of the time, and this much work at most.
PROBE_SHARE, PROBE_WORK = 0.1, 5.0
# They end this near to our plan, as a share of its makespan.
NEAR = 0.02


def bound_makespan(bracket: RoundBracket, deadline: Deadline, method: Method) -> None:
    """`method` is exact for sums over routes. It need only find one plan, or show there is none."""
    probes_pay, share = True, 0.9 * bracket.objective.resolution
    while not (bracket.closed or deadline.expired):
        lowest, cost = bracket.lowest_cost, bracket.cost
        if probes_pay and lowest < cost * (1 - NEAR) < math.inf:
            probe = deadline.part(PROBE_SHARE)
            probes_pay = _decide(bracket, (lowest + cost) / 2, method, probe, PROBE_WORK)
        elif (period := just_below(cost, share)) <= lowest:
            return
        elif not _decide(bracket, period, method, deadline.part()):
            if bracket.takes_shortcuts or cost == math.inf:
                return
            # A certificate cannot rule out a period that leaves time to charge next to nothing.
            share *= 10


def _within(scaled: Scaled, period: float) -> Scaled:
    """The least travel by then, with floors that are eased as they are for the makespan."""
    instance = scaled.instance.replace(objective="travel", timing=scaled.instance.clock)
    instance = amended(instance, objective=None) if instance.additions else instance
    if period < math.inf:
        fleet = zip(instance.chargers, instance.equipment, strict=True)
        chargers = [replace(charger, period=min(own.period, period)) for charger, own in fleet]
        instance = instance.replace(chargers=chargers)
    within = Scaled.of(instance)
    kinds = [kind._replace(limits=scaled.kind_of[kind.chargers[0]].limits) for kind in within.kinds]
    return replace(within, kinds=kinds)


def _decide(
    bracket: RoundBracket,
    period: float,
    method: Method,
    deadline: Deadline,
    most_work: float = math.inf,
) -> bool:
    """Find a plan within the period, or prove that there is none. False if neither was done."""
    trial, before = type(bracket)(_within(bracket.scaled, period)), bracket.cost
    trial.on_plan = lambda result: deadline.stop()
    if trial.takes_shortcuts and (cause := evident_cause(trial.scaled)):
        trial.certify_infeasible(cause)
    else:
        method(trial, deadline, most_work)
    if paths := trial.paths:
        bracket.offer_paths(paths)
    elif trial.infeasible and period == math.inf:
        bracket.certify_infeasible(trial.cause)
    elif trial.infeasible:
        bracket.certify_cost(period)
    bracket.message = trial.message
    bracket.trace(
        deadline,
        "period",
        seconds=period,
        has_plan=None if trial.plan is None and not trial.infeasible else bool(paths),
    )
    return trial.infeasible or bracket.cost < before
