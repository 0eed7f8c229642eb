"""The search, repair, the baselines and the scorer, with time and under each objective."""

import random

import pytest

from ceem_mc import InputError, Plan, Route, Sensor, evaluate, scorer, solve
from ceem_mc.problem.amounts import plan_from_paths
from ceem_mc.problem.scaled import Scaled

from timed import fault_of, timed_instance, timed_solution, worked_case


def test_the_search_finds_nearly_every_small_optimum():
    cases = [each for each in map(timed_instance, range(100)) if timed_solution(each)[1]]
    found = 0
    for instance in cases:
        result = solve(instance, "search", 1e6, iterations=5000, threads=1)
        assert fault_of(instance, result, must_prove=False) is None
        optimum = timed_solution(instance)[0]
        found += result.feasible and result.value == pytest.approx(optimum, rel=2e-6)
    assert found >= 0.95 * len(cases) > 40


def test_of_two_plans_with_no_deaths_the_search_takes_the_more_efficient():
    result = solve(worked_case(objective="deaths"), "search", 1e6, iterations=2000)
    assert (result.value, result.efficiency) == (0, pytest.approx(0.679886, abs=1e-6))


def test_the_scorer_agrees_with_the_evaluator():
    feasible = 0
    for instance in map(timed_instance, range(150)):
        rng, score = random.Random(instance.name), scorer(instance)
        for _ in range(6):
            paths = [[] for _ in instance.chargers]
            for sensor in rng.sample(range(len(instance.sensors)), len(instance.sensors)):
                rng.choice([*paths, *paths, *paths, []]).append(sensor)
            result = evaluate(instance, plan_from_paths(Scaled.of(instance), paths))
            value, shortfall = score(paths)
            assert (shortfall == 0) == result.feasible, (instance.name, paths)
            if result.feasible:
                feasible += 1
                assert value == pytest.approx(result.value, rel=1e-5), (instance.name, paths)
    assert feasible > 100


def test_repair_turns_a_late_route_round():
    def c_first(instance):
        return Plan([Route("c1", ["c", "b"], {"c": 10, "b": 34})])

    assert {each.rule for each in solve(worked_case(), c_first).violations} == {"deadline"}
    mended = solve(worked_case(), "ring+repair")
    assert (mended.status, mended.routes[0].path[0]) == ("feasible", "b")


def test_earliest_deadline_first_passes_over_the_nearer_and_the_lower():
    """The three die at 500 s, 400 s and 50 s."""
    sensors = [
        Sensor("near", 1, 0, 100, 50, rate=0.1),
        Sensor("low", 0, 5, 100, 4, rate=0.01),
        Sensor("quick", 9, 0, 100, 25, rate=0.5),
    ]
    instance = worked_case(horizon=100, power=50).replace(sensors=sensors)
    methods = ("nearest-job-next", "lowest-energy-first", "earliest-deadline-first")
    firsts = [solve(instance, method).routes[0].path[0] for method in methods]
    assert firsts == ["near", "low", "quick"]


@pytest.mark.parametrize(
    "method", ["nearest-job-next", "lowest-energy-first", "earliest-deadline-first"]
)
def test_the_baselines_keep_the_budget_and_the_period(method):
    for instance in map(timed_instance, range(80)):
        broken = {violation.rule for violation in solve(instance, method).violations}
        assert broken <= {"floor", "rescue", "deadline", "empty"}, instance.name


def test_pyvrp_keeps_deadlines_and_refuses_a_makespan(ticking):
    ticking(1e-3)
    result = solve(worked_case(objective="travel", power=20), "pyvrp", 1)
    assert (result.status, result.value) == ("feasible", pytest.approx(85.3732, abs=1e-4))
    with pytest.raises(InputError, match="PyVRP cannot minimise a makespan"):
        solve(worked_case(objective="makespan"), "pyvrp")
