"""The evaluator's clock, and the amounts that index lists get, worked by hand."""

import json
import pickle

import pytest

from ceem_mc import InputError, Route, Rules, evaluate, generate, read, read_result, write
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.problem.amounts import plan_from_paths
from ceem_mc.problem.scaled import Scaled
from ceem_mc.problem.walks import are_allowed

from support import yard
from timed import reference, timed_instance, timed_solution, worked_case

A, B, C = range(3)


def scored(instance, *paths):
    return evaluate(instance, plan_from_paths(Scaled.of(instance), paths))


@pytest.mark.parametrize(
    ("objective", "path", "value"),
    [
        ("travel", [B, C], 85.3732),
        ("makespan", [B, C], 107.3732),
        ("charge", [B, C, A], 206.0081),
        ("efficiency", [B, C, A], 0.679886),
        ("deaths", [B, C, A], 0),
    ],
)
def test_the_worked_case(objective, path, value):
    result = scored(worked_case(objective=objective), path)
    assert (result.status, result.objective) == ("feasible", objective)
    assert result.value == pytest.approx(value, rel=1e-6)


def test_arrivals_count_travel_service_and_charging():
    """b is 14.14 away, and c 41.23 further. 34 at a power of 2 takes 17 s."""
    plan = [Route("c1", ["b", "c", "b"], {"b": 34, "c": 10})]
    (route,) = evaluate(worked_case(service=3), plan).routes
    assert route.arrivals == pytest.approx([14.142, 75.373, 124.604], abs=1e-3)
    assert route.seconds == pytest.approx(138.746, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "energy", "rule", "message"),
    [
        ({"period": 100}, {"b": 34, "c": 10}, "period", "c1 is home at 107.373 s, 7.37319 s after"),
        (
            {},
            {"b": 94, "c": 10},
            "deadline",
            "c dies at 100 s, and c1 begins to charge it at 102.3",
        ),
        ({}, {"b": 33, "c": 10}, "deadline", "b is given 33, and needs 34 to live"),
        ({}, {"b": 34}, "deadline", "c dies at 100 s, and is not visited"),
    ],
)
def test_each_broken_rule_of_time_is_named(changes, energy, rule, message):
    plan = [Route("c1", list(energy), energy)]
    (violation,) = evaluate(worked_case(**changes), plan).violations
    assert violation.rule == rule
    assert message in violation.message
    counted = evaluate(worked_case(objective="deaths", **changes), plan)
    assert (counted.feasible, counted.value) == ((True, 1) if rule == "deadline" else (False, 0))


@pytest.mark.parametrize(("late", "is_feasible"), [(2.3e-4, True), (2.5e-4, False)])
def test_times_hold_within_a_millionth_and_the_energy_tolerances_time(late, is_feasible):
    """That is 1e-6 × 107 s, and a millionth of the demand of 264 at a power of 2."""
    plan = [Route("c1", ["b", "c"], {"b": 34, "c": 10})]
    home = evaluate(worked_case(), plan).routes[0].seconds
    assert evaluate(worked_case(period=home - late), plan).feasible == is_feasible


def test_a_list_saves_all_that_it_can():
    """c comes first, so b is dead on arrival, and gets no more than the others."""
    result = scored(worked_case(objective="deaths"), [C, B])
    assert (result.status, result.dead) == ("feasible", ("b",))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: worked_case(power=0.2), "sensor b would drain while it is charged"),
        (lambda: worked_case().replace(rules=Rules(travel="star")), "star travel has no path"),
        (lambda: yard(objective="makespan", rules=Rules.printed()), "has no makespan"),
        (lambda: worked_case(speed=0), "speed must be"),
        (lambda: worked_case(sped=1), "did you mean 'speed'"),
        (lambda: worked_case(objective="death"), "did you mean 'deaths'"),
    ],
)
def test_contradictory_timing_is_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_timed_instances_and_results_come_back_whole(tmp_path):
    instance = generate(
        5, 2, rates=(0, 0.1), one_way=True, objective="deaths", horizon=900, theta=0
    )
    result = scored(instance, [0, 1], [2])
    write(instance, tmp_path / "net.json")
    write(result, tmp_path / "plan.json")
    assert read(tmp_path / "net.json") == instance == pickle.loads(pickle.dumps(instance))
    assert read_result(tmp_path / "plan.json").to_dict() == result.to_dict()
    assert len(json.loads((tmp_path / "plan.json").read_text())["routes"][0]["arrivals"]) == 2


@pytest.mark.parametrize(
    ("instance", "optimum"),
    [each for each in reference_values("timed-optima") if len(each[0].sensors) <= 7],
)
def test_the_oracle_agrees_with_the_reference_optima(instance, optimum):
    assert timed_solution(instance)[0] == reference(instance, optimum)


@pytest.mark.parametrize("first", range(0, 100, 20))
def test_the_optimal_paths_get_amounts_that_reach_the_optimum(first):
    for instance in map(timed_instance, range(first, first + 20)):
        optimum, paths = timed_solution(instance)
        if paths:
            result = scored(instance, *paths)
            assert (result.status, result.value) == ("feasible", pytest.approx(optimum, rel=1e-6))
            assert are_allowed(Scaled.of(instance), paths)
