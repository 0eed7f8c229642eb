"""Set each run against a reference that was solved under rules which the run's plan satisfies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.runner import REFERENCE_METHOD, methods_for, relaxed_floor, run_key
from ceem_mc.benchmarks.study import Case
from ceem_mc.problem import Rules
from ceem_mc.problem.result import OPTIMALITY_TOLERANCE

Facts = Mapping[str, Any]
_LEADING = ["instance", "method", "status", "efficiency", "reference", "reference_kind"]
_LEADING += ["reference_theta", "gap", "travel_excess", "seconds", "broken", "theta"]
_LEADING += ["attained_theta", "rules", "sensors", "chargers", "bound", "charging_energy"]
_LEADING += ["moving_energy", "travel_imbalance", "knot_energy", "instance_status", "failure"]
_LEADING += ["message", "error", "key", "reference_key"]
_TEXT = {"instance", "method", "status", "reference_kind", "broken", "rules", "instance_status"}
_TEXT |= {"failure", "message", "error", "key", "reference_key"}


@dataclass(frozen=True)
class Reference:
    """`bound` is None if the solve proved nothing; `best` is None if it found no plan."""

    status: str
    best: float | None
    bound: float | None
    theta: float | None
    key: str = ""


def runs_table(cases: list[Case], settings: Facts, facts: Mapping[str, Facts]) -> pd.DataFrame:
    """A row for each finished run, in the study's order."""
    rows = []
    for case in cases:
        keys = {name: run_key(case, name) for name in methods_for(settings["methods"], case)}
        runs = {name: facts[key] for name, key in keys.items() if key in facts}
        own = _reference(case, None, settings, facts)
        shared = {
            "instance": case.name,
            "rules": str(Rules(**case.source["rules"])),
            "sensors": case.size("sensors"),
            "chargers": case.size("chargers"),
            "instance_status": own.status if own else "",
        }
        rivals = [run["efficiency"] for run in runs.values() if _is_feasible(run)]
        for name, run in runs.items():
            row = {**case.labels, **run, **shared, "method": name, "key": keys[name]}
            row["broken"] = " ".join(run["broken"])
            floor = relaxed_floor(run)
            reference = own if floor is None else _reference(case, floor, settings, facts)
            if reference and (_is_feasible(run) or floor is not None):
                known = rivals if floor is None else []
                row |= _measured(run["efficiency"], reference, settings["against"], known)
            rows.append(row)
    table = pd.DataFrame(rows)
    table = table.reindex(columns=[*_LEADING, *(c for c in table.columns if c not in _LEADING)])
    for column in _LEADING:
        text = column in _TEXT
        table[column] = (
            table[column].astype(object).fillna("") if text else pd.to_numeric(table[column])
        )
    return table


def _is_feasible(run: Facts) -> bool:
    return run["status"] in ("optimal", "feasible")


def _reference(
    case: Case, floor: float | None, settings: Facts, facts: Mapping[str, Facts]
) -> Reference | None:
    if case.known and settings["references"] == "shipped":
        known = case.known
        if floor is None:
            return Reference(known["status"], known["efficiency"], known["bound"], known["theta"])
        # A bound without a floor holds under every floor.
        return Reference("unknown", None, known["bound_without_floor"], 0.0)
    key = run_key(case, REFERENCE_METHOD, floor)
    if key not in facts:
        return None
    solved = facts[key]
    return Reference(solved["status"], solved["efficiency"], solved["bound"], solved["theta"], key)


def _measured(
    efficiency: float, reference: Reference, against: str, rivals: list[float]
) -> dict[str, Any]:
    if reference.status == "infeasible":
        return {"error": "this plan breaks no rule of an instance that was proven infeasible"}
    if reference.bound is None:
        return {}
    if efficiency > reference.bound + OPTIMALITY_TOLERANCE:
        return {"error": f"efficiency {efficiency:.9f} beats the bound of {reference.bound:.9f}"}
    if reference.status == "optimal" and reference.best is not None:
        value, kind = reference.best, "optimum"
    elif against == "best-known" and reference.best is not None:
        value, kind = max([reference.best, efficiency, *rivals]), "best-known"
    else:
        value, kind = reference.bound, "bound"
    # Within the tolerance of "optimal", a plan above the reference is level with it.
    efficiency = min(efficiency, value)
    excess = (1 / efficiency - 1) / (1 / value - 1) - 1 if value < 1 else None
    return {
        "reference": value,
        "reference_kind": kind,
        "reference_theta": reference.theta,
        "reference_key": reference.key,
        "gap": (value - efficiency) / value,
        "travel_excess": 0.0 if efficiency == value else excess,
    }
