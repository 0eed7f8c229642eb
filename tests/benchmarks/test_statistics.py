import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ceem_mc import generate
from ceem_mc.benchmarks import write_instances
from ceem_mc.benchmarks.analysis import curves, summaries
from ceem_mc.benchmarks.analysis.comparison import comparison, holm, networks_needed, ranking
from ceem_mc.benchmarks.analysis.estimates import Estimate
from ceem_mc.benchmarks.analysis.networks import network_of
from ceem_mc.benchmarks.analysis.signed_ranks import signed_ranks, two_sided_p
from ceem_mc.benchmarks.report.charts import gap_chart
from ceem_mc.benchmarks.report.series import Palette
from ceem_mc.benchmarks.suites.custom import study_from
from ceem_mc.benchmarks.suites.standard import standard_cases


def runs_of(**methods):
    """For each method, a list over instances: an efficiency, or a tuple of one for each run.

    A negative one is a plan that breaks a rule, and None is no run. Every optimum is 1.
    """
    rows = [
        {"instance": f"i{number}", "method": method, "run": run, "value": abs(value)}
        | {"status": "feasible" if value > 0 else "violating", "key": f"{method}{number}.{run}"}
        | dict.fromkeys(("gap_low", "gap_high"), 1 - value if value > 0 else math.nan)
        for method, values in methods.items()
        for number, each in enumerate(values)
        for run, value in enumerate(each if isinstance(each, tuple) else [each])
        if value is not None
    ]
    same = {"best_known": 1.0, "reference_bound": 1.0, "seconds": 1.0, "sensors": 5, "chargers": 1}
    runs = pd.DataFrame(rows).assign(instance_status="optimal", objective="efficiency", **same)
    return runs.assign(network=runs.instance, repeat=0)


def test_students_interval():
    """For 1, 2, 3 the standard error is 1/√3, and t with two degrees of freedom is 4.3027."""
    assert Estimate.of(pd.Series([1.0, 2, 3])) == pytest.approx((2, -0.4841, 4.4841), abs=1e-4)
    assert math.isnan(Estimate.of(pd.Series([1.0])).low)


def test_the_p_value_is_the_share_of_sign_patterns_as_extreme():
    ahead = np.array([0.01, 0.02, -0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0, 0])
    (row,) = comparison(runs_of(a=0.5 + ahead, b=[0.5] * 10)).itertuples()
    sums = [np.dot(signs, range(1, 9)) for signs in itertools.product((0, 1), repeat=8)]
    assert row.p == pytest.approx(2 * np.mean(np.array(sums) <= 3))
    assert (row.wins, row.ties, row.losses, row.verdict) == (7, 2, 1, "better")
    assert (row.difference, (row.low + row.high) / 2) == pytest.approx((0.03, 0.03))


@pytest.mark.parametrize(("wins", "losses"), [(11, 3), (12, 4), (15, 6), (60, 40), (1040, 951)])
def test_equal_differences_give_the_sign_test(wins, losses):
    (row,) = comparison(
        runs_of(a=[0.6] * wins + [0.4] * losses, b=[0.5] * (wins + losses))
    ).itertuples()
    count = wins + losses
    exact = 2 * sum(math.comb(count, k) for k in range(losses + 1)) / 2**count
    assert row.p == pytest.approx(exact, rel=1e-9)
    assert row.verdict == ("better" if exact < 0.05 else "undecided")


@pytest.mark.parametrize("count", [1, 2, 7, 14, 51, 120])
@pytest.mark.parametrize("sizes", [2, 5, 10**6])
def test_p_is_that_of_a_count_of_all_sign_patterns(count, sizes):
    rng = np.random.default_rng([count, sizes])
    for share in (0.5, 0.7, 1):
        ahead = rng.integers(1, sizes + 1, count) * np.where(rng.random(count) < share, 1.0, -1)
        doubled = (2 * stats.rankdata(abs(ahead))).astype(int)
        patterns = np.eye(1, doubled.sum() + 1)[0]
        for rank in doubled:
            patterns += np.roll(patterns, rank)
        lesser = min(doubled[ahead > 0].sum(), doubled[ahead < 0].sum())
        exact = min(1, 2 * patterns[: lesser + 1].sum() / 2.0**count)
        assert two_sided_p(signed_ranks(ahead, 1e-9)) == pytest.approx(exact, rel=1e-9)


def test_differences_that_only_rounding_parts_share_a_rank():
    assert signed_ranks(np.array([4 / 3 - 1, 2 - 7 / 3, 1]), 1e-9).tolist() == [1.5, -1.5, 3]


def test_instances_of_one_network_count_once():
    """Three networks in six variants each give the differences 0.01, 0.02 and 0.03."""
    runs = runs_of(a=[0.51, 0.52, 0.53] * 6, b=[0.5] * 18)
    (row,) = comparison(runs.assign(network=list("xyz") * 12)).itertuples()
    assert (row.wins, row.p, row.verdict) == (3, 0.25, "undecided")
    assert (row.low, row.high) == pytest.approx((-0.004841, 0.044841), abs=1e-6)


