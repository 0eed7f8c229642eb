"""Run a method over the cases, sort out what went wrong, and shrink one example of each kind."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple, get_args

from ceem_mc.ground.errors import (
    InputError,
    SolverError,
    check_choice,
    check_type,
    checked_count,
    checked_number,
)
from ceem_mc.ground.files import PathLike, check_path, check_writable, make_folder, saving
from ceem_mc.ground.notebook import Shown
from ceem_mc.ground.wording import counted
from ceem_mc.problem import Instance, Result, Rules
from ceem_mc.problem.generator import Geometry
from ceem_mc.problem.objective import (
    OBJECTIVES_OF,
    OPTIMALITY_TOLERANCE,
    ObjectiveName,
    Operation,
)
from ceem_mc.problem.rules import switches_of
from ceem_mc.problem.units import Amount, Units
from ceem_mc.solving import solve
from ceem_mc.solving.isolated import attempt, prepare
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.naming.methods import check_operation
from ceem_mc.solving.user_code.constraints import Constraints
from ceem_mc.solving.user_code.worker import Worker
from ceem_mc.validation.cases import in_fleet, in_geometry, in_operation, in_time, trial_cases
from ceem_mc.validation.cures import cure_for, fleet_hint
from ceem_mc.validation.shrinking import shrink
from ceem_mc.writing.files import write

# Each try of a method that hangs, or that never stops improving, costs its whole time limit.
_TRIES, _TRIES_IF_SLOW, _MOST_TIMEOUTS = 150, 4, 3
# The best schedule of a small case is proven at once, or not at all.
_SCHEDULE_SECONDS = 0.15


@dataclass(frozen=True)
class Finding:
    """One kind of failure, the cases that showed it, and a small instance that reproduces it."""

    kind: str
    cases: tuple[str, ...]
    message: str
    instance: Instance
    file: str | None
    cure: str = ""


@dataclass(frozen=True)
class Validation(Shown):
    """What `validate` found.

    Args:
        method: Its name.
        cases: How many instances it was tried on.
        skipped: How many were left untried after repeated hangs.
        findings: One for each kind of failure, with its `message`, `cure` and a small `instance`.
        gaps: For each case with a proven optimum in which the plan broke no rule: a share of that,
            or a number of deaths.
        objective: What the gaps are in.
    """

    method: str
    cases: int
    skipped: int
    findings: tuple[Finding, ...]
    gaps: Mapping[str, float]
    objective: ObjectiveName = "efficiency"

    @property
    def passed(self) -> bool:
        return not self.findings

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "passed": self.passed,
            "mean_gap": fmean(self.gaps.values()) if self.gaps else None,
            "gaps": dict(self.gaps),
            "findings": [
                vars(finding)
                | {"cases": list(finding.cases), "instance": finding.instance.to_dict()}
                for finding in self.findings
            ],
        }


def gaps_in_words(report: Validation) -> str:
    """There must be some."""
    gaps, worst = report.gaps, max(report.gaps, key=report.gaps.__getitem__)
    form = ".3g" if report.objective == "deaths" else ".2%"
    terms = "" if report.objective == "efficiency" else f" in {report.objective}"
    return (
        f"gap to the optimum{terms}, over {counted(len(gaps), 'feasible plan')}: mean "
        f"{fmean(gaps.values()):{form}}, worst {gaps[worst]:{form}} ({worst})"
    )


class _Examined(NamedTuple):
    """`faults` maps each kind to its message. Only a plan that breaks no rule has a `gap`."""

    faults: dict[str, str]
    gap: float | None = None


def _optimum(instance: Instance) -> float | None:
    """If it is proven."""
    best = solve(
        instance, "exact", _SCHEDULE_SECONDS if instance.is_continuous else None, threads=1
    )
    if best.interrupted:
        raise KeyboardInterrupt
    return best.value if best.status == "optimal" else None


@dataclass(frozen=True)
class _Examiner:
    worker: Worker
    method: Choice
    time_limit: float
    seed: int
    constraints: Constraints | None
    # Why the constraints did not fit some instance, as when they name a sensor that it lacks.
    misfits: list[InputError] = field(default_factory=list)

    def _run(self, instance: Instance) -> Result:
        work = partial(solve, instance, time_limit=self.time_limit, seed=self.seed, threads=1)
        work = partial(work, constraints=self.constraints)
        setup = self.constraints.seconds_for(instance) if self.constraints else 0.0
        return attempt(self.worker, self.method, self.time_limit, work, setup=setup)

    def _ran_to_its_limit(self, result: Result) -> bool:
        return result.seconds >= 0.9 * self.time_limit

    def examine(self, instance: Instance, *, with_gap: bool = True) -> _Examined | None:
        """None if no plan exists, so none can be asked for. A schedule always does."""
        try:
            extended = self.constraints.for_gaps(instance) if self.constraints else instance
        except InputError as misfit:
            self.misfits.append(misfit)
            return None
        optimum = _optimum(extended) if with_gap or not instance.is_continuous else None
        if optimum is None and not instance.is_continuous:
            return None
        result = self._run(instance)
        if result.plan is None or result.failure:
            error = re.search(r" raised (\w+)", result.message)
            kind = f"crash-{error[1]}" if error else result.failure or "no-plan"
            return _Examined({kind: result.message})
        faults = {f"breaks-{each.rule}": each.message for each in reversed(result.violations)}
        # No method can repeat itself under a clock.
        if not self._ran_to_its_limit(result) and self._run(instance).plan != result.plan:
            faults["not-repeatable"] = f"two runs with seed {self.seed} gave different plans"
        if (gap := result.replace(value_bound=optimum).gap) is None:
            return _Examined(faults)
        if gap < -10 * OPTIMALITY_TOLERANCE:
            raise SolverError(f"a checked plan beats the proven optimum of {instance.name}")
        return _Examined(faults, max(gap, 0.0))

    def smallest(self, instance: Instance, kind: str, message: str) -> tuple[Instance, str]:
        messages = [message]

        def still_fails(simpler: Instance) -> bool:
            faults = (self.examine(simpler, with_gap=False) or _Examined({})).faults
            messages.extend([faults[kind]] if kind in faults else [])
            return kind in faults

        is_slow = kind == "timeout" or self._ran_to_its_limit(self._run(instance))
        shrunk = shrink(instance, still_fails, _TRIES_IF_SLOW if is_slow else _TRIES)
        return shrunk.replace(name=kind), messages[-1]


def validate(
    method: str | Callable[..., Any] | Choice,
    *,
    cases: int = 32,
    time_limit: float = 2.0,
    seed: int = 0,
    rules: Rules | Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    geometry: Geometry = "plane",
    one_way: bool = False,
    fleet: bool = False,
    operation: Operation | None = None,
    objective: ObjectiveName | None = None,
    timed: bool = False,
    speed: Amount | None = None,
    power: Amount | None = None,
    service: Amount | None = None,
    period: Amount | None = None,
    horizon: Amount | None = None,
    refill: Amount | None = None,
    constraints: Callable[[Any], object] | str | None = None,
) -> Validation:
    """Try a method on awkward and random instances, each of which is solved exactly too.

    Args:
        method: A built-in name, "file.py:function", "module:function", "program(command=...)" or a
            function.
        cases: How many random instances.
        time_limit: Seconds for each run of the method.
        seed: For the instances and the method.
        rules: All switches, or a mapping of some. The rest vary.
        out: A folder for a small instance that reproduces each kind of failure.
        geometry: "plane", "heights" or "matrix".
        one_way: Distances differ by direction.
        fleet: Chargers draw an e_max, a beta, a range, a launch and open routes of their own. Where
            there is time, so they do a speed, a power and a period, and some cases have durations.
        operation: One "round" unless it is "continuous", or the method plans nothing else.
        objective: As for an `Instance`.
        timed: Each case draws a timing and deadlines. The objective "deaths" implies it, as does
            any of the next six, which then holds for all cases.
        speed: Distance a second.
        power: The energy that a charger spends in a second of charging.
        service: Seconds at a sensor before its charging begins.
        period: The second by which every charger is home.
        horizon: The second until which every sensor is to live.
        refill: The energy that a charger takes on in a second at its station.
        constraints: As for `solve`. A case on which the function raises is left out.
    """
    checked_count("cases", cases, least=0)
    checked_count("seed", seed, least=0)
    switches = switches_of(rules)
    check_choice("geometry", geometry, get_args(Geometry))
    choice = Choice.of(method).checked().with_default("iterations", 20_000)
    own = None if constraints is None else Constraints.of(constraints)
    operation = operation or next(iter(choice.method.operations))
    check_choice("operation", operation, OBJECTIVES_OF)
    objective = objective or OBJECTIVES_OF[operation][0]
    check_choice(f"the objective of operation {operation!r}", objective, OBJECTIVES_OF[operation])
    for name, switch in {"timed": timed, "one_way": one_way, "fleet": fleet}.items():
        check_type(name, switch, bool, "True or False")
    keys = {"speed": speed, "power": power, "service": service, "period": period}
    keys |= {"horizon": horizon, "refill": refill}
    given = {key: each for key, each in keys.items() if each is not None}
    fixed = Units().for_settings(given).numbers(given)
    timed = timed or bool(fixed) or objective in ("deaths", "lifetime")
    if timed or objective == "makespan":
        switches = {"travel": "tour", **switches}
    instances = [
        in_geometry(each, geometry, seed, one_way) for each in trial_cases(cases, seed, switches)
    ]
    if operation == "continuous":
        instances = [in_operation(each, fixed, objective, seed) for each in instances]
    else:
        instances = [each.replace(objective=objective) for each in instances]
        instances = [in_time(each, fixed, seed) if timed else each for each in instances]
    instances = [in_fleet(each, fixed, seed) if fleet else each for each in instances]
    failures: dict[str, list[tuple[Instance, str]]] = {}
    gaps, tried, findings = {}, 0, []
    check_operation(choice.method, operation)
    if out is not None:
        check_path(out, "out")
        # The folder itself is made only if there is something to put in it.
        folders = (Path(out), *Path(out).absolute().parents)
        check_writable(next(filter(Path.exists, folders)) / "failure.json")
    with Worker() as worker:
        limit = checked_number("the time limit", time_limit, above=0)
        examiner = _Examiner(worker, choice, limit, seed, own)
        prepare(worker, examiner.method)
        while instances and len(failures.get("timeout", ())) < _MOST_TIMEOUTS:
            instance = instances.pop(0)
            if examined := examiner.examine(instance):
                tried += 1
                for kind, message in examined.faults.items():
                    failures.setdefault(kind, []).append((instance, message))
                if examined.gap is not None:
                    gaps[instance.name] = examined.gap
        for kind, shown in failures.items():
            instance, message = min(shown, key=lambda each: len(each[0].sensors))
            instance, message = examiner.smallest(instance, kind, message)
            names = tuple(each.name for each, _ in shown)
            cure = cure_for(kind, message, choice, instance) + fleet_hint(instance, choice)
            findings.append(Finding(kind, names, message, instance, None, cure))
    if not tried and examiner.misfits:
        raise examiner.misfits[-1]
    if not tried:
        limits = "these constraints" if own else "this timing"
        raise InputError(
            f"no case has a plan under {limits}, so nothing was tried"
            + "; allow more time" * (not own)
        )
    report = Validation(choice.name, tried, len(instances), tuple(findings), gaps, objective)
    if out is None:
        return report
    with saving(report):
        return replace(report, findings=tuple(_written(each, out) for each in findings))


def _written(finding: Finding, out: PathLike) -> Finding:
    file = make_folder(out) / f"{finding.kind}.json"
    if file.is_file() and f'"name": "{finding.kind}"'.encode() not in file.read_bytes():
        raise InputError(f"{file} is not from an earlier validation; give --out another folder")
    write(finding.instance, file)
    return replace(finding, file=str(file))
