"""Set each run against a reference that was solved under rules which the run's plan satisfies."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.analysis.networks import network_of
from ceem_mc.benchmarks.analysis.objectives import gap_to
from ceem_mc.benchmarks.contents import Contents, Planned
from ceem_mc.benchmarks.running.runner import relaxed_floor
from ceem_mc.benchmarks.study import REFERENCE_METHOD, Case
from ceem_mc.benchmarks.suites.cases import GRID_PARAMETERS, as_label
from ceem_mc.plots.captions import rules_words
from ceem_mc.problem import Rules
from ceem_mc.problem.instance import AIMS
from ceem_mc.problem.objective import EFFICIENCY, Objective
from ceem_mc.problem.result import FEASIBLE
from ceem_mc.problem.timing import TIMING_KEYS

Facts = Mapping[str, Any]
_LEADING = ["instance", "method", "status", "efficiency", "reference", "reference_kind"]
_LEADING += ["reference_theta", "gap", "travel_excess", "seconds", "broken", "theta"]
_LEADING += ["attained_theta", "rules", "sensors", "chargers", "bound", "charging_energy"]
_LEADING += ["moving_energy", "travel_imbalance", "knot_energy", "instance_status", "failure"]
_LEADING += ["message", "error", "key", "reference_key", "run", "best_known", "reference_bound"]
_LEADING += ["gap_low", "gap_high", "objective", "value", "value_bound", "dead", "timing"]
_LEADING += ["network"]
_TEXT = {"instance", "method", "status", "reference_kind", "broken", "rules", "instance_status"}
_TEXT |= {"failure", "message", "error", "key", "reference_key", "objective", "timing", "network"}


@dataclass(frozen=True)
class Reference:
    """`bound` is None if the solve proved nothing; `best` is None if it found no plan."""

    status: str
    best: float | None
    bound: float | None
    theta: float | None
    key: str = ""


def runs_table(contents: Contents, facts: Mapping[str, Facts]) -> pd.DataFrame:
    """A row for each finished run, in the study's order."""
    factors, rows = _varied_parameters(contents.cases), []
    for case, planned in itertools.groupby(contents.planned(), lambda each: each.case):
        grid = {f"grid_{name}": as_label(case.source.get(name)) for name in factors}
        labels = {**case.labels, **(grid if case.is_generated else {})}
        rows += [labels | row for row in _rows(case, list(planned), contents.settings, facts)]
    table = pd.DataFrame(rows).drop(columns="curve", errors="ignore")
    table = table.reindex(columns=[*_LEADING, *(c for c in table.columns if c not in _LEADING)])
    for column in _LEADING:
        text = column in _TEXT
        table[column] = (
            table[column].astype(object).fillna("") if text else pd.to_numeric(table[column])
        )
    return table


def _varied_parameters(cases: Sequence[Case]) -> list[str]:
    sources = [case.source for case in cases if case.is_generated]
    others = (name for name in GRID_PARAMETERS if name not in ("sensors", "chargers", *AIMS))
    return [name for name in others if len({as_label(each.get(name)) for each in sources}) > 1]


def _rows(
    case: Case, planned: list[Planned], settings: Facts, facts: Mapping[str, Facts]
) -> Iterator[dict[str, Any]]:
    runs = [(each, key, facts[key]) for each in planned if (key := each.key) in facts]
    objective, own = case.objective, _reference(case, None, settings, facts)
    rivals = [run["value"] for _, _, run in runs if run["status"] in FEASIBLE]
    added = f", and {settings['constraints']}" if "constraints" in settings else ""
    shared = {
        "instance": case.name,
        "network": network_of(case),
        "rules": rules_words(Rules(**case.source["rules"]), case.operation) + added,
        "objective": objective.name,
        "timing": _timing_in_words(case),
        "sensors": case.size("sensors"),
        "chargers": case.size("chargers"),
        "instance_status": own.status if own else "",
        **_yardstick(objective, own, rivals),
    }
    for each, key, run in runs:
        row = {**run, **shared, "method": each.method, "run": each.run, "key": key}
        row["broken"] = " ".join(run["broken"])
        floor = relaxed_floor(run)
        reference = own if floor is None else _reference(case, floor, settings, facts)
        if reference and (run["status"] in FEASIBLE or floor is not None):
            known = rivals if floor is None else []
            row |= _measured(objective, run["value"], reference, settings["against"], known)
        if run["status"] in FEASIBLE and "error" not in row:
            for end, value in (("gap_low", "best_known"), ("gap_high", "reference_bound")):
                row[end] = gap_to(objective, run["value"], row[value])
        yield row


def _timing_in_words(case: Case) -> str:
    words = ["durations"] * case.has_durations
    words += [f"{key} {value:.6g}" for key, value in case.shared_timing.items()]
    return ", ".join([*words, *(f"chargers' own {key}" for key in TIMING_KEYS if case.own(key))])


def _yardstick(
    objective: Objective, own: Reference | None, rivals: list[float]
) -> dict[str, float | None]:
    """The optimum lies from the best known plan to the bound. They are equal once it is proven."""
    if own and own.status in ("optimal", "infeasible"):
        return {"best_known": own.best, "reference_bound": own.best}
    bound = own.bound if own else None
    known = [each for each in rivals if bound is None or not objective.beats(each, bound)]
    known += [own.best] if own and own.best is not None else []
    return {
        "best_known": objective.best(*known) if known else None,
        "reference_bound": None if bound is None else objective.best(bound, *known),
    }


def _reference(
    case: Case, floor: float | None, settings: Facts, facts: Mapping[str, Facts]
) -> Reference | None:
    if (known := case.known) and settings["references"] == "shipped":
        if floor is None:
            return Reference(known["status"], known["value"], known["value_bound"], known["theta"])
        # A bound without a floor holds under every floor.
        return Reference("unknown", None, known["bound_without_floor"], 0.0)
    key = case.key(REFERENCE_METHOD, theta=floor)
    if key not in facts:
        return None
    solved = facts[key]
    return Reference(solved["status"], solved["value"], solved["value_bound"], solved["theta"], key)


def _measured(
    objective: Objective, own: float, reference: Reference, against: str, rivals: list[float]
) -> dict[str, Any]:
    if reference.status == "infeasible":
        return {"error": "this plan breaks no rule of an instance that was proven infeasible"}
    if reference.bound is None:
        return {}
    if objective.beats(own, reference.bound):
        return {"error": f"{objective.name} {own:.9f} beats the bound of {reference.bound:.9f}"}
    if reference.status == "optimal" and reference.best is not None:
        value, kind = reference.best, "optimum"
    elif against == "best-known" and reference.best is not None:
        value, kind = objective.best(reference.best, own, *rivals), "best-known"
    else:
        value, kind = reference.bound, "bound"
    measured = {
        "reference": value,
        "reference_kind": kind,
        "reference_theta": reference.theta,
        "reference_key": reference.key,
        "gap": gap_to(objective, own, value),
    }
    if objective is not EFFICIENCY:
        return measured
    # Within the tolerance of "optimal", a plan above the reference is level with it.
    excess = EFFICIENCY.travel_excess(own, value) if value < 1 else None
    return measured | {"travel_excess": 0.0 if own >= value else excess}