def test_variants_of_a_network_are_known_however_they_come(tmp_path):
    grid = {"sensors": 4, "chargers": 1, "e_max": [90, 100], "side": [10, 30]}
    study = {"methods": ["ring"], "grid": grid, "repeats": 3}
    files = [str(file) for file in write_instances(study, tmp_path)]
    held = [generate(n, 1, seed).replace(e_max=n) for n in (4, 5) for seed in range(3)]
    for keys in (study, {"files": files}, {"instances": held}):
        cases = study_from({"methods": ["ring"]} | keys).cases
        assert len({network_of(case) for case in cases}) == 3
    assert len({network_of(case) for case in standard_cases([10, 15])}) == 12


def test_holms_adjustment():
    assert holm(pd.Series([0.04, 0.01, 0.03, 0.5])).tolist() == pytest.approx(
        [0.09, 0.04, 0.09, 0.5]
    )


@pytest.mark.parametrize("methods", [2, 3, 5])
def test_a_clean_sweep_needs_the_stated_number_of_instances(methods):
    def verdicts(count):
        steps = np.arange(1, count + 1) / 1000
        return set(
            comparison(runs_of(**{f"m{k}": 0.5 + k * steps for k in range(methods)})).verdict
        )

    needed = networks_needed(methods * (methods - 1) // 2)
    assert (verdicts(needed - 1), verdicts(needed)) == ({"undecided"}, {"worse"})


def test_a_method_is_seldom_told_apart_from_itself():
    """Instances differ far more than runs do, so a test that took runs as units would be fooled."""
    rng, decided = np.random.default_rng(0), 0
    for _ in range(300):
        level = rng.uniform(0.6, 0.9, (16, 1))
        a, b = (list(map(tuple, level - rng.exponential(0.01, (16, 3)))) for _ in range(2))
        decided += comparison(runs_of(a=a, b=b)).verdict[0] != "undecided"
    assert decided <= 0.05 * 300 + 2 * math.sqrt(300 * 0.05 * 0.95)


def test_a_run_that_breaks_a_rule_counts_as_zero():
    runs = runs_of(cheat=[-0.99] * 7, shaky=[(0.9, -0.9)] * 7, plain=np.linspace(0.5, 0.56, 7))
    table = ranking(runs)
    assert table.method.tolist() == ["plain", "shaky", "cheat"]
    assert table.efficiency.tolist() == pytest.approx([0.53, 0.45, 0])
    assert table["mean rank"].tolist() == [1, 2, 3]
    assert table["gap low"].notna().tolist() == [True, False, False]


def test_equal_methods_share_a_rank():
    table = ranking(runs_of(a=[0.5, 0.7], b=[0.5, 0.7], c=[0.6, 0.1]))
    assert table[["rank", "mean rank"]].values.tolist() == [[1, 2], [1, 2], [3, 2]]


def test_many_small_wins_and_one_failure_settle_nothing():
    mine = [*np.linspace(0.801, 0.81, 29), -0.8]
    (row,) = comparison(runs_of(mine=mine, other=[0.8] * 30)).itertuples()
    assert (row.p < 0.001, row.difference < 0, row.verdict) == (True, True, "undecided")


def test_only_shared_and_solvable_instances_count():
    runs = runs_of(a=[0.5, 0.6, 0.9, -0.3], b=[0.4, 0.5, None, -0.3])
    runs.loc[runs.instance == "i3", "instance_status"] = "infeasible"
    assert ranking(runs).efficiency.tolist() == pytest.approx([0.55, 0.45])
    assert comparison(runs)[["wins", "ties", "losses"]].values.tolist() == [[2, 0, 0]]


def test_best_mean_and_deviation():
    runs = runs_of(a=[(0.7, 0.8, 0.9), (0.5, 0.5, 0.5)])
    figures = ["best", "mean", "sd", "gap low"]
    assert summaries.by_instance(runs)[figures].values[0] == pytest.approx([0.9, 0.8, 0.1, 0.2])
    assert summaries.by_size(runs)[figures].values[0] == pytest.approx([0.7, 0.65, 0.05, 0.35])


def test_a_sweep_shows_only_a_factor_that_varied_by_itself():
    runs = runs_of(a=[0.5, 0.6, 0.7, -0.8])
    assert not list(
        curves.instance_sweeps(runs.assign(sensors=[5, 5, 9, 20], chargers=[1, 1, 2, 3]))
    )
    (sweep,) = curves.instance_sweeps(runs.assign(sensors=[5, 9, 20, 20], chargers=[1, 1, 1, 1]))
    assert sweep.points["mean"].tolist() == pytest.approx([0.5, 0.6, math.nan], nan_ok=True)
    assert (sweep.factor, sweep.points.feasible.tolist()) == ("sensors", [1, 1, 0.5])


def test_convergence_is_the_median_gap_at_each_time():
    steps = {"a0.0": [(0.01, 0.5), (0.1, 0.9)], "a1.0": [(0.05, 0.8)], "a2.0": [(0.5, 0.95)]}
    gaps = curves.convergence(runs_of(a=[0.9, 0.8, 0.95]), steps).a
    at = [gaps[gaps.index <= seconds].iloc[-1] for seconds in (0.04, 0.09, 0.4, 1)]
    assert at == pytest.approx([math.nan, 0.5, 0.2, 0.1], nan_ok=True)


def test_a_failure_stays_in_a_profile():
    (chart,) = gap_chart(runs_of(a=[1, 0.9, 0.8, -0.99]), Palette(["a"]))
    shares = chart.figure.axes[0].lines[0].get_ydata()
    assert sorted(set(shares)) == [0.25, 0.5, 0.75]
