"""Studies over rounds: each method's means, and verdicts on each measure of a network's life."""

from typing import NamedTuple

import pandas as pd

from ceem_mc.benchmarks.analysis.comparison import TIE, Standings, verdicts
from ceem_mc.benchmarks.analysis.networks import instance_means


class Measure(NamedTuple):
    """`sense` is 1 if more is better, and −1 if less is."""

    column: str
    name: str
    sense: int


MEASURES = (
    Measure("dead_seconds", "dead seconds", -1),
    Measure("sensors_died", "sensors died", -1),
    Measure("first_death", "first death", 1),
    Measure("efficiency", "efficiency", 1),
)


def by_instance(runs: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """If no sensor dies, the first death counts as the end of the replayed time."""
    values = runs[measure.column].astype(float)
    if measure.column == "first_death":
        values = values.fillna(runs.replayed_seconds)
    return instance_means(runs, values)


def survival(runs: pd.DataFrame) -> pd.DataFrame:
    """Means over the instances that all have run on, with the fewest dead seconds first."""
    common = runs[runs.groupby("instance").method.transform("nunique") == runs.method.nunique()]
    if common.empty:
        return pd.DataFrame()
    table = pd.DataFrame({each.name: by_instance(common, each).mean() for each in MEASURES})
    table["no death"] = (common.sensors_died == 0).groupby(common.method).mean()
    for column in ("rounds_flown", "rounds_eased"):
        table[column.replace("_", " ")] = common.groupby("method")[column].mean()
    table["failed"] = (common.failure != "").groupby(common.method).mean()
    return table.sort_values("dead seconds", kind="stable").rename_axis("method").reset_index()


def comparison(runs: pd.DataFrame, under_test: str | None = None) -> pd.DataFrame:
    """Holm's adjustment runs over the pairs of each measure."""
    parts = []
    for measure in MEASURES:
        values = by_instance(runs, measure)
        ties = TIE * values.abs().max(axis=1).clip(lower=1)
        pairs = verdicts(Standings(values, values, measure.sense, ties), under_test)
        if len(pairs):
            parts.append(pairs.assign(measure=measure.name)[["measure", *pairs]])
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
