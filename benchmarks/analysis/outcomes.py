"""How each method's runs ended, and the gaps of those that can be measured.

Like the other statistics, these take the runs of one rule set and one objective.
"""

import math

import pandas as pd

from ceem_mc.benchmarks.analysis.objectives import objective_of
from ceem_mc.problem.result import CUSTOM_RULE, FEASIBLE, RULE_NAMES, TIME_RULES

RULES = (*RULE_NAMES, *TIME_RULES)
ENDINGS = ("feasible", "floor only", "other rules", "no plan", "failed", "unsolvable")


def is_feasible(runs: pd.DataFrame) -> pd.Series:
    return runs.status.isin(FEASIBLE)


def breaks(runs: pd.DataFrame, rule: str) -> pd.Series:
    return (" " + runs.broken + " ").str.contains(f" {rule} ", regex=False).astype(bool)


def solvable(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs on instances that are not proven infeasible, each with a `score`: its value, or the
    worst one without a feasible plan. That may be infinite, so `standing` orders runs in its place.
    """
    proven = (runs.instance_status == "infeasible") | (runs.status == "infeasible")
    kept = runs[~runs.instance.isin(runs.instance[proven])]
    worst, values = objective_of(runs).worst, kept.value.where(is_feasible(kept))
    # So large that in any mean, one run without a plan outweighs all the values. It is never shown.
    stand_in = worst if math.isfinite(worst) else (1 + values.fillna(0).max()) * (1 + len(kept))
    return kept.assign(score=values.fillna(worst), standing=values.fillna(stand_in))


def shared(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs on the solvable instances that every method has run on."""
    kept = solvable(runs)
    return kept[kept.groupby("instance").method.transform("nunique") == kept.method.nunique()]


def measured_against(runs: pd.DataFrame) -> pd.Series:
    """The label of each gap. Gaps under different labels are never pooled."""
    lowered = (runs.reference_theta == runs.attained_theta).map(
        {True: " at the attained floor", False: " without a floor"}
    )
    return runs.reference_kind + lowered.where(runs.broken != "", "")


def outcomes(runs: pd.DataFrame) -> pd.DataFrame:
    endings = (
        is_feasible(runs),
        runs.broken == "floor",
        ~runs.broken.isin(["", "floor"]),
        runs.efficiency.isna() & (runs.failure == ""),
        runs.failure != "",
        runs.instance_status == "infeasible",
    )
    methods = pd.DataFrame(dict(zip(ENDINGS, endings, strict=True))).groupby(
        runs.method, sort=False
    )
    table = methods.mean().assign(seconds=runs.seconds.groupby(runs.method).median())
    table.insert(0, "runs", methods.size())
    if runs.dead.notna().any():
        table["dead"] = runs.dead.groupby(runs.method).mean()
    return table.reset_index()


def violations(runs: pd.DataFrame) -> pd.DataFrame:
    rules = [*RULES, *[CUSTOM_RULE] * bool(breaks(runs, CUSTOM_RULE).any())]
    broken = pd.DataFrame({rule: breaks(runs, rule) for rule in rules})
    shares = broken.groupby(runs.method, sort=False).mean()
    return shares[shares.any(axis=1)].reset_index()


def gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """For each method and kind of reference. Each row is over its own subset of the runs."""
    scored = runs.assign(against=measured_against(runs))[runs.gap.notna()]
    return pd.DataFrame(
        {
            "method": method,
            "against": against,
            "plans": len(own),
            "of": int((runs.method == method).sum()),
            "mean gap": own.gap.mean(),
            "worst gap": own.gap.max(),
            "travel excess": own.travel_excess.mean(),
        }
        for method in runs.method.unique()
        for against, own in scored[scored.method == method].groupby("against")
    )
