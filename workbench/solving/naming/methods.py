"""The built-in methods: a function and a record for each.

Each function imports what it needs, under `loading`, so that the command line starts quickly.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ceem_mc.ground.deadline import loading
from ceem_mc.ground.errors import InputError, check_choice, check_type, suggestion
from ceem_mc.ground.lazy import imported
from ceem_mc.ground.wording import listed
from ceem_mc.heuristics.options import RULES, Rule, check_cut, checked_iterations, checked_l0
from ceem_mc.problem import Instance
from ceem_mc.problem.added.statement import amended
from ceem_mc.problem.objective import Operation
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.contract.record import Limits, Method
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.naming.repairs import plan_and_repair
from ceem_mc.solving.naming.syntax import REPAIR
from ceem_mc.solving.proving.outlook import MODEL_LIMITS, ROUTES_LIMITS

_ROUND_ONLY: tuple[Operation] = ("round",)
CONTINUOUS_ONLY: tuple[Operation] = ("continuous",)
_CONTINUOUS_LIMITS = Limits(sensors=20_000, chargers=500)


def _prove(schedule: str, instance: Instance, run: Run) -> Outcome:
    if instance.is_continuous:
        return _continuous("schedule_and_bound", instance, run)
    if run.certifies:
        with loading():
            from ceem_mc.solving.proving import certified
        return certified.prove(instance, run)
    with loading():
        from ceem_mc.solving.proving import proofs, schedules
    if instance.additions and (schedule == "MINLP" or not run.options.get("routes", True)):
        # As a check on `routes`, these take a user's rows only as they were written.
        instance = amended(instance, opaque=True)
    return proofs.prove(instance, run, getattr(schedules, schedule))


def _continuous(planner: str, instance: Instance, run: Run) -> Outcome:
    outcome: Outcome = getattr(imported("ceem_mc.solving.proving.continuous"), planner)(
        instance, run
    )
    return outcome


def _prover(name: str, schedule: str, summary: str, limits: Limits) -> Method:
    switches = ["search", *["routes"] * (name in MODEL_LIMITS)]
    options = {
        each: partial(check_type, each, kind=bool, wanted="True or False") for each in switches
    }
    method = Method(name, partial(_prove, schedule), summary, limits, options, takes_start=True)
    return method if schedule == "PORTFOLIO" else replace(method, operations=_ROUND_ONLY)


def search(instance: Instance, run: Run) -> Outcome:
    if instance.is_continuous:
        return _continuous("schedule", instance, run)
    with loading():
        from ceem_mc.heuristics.search import search as anneal
        from ceem_mc.models.infeasibility import plain_cause
        from ceem_mc.models.routes.master.recombination import recombined
        from ceem_mc.problem.scaled import Scaled
    scaled = Scaled.of(instance)
    if cause := plain_cause(scaled):
        return Outcome(infeasible=True, message=cause)
    show = partial(run.history.offer, instance)
    settings = {"seed": run.seed, "threads": run.threads, "start": run.start, **run.options}
    return Outcome(anneal(scaled, run.deadline, show=show, recombine=recombined, **settings))


def _wander(loops: int, instance: Instance, run: Run) -> Outcome:
    algorithms = imported("ceem_mc.heuristics.wandering.algorithms")
    return Outcome(algorithms.wander(instance, loops, run.deadline, **run.options))


def _wanderer(name: str, loops: int) -> Method:
    """The paper's first algorithm makes one loop, and its second makes two."""
    plan, limits = partial(_wander, loops), Limits(sensors=10_000, chargers=500)
    options = {"l0": checked_l0, "cut": check_cut}
    summary = f"the paper's Algorithm {loops}"
    return Method(name, plan, summary, limits, options, warm_up=(plan,), operations=_ROUND_ONLY)


def _follow(rule: Rule, instance: Instance, run: Run) -> Outcome:
    if instance.is_continuous:
        baselines = imported("ceem_mc.heuristics.policies.baselines")
        return Outcome(baselines.follow_rule(instance, rule, run.deadline))
    return Outcome(imported("ceem_mc.heuristics.greedy").dispatch(instance, rule, run.deadline))


