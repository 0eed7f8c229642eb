"""Section 5's claims, each as a contrast that is positive if the claim holds.

All points of a sweep share their seeds, so each repeat gives one independent value of a contrast.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from ceem_mc.benchmarks.analysis.estimates import Estimate
from ceem_mc.benchmarks.paper.cases import OURS

KNOT_ONCE = "knot paid once"


class Contrast(NamedTuple):
    """`values` has one for each repeat. It was picked as the worst of `comparisons`."""

    measure: str
    values: pd.Series
    comparisons: int = 1


def _curve(runs: pd.DataFrame, sweep: str, method: str) -> pd.DataFrame:
    """Efficiency by repeat and point, averaged over the sweep's fleets."""
    own = runs[(runs.sweep == sweep) & (runs.method == method)]
    return own.pivot_table("efficiency", "repeat", "x")


def _paired(runs: pd.DataFrame, column: str) -> pd.Series:
    """Eight minus Ring on each instance."""
    both = runs.pivot_table(column, ["repeat", "instance"], "method")
    return (both["eight"] - both["ring"]).dropna()


def _by_repeat(differences: pd.Series) -> pd.Series:
    return differences.groupby("repeat").mean()


def _eight_beats_ring(runs: pd.DataFrame) -> Contrast:
    ahead = _paired(runs, "efficiency")
    measure = f"Eight − Ring; Eight is ahead on {(ahead > 0).mean():.1%} of instances"
    return Contrast(measure, _by_repeat(ahead))


def _eight_balances(runs: pd.DataFrame) -> Contrast:
    measure = "Ring − Eight, in the coefficient of variation of the chargers' travel"
    return Contrast(measure, -_by_repeat(_paired(runs, "travel_imbalance")))


def _peak(method: str, claimed: int, runs: pd.DataFrame) -> Contrast:
    curve = _curve(runs, "m", method)
    others = curve.drop(columns=claimed)
    rival = others.mean().idxmax()
    measure = f"m = {claimed} minus the best other, m = {rival:g}"
    return Contrast(measure, curve[claimed] - others[rival], len(others.columns))


def _within_range(runs: pd.DataFrame) -> Contrast:
    curves = [_curve(runs, "e_max", method) for method in ("ring", "eight")]
    points = [curve[x] for curve in curves for x in curve]
    margins = [margin for point in points for margin in (point - 0.60, 0.85 - point)]
    means = [point.mean() for point in points]
    measure = f"the least margin inside that range; means are {min(means):.3f} to {max(means):.3f}"
    return Contrast(measure, min(margins, key=lambda margin: margin.mean()), len(points))


def _higher_at(sweep: str, method: str, higher: int, lower: int, runs: pd.DataFrame) -> Contrast:
    curve = _curve(runs, sweep, method)
    return Contrast(f"{sweep} = {higher} minus {sweep} = {lower}", curve[higher] - curve[lower])


def _narrows(
    sweep: str, column: str, wide: int, narrow: int, name: str, runs: pd.DataFrame
) -> Contrast:
    def apart(value: int) -> pd.Series:
        differences = _by_repeat(
            _paired(runs[(runs.sweep == sweep) & (runs[column] == value)], "efficiency")
        )
        return differences if differences.mean() >= 0 else -differences

    measure = f"the methods' difference at {name} = {wide} minus that at {name} = {narrow}"
    return Contrast(measure, apart(wide) - apart(narrow))


def _stronger(strong: tuple[str, ...], weak: tuple[str, ...], runs: pd.DataFrame) -> Contrast:
    def swing(sweep: str) -> pd.Series:
        curve = (_curve(runs, sweep, "ring") + _curve(runs, sweep, "eight")) / 2
        return curve[curve.mean().idxmax()] - curve[curve.mean().idxmin()]

    least = min(strong, key=lambda sweep: swing(sweep).mean())
    most = max(weak, key=lambda sweep: swing(sweep).mean())
    measure = f"the range of efficiency over {least} minus that over {most}"
    return Contrast(measure, swing(least) - swing(most), len(strong) * len(weak))


CLAIMS: dict[str, Callable[[pd.DataFrame], Contrast]] = {
    "Eight beats Ring": _eight_beats_ring,
    "Eight balances travel better": _eight_balances,
    "Ring peaks at m = 12": partial(_peak, "ring", 12),
    "Eight peaks at m = 10": partial(_peak, "eight", 10),
    "Efficiency stays within 0.60 to 0.85 as e_max varies": _within_range,
    "Ring rises with n up to 500": partial(_higher_at, "n", "ring", 500, 200),
    "Ring falls beyond n = 500": partial(_higher_at, "n", "ring", 500, 800),
    "Eight rises with n up to 400": partial(_higher_at, "n", "eight", 400, 200),
    "Eight falls beyond n = 400": partial(_higher_at, "n", "eight", 400, 800),
    "The two are closer with 12 chargers than with 8": partial(
        _narrows, "n", "chargers", 8, 12, "m"
    ),
    "Ring rises with E0": partial(_higher_at, "E0", "ring", 100, 40),
    "Eight rises with E0": partial(_higher_at, "E0", "eight", 100, 40),
    "Ring rises with M": partial(_higher_at, "M", "ring", 160, 40),
    "Eight rises with M": partial(_higher_at, "M", "eight", 160, 40),
    "The two converge as M grows": partial(_narrows, "M", "x", 40, 160, "M"),
    "E0 matters less than n": partial(_stronger, ("n",), ("E0",)),
    "m and n matter more than e_max, E0 and M": partial(
        _stronger, ("m", "n"), ("e_max", "E0", "M")
    ),
}


def _readings(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for reading, own in runs.groupby("reading", sort=False):
        yield reading, own
        if reading == OURS:
            # No closed walk crosses a knot once, so this reading is arithmetic and not a plan.
            total = own.charging_energy + own.moving_energy - own.knot_energy
            yield KNOT_ONCE, own.assign(efficiency=own.charging_energy / total)


def tested_claims(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each reading and claim. Runs without a plan count as efficiency 0."""
    runs = runs[runs.method.isin(["ring", "eight"])]
    rows = []
    for reading, own in _readings(runs):
        for claim, test in CLAIMS.items():
            try:
                measure, values, comparisons = test(own.fillna({"efficiency": 0.0}))
                mean, low, high = Estimate.of(values, comparisons)
                verdict = "supported" if low > 0 else "contradicted" if high < 0 else "inconclusive"
            except (KeyError, ValueError):
                measure, verdict = "its runs are missing", "not measured"
                mean = low = high = math.nan
            rows.append((reading, claim, measure, mean, low, high, verdict))
    columns = ["reading", "claim", "measure", "estimate", "low", "high", "verdict"]
    return pd.DataFrame(rows, columns=columns)
