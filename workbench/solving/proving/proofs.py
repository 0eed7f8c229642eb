"""Follow a schedule, and complete its answer: the tie by travel, or why there is no plan."""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ceem_mc.ground.errors import InputError
from ceem_mc.ground.trace import untraced
from ceem_mc.ground.wording import listed, some
from ceem_mc.models.conflict import conflict
from ceem_mc.models.infeasibility import plain_cause
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.problem import Instance
from ceem_mc.problem.objective import OwnObjective
from ceem_mc.problem.outcome import Outcome
from ceem_mc.problem.result import Moment
from ceem_mc.solving.contract.history import History
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.proving import stages
from ceem_mc.solving.proving.outlook import MODEL_LIMITS, USUALLY_PROVEN
from ceem_mc.solving.proving.schedules import PORTFOLIO, ROUTES, Stage, follow
from ceem_mc.solving.proving.stages import Proof

# To find which rules conflict, a solve may take these seconds, or as long as its proof did.
# Each of a user's components adds half as much.
CONFLICT_SECONDS = 4.0


def prove(instance: Instance, run: Run, schedule: Sequence[Stage]) -> Outcome:
    bracket = RoundBracket(instance)
    _check_additions(bracket, run, schedule)
    proof = follow(schedule, bracket, run)
    if schedule in (PORTFOLIO, ROUTES) and has_ties(proof):
        stages.least_travel_among_ties(proof)
    name_the_cause(bracket, run)
    return replace(bracket.outcome(), notes=_way_taken(proof))


def name_the_cause(bracket: RoundBracket, run: Run) -> None:
    """If there is no plan."""
    instance = bracket.instance
    if bracket.infeasible and (instance.additions or run.certifies):
        bracket.cause = plain_cause(bracket.scaled) or ""
    if bracket.infeasible and not bracket.cause:
        further = min(len(instance.additions.components), 10) if instance.additions else 0
        seconds = max(CONFLICT_SECONDS, run.deadline.elapsed) * (1 + further / 2)
        brief = run.deadline.part(at_most=seconds)
        # These solves are of other instances, and keep a clock.
        with untraced(), warnings.catch_warnings(action="ignore"):
            has_plan = partial(_has_plan, run=replace(run, deadline=brief, threads=1))
            bracket.cause = conflict(instance, has_plan)


def has_ties(proof: Proof) -> bool:
    """Whether an optimum is proven that others may share, and there is hope of settling that."""
    bracket, objective = proof.bracket, proof.bracket.objective
    if objective.terms.on_moving or isinstance(objective, OwnObjective):
        return False
    is_small = proof.outlook.routes and bracket.scaled.sensors <= USUALLY_PROVEN
    may_go_on = not (proof.is_cold or proof.run.deadline.expired)
    return bool(bracket.plan and bracket.closed and is_small and may_go_on)


def _obstacle(bracket: RoundBracket) -> str:
    (name, reason), *others = bracket.scaled.hard.items()
    more = {other.partition("[")[0] for other, _ in others} - {name.partition("[")[0]}
    return f"{name} {reason}" + f". The same way goes for {some(sorted(more))}" * bool(more)


def _check_additions(bracket: RoundBracket, run: Run, schedule: Sequence[Stage]) -> None:
    instance = bracket.instance
    if bracket.scaled.hard and schedule is ROUTES:
        raise InputError(
            f"routes cannot take these constraints, as {_obstacle(bracket)}; use exact"
        )
    if bracket.scaled.hard and run.deadline.limit == math.inf and schedule is PORTFOLIO:
        formulation = stages.formulation_for(instance)
        if excess := MODEL_LIMITS[formulation].excess(instance):
            raise InputError(
                f"a proof needs the Pyomo model, as {_obstacle(bracket)}, but {formulation} "
                f"{excess}; give a time limit to get a bound"
            )


def _way_taken(proof: Proof) -> tuple[str, ...]:
    additions = proof.bracket.instance.additions
    if not (additions and additions.name):
        return ()
    if proof.ways == {"cases"}:
        return (f"routes took each case of the additions in turn, as {_obstacle(proof.bracket)}",)
    if proof.bracket.scaled.hard and not additions.opaque:
        return (
            f"the additions are for the Pyomo model, not for routes: {_obstacle(proof.bracket)}",
        )
    ways = (
        "routes" if way == "routes" else f"the Pyomo model ({way})"
        for way in sorted(proof.ways, reverse=True)
    )
    return (f"the additions went into {listed(list(ways))}",) if proof.ways else ()


def _has_plan(instance: Instance, run: Run) -> bool | None:
    """None if half of the run's time does not tell."""
    bracket, deadline = RoundBracket(instance), run.deadline.part(0.5)

    def stop_at_a_plan(row: Moment) -> None:
        if row.value is not None:
            deadline.stop()

    history = History(deadline, stop_at_a_plan, bracket.objective)
    # A rule that is dropped may take away the variables that a user's constraint has.
    with suppress(InputError):
        follow(
            PORTFOLIO,
            bracket,
            replace(run, deadline=deadline, start=None, given=None, history=history),
        )
    return True if bracket.plan else False if bracket.infeasible else None
