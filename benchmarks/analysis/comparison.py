"""Which method is better: paired tests and mean ranks, with the network as the unit.

The procedure is that of J. Demšar, "Statistical comparisons of classifiers over multiple data
sets", JMLR 7 (2006): Wilcoxon's signed-rank test for pairs, Holm's adjustment, and mean ranks.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ceem_mc.benchmarks.analysis.estimates import Estimate
from ceem_mc.benchmarks.analysis.networks import instance_means, network_means
from ceem_mc.benchmarks.analysis.objectives import finite, objective_of
from ceem_mc.benchmarks.analysis.outcomes import is_feasible, shared, solvable
from ceem_mc.benchmarks.analysis.signed_ranks import signed_ranks, two_sided_p
from ceem_mc.problem.objective import EFFICIENCY

LEVEL, POWER = 0.05, 0.8
# The same plan, summed in another order, differs by less.
TIE = 1e-9


def _ties(runs: pd.DataFrame, scores: pd.DataFrame) -> pd.Series:
    """For each instance, the difference within which two values are level."""
    if (objective := objective_of(runs)) is EFFICIENCY:
        return pd.Series(TIE, scores.index)
    # Energies and times have units, and two proven optima may differ by this much.
    return TIE + finite(scores).min(axis=1).fillna(0.0).map(objective.tolerance)


class Standings(NamedTuple):
    """Both tables are as from `instance_means`.

    `order` is finite where `values` is not. `sense` is 1 if more is better, and `ties` has for each
    instance the difference within which two are level.
    """

    values: pd.DataFrame
    order: pd.DataFrame
    sense: int
    ties: pd.Series


def comparison(runs: pd.DataFrame, under_test: str | None = None) -> pd.DataFrame:
    kept = solvable(runs)
    scores, order = (
        instance_means(kept, column).reindex(columns=runs.method.unique())
        for column in (kept.score, kept.standing)
    )
    sense = objective_of(runs).sense
    return verdicts(Standings(scores, order, sense, _ties(runs, scores)), under_test)


def pairs_of(methods: Sequence[str], under_test: str | None) -> list[tuple[str, str]]:
    if under_test is not None and under_test in methods:
        return [(under_test, rival) for rival in methods if rival != under_test]
    return list(itertools.combinations(methods, 2))


def verdicts(standings: Standings, under_test: str | None) -> pd.DataFrame:
    """A row for each pair of methods, over the instances that both have run on.

    Each network gives one difference, the mean of its instances'. `difference` is method − rival,
    whichever way is better, over the instances where both have a mean.
    """
    (values, order, sense, ties), rows = standings, []
    for method, rival in pairs_of(list(values.columns), under_test):
        ahead = sense * (order[method] - order[rival])
        ahead = ahead.mask(ahead.abs() <= ties, 0.0).dropna()
        measured = finite(values[[method, rival]]).notna().all(axis=1)
        difference = sense * ahead[measured[ahead.index]] + 0.0
        rows.append({"method": method, "rival": rival, **_paired(ahead, difference, ties)})
    if not rows:
        return pd.DataFrame()
    pairs = pd.DataFrame(rows)
    pairs["p"], z = holm(pairs.p), pairs.pop("z")
    decided = (pairs.p < LEVEL) & (z != 0)
    pairs["verdict"] = np.where(decided, np.where(z > 0, "better", "worse"), "undecided")
    networks = pairs.wins + pairs.ties + pairs.losses
    pairs["needed"] = _networks_to_settle(networks, z.where((z != 0) & ~decided), len(pairs))
    return pairs


def _networks_to_settle(networks: pd.Series, z: pd.Series, pairs: int) -> pd.Series:
    """In all, for a verdict four times in five, if further networks are like these.

    The standardised rank sum z grows as √n, and must pass z(1 − α / 2·pairs) + z(power).
    """
    wanted = stats.norm.ppf(1 - LEVEL / (2 * pairs)) + stats.norm.ppf(POWER)
    needed = np.maximum(networks * (wanted / z) ** 2, networks + 1)
    step = 10 ** np.maximum(np.floor(np.log10(needed)) - 1, 0)
    return np.ceil(needed / step) * step


def _paired(by_instance: pd.Series, difference: pd.Series, ties: pd.Series) -> dict[str, float]:
    """`z` is the standardised rank sum, or 0 if the ranks and the means point apart."""
    ahead = network_means(by_instance)
    ahead = ahead.mask(ahead.abs() <= network_means(ties[by_instance.index]), 0.0)
    ranks = signed_ranks(ahead[ahead != 0].to_numpy(), ties.min())
    z = float(ranks.sum() / (np.linalg.norm(ranks) or 1.0))
    estimate = Estimate.of(network_means(difference))
    return {
        "wins": int((ahead > 0).sum()),
        "ties": int((ahead == 0).sum()),
        "losses": int((ahead < 0).sum()),
        **dict(zip(("difference", "low", "high"), estimate, strict=True)),
        "p": two_sided_p(ranks),
        # Many small wins and a few failures settle nothing.
        "z": z if z * ahead.mean() > 0 and z * by_instance.mean() > 0 else 0.0,
    }


def holm(p: pd.Series) -> pd.Series:
    """The k-th smallest of m values is multiplied by m − k + 1, and none is below a smaller's."""
    ordered = p.sort_values()
    return (ordered * np.arange(len(p), 0, -1)).cummax().clip(upper=1.0).reindex(p.index)