def _baseline(rule: Rule) -> Method:
    method = Method(rule, partial(_follow, rule), "a greedy baseline", _GREEDY)
    if rule in RULES[:3]:
        return method
    return replace(method, help="a baseline for --continuous", operations=CONTINUOUS_ONLY)


def pyvrp(instance: Instance, run: Run) -> Outcome:
    with loading():
        from ceem_mc.heuristics.prizes import pyvrp_plan
    return Outcome(pyvrp_plan(instance, run.deadline, run.seed))


def repaired(method: Method) -> Method:
    """The method, with each of its plans made to satisfy the rules."""
    return replace(
        method,
        name=method.name + REPAIR,
        plan=partial(plan_and_repair, method.plan),
        help=f"{method.name}, made to satisfy the rules",
    )


_LARGE = Limits(sensors=100_000, chargers=1_000)
_GREEDY = Limits(sensors=20_000, chargers=1_000)
_EXACT = _prover("exact", "PORTFOLIO", "auto, without a time limit", _LARGE)
_RING, _EIGHT = _wanderer("ring", 1), _wanderer("eight", 2)
_RECORDS = (
    replace(
        _EXACT, name="auto", help="the best plan and bound that time allows", default_time_limit=30
    ),
    _EXACT,
    _prover("routes", "ROUTES", "a proof by column generation", ROUTES_LIMITS),
    _prover("dinkelbach", "DINKELBACH", "a proof by parametric MILPs", MODEL_LIMITS["dinkelbach"]),
    _prover("linearized", "LINEARIZED", "a proof by one MILP", MODEL_LIMITS["linearized"]),
    Method(
        "minlp",
        partial(_prove, "MINLP"),
        "a proof by SCIP, on the model as printed",
        MODEL_LIMITS["minlp"],
        extra=("pyscipopt", "scip"),
        operations=_ROUND_ONLY,
    ),
    Method(
        "search",
        search,
        "a good plan, fast",
        _LARGE,
        {"iterations": checked_iterations},
        default_time_limit=10,
        takes_start=True,
    ),
    _RING,
    _EIGHT,
    repaired(_RING),
    repaired(_EIGHT),
    *map(_baseline, RULES),
    Method(
        "pyvrp",
        pyvrp,
        "PyVRP, through prizes",
        Limits(sensors=2_000, chargers=50),
        default_time_limit=10,
        extra=("pyvrp", "pyvrp"),
        operations=_ROUND_ONLY,
    ),
)
METHODS = {method.name: method for method in _RECORDS}


def check_option(name: str, value: object) -> None:
    """Check an option that is meant for whichever built-in methods take it."""
    checks = {name: check for method in _RECORDS for name, check in method.options.items()}
    check_choice("a method's option", name, checks)
    checks[name](value)


def check_options(method: Method, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if name not in method.options:
            takers = ", ".join(other.name for other in _RECORDS if name in other.options)
            hint = f"; it belongs to {takers}" if takers else suggestion(name, method.options)
            raise InputError(f"the method {method.name} has no option {name!r}{hint}")
        method.options[name](value)


def check_operation(method: Method, operation: str) -> None:
    if operation == "round" and operation not in method.operations:
        raise InputError(f"{method.name} is for continuous operation; add --continuous")
    if operation not in method.operations:
        able = listed([each.name for each in _RECORDS if operation in each.operations], " or ")
        raise InputError(f"{method.name} plans one round; in continuous operation, use {able}")


def check_size(method: Method, instance: Instance) -> None:
    check_operation(method, instance.operation)
    if instance.is_continuous and (excess := _CONTINUOUS_LIMITS.excess(instance)):
        raise InputError(f"continuous operation {excess}; split the network")
    if not instance.is_continuous and (excess := method.limits.excess(instance)):
        served = METHODS["auto"].limits.excess(instance) is None
        advice = "use the method auto" if served else "no method serves it; split the network"
        raise InputError(f"{method.name} {excess}; {advice}")
