"""Heights and distance matrices, through every kind of method."""

import copy
import dataclasses
import math
import pickle
import random

import highspy
import pytest

import ceem_mc
from ceem_mc import Charger, InputError, Plan, Route, Sensor, evaluate, generate, solve
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.problem.amounts import plan_from_paths
from ceem_mc.problem.scaled import Scaled

import edges
from support import enumerated_optimum, leg_table, random_instance, with_geometry, yard

TWO = [Sensor("a", 0, 0, 50, 30), Sensor("b", 0, 0, 50, 30)]


@pytest.mark.parametrize("method", ["exact", "dinkelbach"])
@pytest.mark.parametrize(("instance", "optimum"), reference_values("geometry-optima"))
def test_reference_optima(instance, optimum, method):
    result = solve(instance, method)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.efficiency == pytest.approx(optimum, abs=1e-9)


def drawn(seed):
    return with_geometry(random_instance(seed, sensors=5), seed)


@pytest.mark.parametrize("seed", range(64))
def test_every_way_agrees_with_enumeration(seed):
    ways = [way for way, (_, every) in edges.WAYS.items() if every == 1 or seed % 7 == 0]
    assert [fault for way in ways if (fault := edges.disagreement(drawn(seed), way))] == []


@pytest.mark.parametrize("seed", range(48))
def test_heuristics_use_only_ways_that_exist(seed):
    instance, optimum = drawn(seed), enumerated_optimum(drawn(seed))
    for method in ("ring", "eight(l0=12)", "nearest-job-next", "lowest-energy-first"):
        assert "visit" not in {each.rule for each in solve(instance, method).violations}
    assert solve(instance, "ring+repair").feasible == (optimum is not None)
    assert solve(instance, "search", iterations=20_000).efficiency == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(32))
def test_the_evaluator_the_arrays_and_the_scorer_agree_on_legs(seed):
    instance, rng = drawn(seed), random.Random(seed)
    assert instance.arrays().distance.ravel() == pytest.approx(list(leg_table(instance).values()))
    paths = [[] for _ in instance.chargers]
    for sensor in rng.sample(range(5), 4):
        rng.choice(paths).append(sensor)
    result = evaluate(instance, plan_from_paths(Scaled.of(instance), paths))
    efficiency, shortfall = ceem_mc.scorer(instance)(paths)
    assert (efficiency, shortfall == 0) == (pytest.approx(result.efficiency), result.feasible)


def test_a_leg_in_space():
    assert solve(yard(sensors=[Sensor("s1", 3, 4, 50, 10, z=12)])).moving_energy == 26


def test_a_leg_takes_the_shortest_way_through_any_site():
    instance = yard(sensors=TWO, theta=0, distances=[[0, 2, 9], [2, 0, 3], [9, 3, 0]])
    assert evaluate(instance, Plan([Route("c1", ["a"], {"a": 20})])).moving_energy == 10


def test_a_sensor_with_no_way_is_named_and_left_out_or_is_the_cause():
    instance = yard(sensors=TWO, theta=0, distances=[[0, None, 4], [None, 0, None], [4, None, 0]])
    result = solve(instance)
    assert (result.status, result.efficiency) == ("optimal", pytest.approx(25 / 33))
    assert "way to sensor b," in result.notes[0]
    stranded = solve(instance.replace(e_low=40))
    assert (stranded.status, "way to sensor b," in stranded.message) == ("infeasible", True)
    crossing = evaluate(instance, Plan([Route("c1", ["b"], {"b": 20})]))
    assert (crossing.efficiency, crossing.violations[0].message) == (
        0,
        "c1 has no way from c1 to b",
    )


def test_a_matrix_of_straight_lines_changes_no_proof():
    instance = generate(30, 3, 4)
    tabulated = solve(instance.replace(distances=instance.arrays().distance), "exact")
    assert tabulated.status == "optimal"
    assert tabulated.efficiency == pytest.approx(solve(instance, "exact").efficiency)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[0, -1], [-1, 0]], r"distances\[0\]\[1\] must not be negative"),
        ([[0, math.nan], [1, 0]], "finite"),
        ([[0, "1"], [1, 0]], "must be a number"),
        ([[1, 1], [1, 0]], "must be 0"),
        ([[0, 1], [1]], "has 1 entries"),
        ([[0]], "has 1 rows"),
        ([[]] * 2001, "at most 2,000 sites"),
    ],
)
def test_a_bad_matrix_is_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        yard(distances=rows)


def test_instances_with_a_matrix_are_values():
    instance = yard(chargers=[Charger("c1", 0, 0, 2)], distances=[[0, 7], [7, 0]])
    assert pickle.loads(pickle.dumps(instance)) == copy.deepcopy(instance) == instance
    assert dataclasses.asdict(instance)["distances"] == ((0, 7), (7, 0))
    assert len({instance, instance.replace(distances=[[0, 8], [8, 0]]), instance.replace()}) == 2


def test_heights_and_rates_leave_the_rest_of_a_drawn_instance_alone():
    plain, rich = generate(9, 2, 5), generate(9, 2, 5, height=4, rates=(1, 2))
    assert (plain.points, plain.e_max) == (rich.points, rich.e_max)
    assert all(0 <= s.z <= 4 and 1 <= s.rate <= 2 for s in rich.sensors)


@pytest.mark.parametrize("geometry", ["heights", "matrix"])
def test_validate_shrinks_a_failure(geometry):
    report = ceem_mc.validate("ring", cases=0, geometry=geometry)
    assert "breaks-floor" in {finding.kind for finding in report.findings}
    assert all(len(finding.instance.sensors) < 6 for finding in report.findings)


@pytest.mark.parametrize("seed", [1, 2])
def test_export_plot_and_pyvrp_take_them(tmp_path, seed):
    instance = drawn(seed).replace(theta=0, e_low=0)
    ceem_mc.export(instance, tmp_path / "m.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "m.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(enumerated_optimum(instance), abs=1e-4)
    result = solve(instance, "pyvrp", 0.2)
    assert "visit" not in {each.rule for each in result.violations}
    assert len(ceem_mc.plot(instance, result).axes) == 1 + (instance.distances is None)