def networks_needed(pairs: int) -> int:
    """The fewest on which a clean sweep passes the test: its p is 2 / 2ⁿ, times the pairs."""
    return math.floor(math.log2(2 * pairs / LEVEL)) + 1


def ranking(runs: pd.DataFrame) -> pd.DataFrame:
    """By mean value, which no verdict contradicts, over the instances that all have run on.

    A gap is given only for a method whose every run is feasible, so that all are over the same set.
    """
    common = shared(runs)
    if common.empty:
        return pd.DataFrame()
    objective = objective_of(runs)
    table, standings = instance_means(common, common.score), instance_means(common, common.standing)
    ties, each = _ties(common, table), standings.to_numpy()
    lead, tie = objective.lead(each[:, None, :], each[:, :, None]), ties.to_numpy()[:, None, None]
    ranks = (lead > tie).sum(axis=2) + ((np.abs(lead) <= tie).sum(axis=2) + 1) / 2
    methods = common.groupby("method", sort=False)

    def mean_if_whole(column: pd.Series) -> pd.Series:
        is_whole = column.notna().groupby(common.method).all()
        return instance_means(common, column).mean().where(is_whole)

    def travel_excess(reference: pd.Series, gap: pd.Series) -> pd.Series:
        if objective is not EFFICIENCY:
            return pd.Series(math.nan, table.columns)
        excess = EFFICIENCY.travel_excess(common.score, reference.where(reference < 1))
        return mean_if_whole(excess.clip(lower=0).where(gap.notna()))

    ranked = pd.DataFrame(
        {
            objective.name: finite(table.mean()),
            "feasible": is_feasible(common).groupby(common.method).mean(),
            "mean rank": pd.Series(ranks.mean(axis=0), table.columns),
            "gap low": mean_if_whole(common.gap_low),
            "gap high": mean_if_whole(common.gap_high),
            "travel excess low": travel_excess(common.best_known, common.gap_low),
            "travel excess high": travel_excess(common.reference_bound, common.gap_high),
            "seconds": methods.seconds.median(),
        }
    ).loc[table.columns]
    merit = (objective.sense * standings.mean()).sort_values(ascending=False, kind="stable")
    ranked = ranked.loc[merit.index].rename_axis("method").reset_index()
    ranked.insert(0, "rank", [1 + int((merit > own + ties.mean()).sum()) for own in merit])
    return ranked
