"""The numbers behind the report's curves: sweeps and convergence."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ceem_mc.benchmarks.analysis.estimates import Estimate
from ceem_mc.benchmarks.analysis.networks import network_means
from ceem_mc.benchmarks.analysis.objectives import gap_to, objective_of
from ceem_mc.benchmarks.analysis.outcomes import is_feasible, shared


class Sweep(NamedTuple):
    """`points` has method, x, mean, low, high and feasible. `yardstick` has best and bound by x."""

    factor: str
    points: pd.DataFrame
    yardstick: pd.DataFrame


def _sweep(factor: str, runs: pd.DataFrame) -> Sweep:
    """A point has a mean only if all of its runs are feasible, so all are over the same set."""
    rows = []
    for (method, x), own in runs.groupby(["method", "x"], sort=False):
        feasible = is_feasible(own).mean()
        by_instance = own.groupby(["network", "instance"]).score.mean()
        estimate = Estimate.of(network_means(by_instance if feasible == 1 else by_instance[:0]))
        rows.append({"method": method, "x": x, **estimate._asdict(), "feasible": feasible})
    cases = runs.drop_duplicates(["instance", "x"]).set_index(["x", "network"])
    known = cases[["best_known", "reference_bound"]]
    is_whole = known.notna().groupby("x").all()
    yardstick = known.groupby(["x", "network"]).mean().groupby("x").mean().where(is_whole)
    return Sweep(
        factor,
        pd.DataFrame(rows).sort_values("x", kind="stable"),
        yardstick.set_axis(["best", "bound"], axis=1),
    )


def _settings(column: pd.Series) -> pd.Series:
    """Numbers if all are, and otherwise text."""
    if pd.api.types.is_numeric_dtype(column) and column.notna().all():
        return column
    return column.map(lambda value: "default" if pd.isna(value) else str(value))


def instance_sweeps(runs: pd.DataFrame) -> Iterator[Sweep]:
    """For each parameter of the generator that took all its values while the others stood still."""
    drawn = shared(runs[runs.repeat.notna()]) if "repeat" in runs else runs[:0]
    factors = ["sensors", "chargers", *(name for name in runs if name.startswith("grid_"))]
    settings = {name: _settings(drawn[name]) for name in factors if len(drawn)}
    for factor, x in settings.items():
        others = [values for name, values in settings.items() if name != factor]
        # A hard setting leaves only the easy networks solvable, which would flatter its point.
        same_networks = [drawn.network] if factor.startswith("grid_") else []
        alone = x.groupby([*others, *same_networks]).transform("nunique") == x.nunique()
        if x.nunique() > 1 and alone.any():
            yield _sweep(factor.removeprefix("grid_"), drawn.assign(x=x)[alone])


def option_sweeps(runs: pd.DataFrame, definitions: Mapping[str, Any]) -> Iterator[Sweep]:
    """For methods that differ in one option alone. A point's `method` is one of theirs."""
    common, families = shared(runs), dict[tuple[str, str], dict[str, Any]]()
    for name in common.method.unique():
        options = definitions[name]["options"]
        for option, value in options.items():
            rest = {**definitions[name], "options": {**options, option: None}}
            families.setdefault((option, json.dumps(rest, sort_keys=True)), {})[name] = value
    for (option, _), members in families.items():
        is_number = all(type(value) in (int, float) for value in members.values())
        values = {name: value if is_number else str(value) for name, value in members.items()}
        if len(set(values.values())) == len(values) > 1:
            own = common[common.method.isin(values)]
            yield _sweep(option, own.assign(x=own.method.map(values)))


def convergence(
    runs: pd.DataFrame, curves: Mapping[str, Sequence[Sequence[float]]], points: int = 120
) -> pd.DataFrame:
    """Each method's median gap to the best known plan, by seconds; NaN until half have a plan.

    `curves` has each run's steps of (seconds, value) by key. Empty if no run improved.
    """
    common = shared(runs).dropna(subset=["best_known", "seconds"])
    steps = [
        np.array(curves.get(run.key) or [(run.seconds, run.score)]).T for run in common.itertuples()
    ]
    if not any(len(seconds) > 1 for seconds, _ in steps):
        return pd.DataFrame()
    first = max(1e-4, float(np.quantile([seconds[0] for seconds, _ in steps], 0.05)))
    times = np.geomspace(first / 1.5, max(common.seconds.max(), first) * 1.5, points)
    objective = objective_of(runs)
    held = np.array(
        [np.append(objective.worst, to)[np.searchsorted(at, times, "right")] for at, to in steps]
    )
    gaps = gap_to(objective, held, common.best_known.to_numpy()[:, None])
    has_gap = (held != objective.worst) & ~np.isnan(gaps)
    by_run = pd.DataFrame(np.where(has_gap, gaps, np.inf), columns=times)
    medians = by_run.groupby(common.method.to_numpy(), sort=False).median().T
    return medians.where(np.isfinite(medians))
