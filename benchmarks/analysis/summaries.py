"""The field's usual table: best, mean and standard deviation, beside best known and bound."""

import pandas as pd

from ceem_mc.benchmarks.analysis.objectives import finite, objective_of
from ceem_mc.benchmarks.analysis.outcomes import is_feasible, shared, solvable

_FIGURES = ["feasible", "best", "mean", "sd", "gap low", "gap high", "best known", "bound"]


def by_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """Over each method's runs. A gap is given only where all of them are feasible."""
    kept = solvable(runs)
    groups = kept.assign(feasible=is_feasible(kept)).groupby(["instance", "method"], sort=False)
    table = groups.agg(
        sensors=("sensors", "first"),
        runs=("score", "size"),
        feasible=("feasible", "mean"),
        best=("score", "max" if objective_of(runs).sense > 0 else "min"),
        mean=("score", "mean"),
        sd=("score", "std"),
    )
    table[["best", "mean", "sd"]] = finite(table[["best", "mean", "sd"]])
    table["sd"] = table.sd.where(table.sd.isna() | (table.sd > 1e-12), 0.0)
    for end in ("low", "high"):
        gap = groups[f"gap_{end}"]
        table[f"gap {end}"] = gap.mean().where(gap.count() == table.runs)
    table["best known"], table["bound"] = groups.best_known.first(), groups.reference_bound.first()
    return table.reset_index()


def by_size(runs: pd.DataFrame) -> pd.DataFrame:
    """Means of the instances' figures, over those that all of a size's methods have run on."""
    if (kept := solvable(runs)).empty:
        return pd.DataFrame()
    sizes = [by_instance(shared(own)) for _, own in kept.groupby("sensors")]
    groups = pd.concat(sizes).groupby(["sensors", "method"], sort=False)[_FIGURES]
    table = groups.mean().where(groups.count().eq(groups.size(), axis=0))
    table.insert(0, "instances", groups.size())
    return table.reset_index()
