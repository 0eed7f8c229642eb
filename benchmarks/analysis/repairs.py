"""How much of a repaired method's plans is its own."""

from collections.abc import Collection

import pandas as pd

_COLUMNS = {
    "repair_feasible_before": "feasible before",
    "repair_legs_changed": "legs changed",
    "repair_energy_changed": "energy changed",
}


def repairs(runs: pd.DataFrame, repaired: Collection[str]) -> pd.DataFrame:
    """Means over each such method's plans. Rows that an earlier release made have no record."""
    own = runs[runs.method.isin(repaired)]
    figures = own.reindex(columns=list(_COLUMNS)).astype(float).rename(columns=_COLUMNS)
    methods = figures.groupby(own.method, sort=False)
    table = methods.mean()
    table.insert(0, "plans", methods["feasible before"].count())
    return table.reset_index()
