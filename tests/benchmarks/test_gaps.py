import math

import pandas as pd
import pytest

from ceem_mc import InputError, evaluate
from ceem_mc.benchmarks import standard_set
from ceem_mc.benchmarks.analysis.gaps import runs_table
from ceem_mc.benchmarks.analysis.outcomes import measured_against
from ceem_mc.benchmarks.contents import Contents, Request
from ceem_mc.benchmarks.paper.cases import paper_cases
from ceem_mc.benchmarks.paper.claims import tested_claims as claims_table
from ceem_mc.benchmarks.study import Case
from ceem_mc.benchmarks.suites.recipes import RECIPES
from ceem_mc.benchmarks.suites.standard import standard_cases

from support import yard

CASE = Case("yard", yard().to_dict())
SETTINGS = {"references": "floors", "against": "bound"}


def facts(status, efficiency, bound=None, theta=0.5, broken=()):
    return {
        "status": status,
        "efficiency": efficiency,
        "bound": bound,
        "value": efficiency,
        "value_bound": bound,
        "theta": theta,
        "broken": list(broken),
        "attained_theta": 0.2,
    }


def row_for(run, reference, **settings):
    stored = {
        CASE.key("mine"): run,
        CASE.key("exact"): reference,
        CASE.key("exact", theta=0.2): facts("optimal", 0.9, 0.9, theta=0.2),
    }
    request = Request([0], ["mine"], 1, "", "", {})
    table = runs_table(Contents(SETTINGS | settings, [CASE], {"mine": {}}, [request]), stored)
    return table.assign(against=measured_against).iloc[0]


def test_a_feasible_plan_is_measured_against_the_optimum():
    row = row_for(facts("feasible", 0.6), facts("optimal", 0.8, 0.8))
    assert (row.against, row.reference_theta) == ("optimum", 0.5)
    assert (row.gap, row.travel_excess) == pytest.approx((0.25, (0.4 / 0.6) / (0.2 / 0.8) - 1))


def test_a_plan_short_of_the_floor_is_measured_at_the_floor_it_attains():
    row = row_for(facts("violating", 0.81, broken=["floor"]), facts("optimal", 0.8, 0.8))
    assert (row.against, row.reference_theta) == ("optimum at the attained floor", 0.2)
    assert row.gap == pytest.approx(0.1)


def test_a_plan_that_breaks_another_rule_gets_no_gap():
    row = row_for(facts("violating", 0.6, broken=["floor", "rescue"]), facts("optimal", 0.8, 0.8))
    assert math.isnan(row.gap)
    assert row.reference_kind == ""


def test_without_a_proof_the_reference_is_labelled():
    unproven = facts("feasible", 0.7, 0.8)
    row = row_for(facts("feasible", 0.6), unproven)
    assert (row.reference_kind, row.reference) == ("bound", 0.8)
    row = row_for(facts("feasible", 0.75), unproven, against="best-known")
    assert (row.reference_kind, row.reference, row.gap) == ("best-known", 0.75, 0)


@pytest.mark.parametrize("reference", [facts("optimal", 0.8, 0.8), facts("infeasible", None)])
def test_a_negative_gap_is_an_error_and_never_a_figure(reference):
    row = row_for(facts("feasible", 0.81), reference)
    assert row.error
    assert math.isnan(row.gap)


def test_an_unproven_gap_is_a_range_from_the_best_known_plan_to_the_bound():
    row = row_for(facts("feasible", 0.6), facts("feasible", 0.75, 0.8))
    assert (row.gap_low, row.gap_high) == pytest.approx((0.2, 0.25))
    row = row_for(facts("feasible", 0.78), facts("feasible", 0.75, 0.8))
    assert (row.best_known, row.gap_low, row.gap_high) == pytest.approx((0.78, 0, 0.025))
    row = row_for(facts("violating", 0.9, broken=["floor"]), facts("feasible", 0.75, 0.8))
    assert row.best_known == 0.75
    assert math.isnan(row.gap_low)


def test_the_standard_set_is_cut_by_size_and_kind():
    def names(**cut):
        return [instance.name for instance, _ in standard_set(**cut)]

    assert len(names(sensors=[10, 50])) == 12
    assert len(names(kinds=["mixed"])) == len(names(kinds=["clustered-equal"])) == 20
    assert names(sensors=[20], kinds=["scarce-mixed", "uniform-ample"]) == [
        "n20-m3-uniform-ample",
        "n20-m3-uniform-scarce-mixed",
    ]
    for cut, cause in (({"sensors": [11]}, "10, 15"), ({"kinds": ["scarse"]}, "mean 'scarce'")):
        with pytest.raises(InputError, match=cause):
            names(**cut)


def test_the_paper_study_has_ten_thousand_runs():
    cases = paper_cases(100, 0, 0, {"alpha": 2.0}, {})
    assert len({case.fingerprint for case in cases}) * 2 == 10_000
    first = cases[0].instance()
    assert (len(first.sensors), len(first.chargers), first.e_max, first.alpha) == (400, 4, 2000, 2)


def test_claims_hold_in_a_world_made_to_match_the_paper_and_fail_in_its_mirror():
    def efficiency(sweep, x, method, chargers):
        ahead = method == "eight"
        peak = {"m": 10 if ahead else 12, "n": 400 if ahead else 500}
        shape = {"m": 0.01, "n": 0.0002, "e_max": 0, "E0": 0.0001, "M": 0.0001}[sweep]
        trend = -shape * abs(x - peak[sweep]) if sweep in peak else shape * x
        return (
            0.7
            + trend
            + ahead * (0.4 / chargers if sweep == "n" else 0.02 - 0.0001 * x * (sweep == "M"))
        )

    rows = [
        {
            **case.labels,
            "instance": case.name,
            "method": method,
            "chargers": case.size("chargers"),
            "efficiency": efficiency(
                case.labels["sweep"], case.labels["x"], method, case.size("chargers")
            ),
            "travel_imbalance": 0.2 if method == "eight" else 0.3,
        }
        for case in paper_cases(3, 0, 0, {}, {})
        for method in ("ring", "eight")
    ]
    world = pd.DataFrame(rows).assign(charging_energy=1.0, moving_energy=1.0, knot_energy=0.0)
    world.loc[(world.sweep == "M") & (world.method == "eight"), "efficiency"] += 1e-5 * world.x
    assert set(claims_table(world).query("reading == 'ours'").verdict) == {"supported"}
    mirror = claims_table(world.assign(efficiency=1 - world.efficiency)).query("reading == 'ours'")
    verdicts = mirror.set_index("claim").verdict
    assert set(verdicts.filter(regex="beats|peaks|rises|falls|within")) == {"contradicted"}


def test_the_standard_sets_plans_and_bounds_pass_the_evaluator():
    pairs = standard_set()
    assert len(pairs) == 60
    for (instance, stored), case in zip(pairs, standard_cases(), strict=True):
        checked = evaluate(instance, stored)
        assert checked.feasible
        assert checked.efficiency == pytest.approx(stored.efficiency, abs=1e-12)
        assert checked.efficiency <= min(stored.bound, case.known["bound_without_floor"]) + 1e-9
        assert (stored.status == "optimal") == (stored.bound - checked.efficiency <= 1e-6)


def test_the_standard_set_is_what_its_recipe_draws():
    assert [instance for instance, _ in standard_set()] == list(RECIPES["standard-1"].instances())
