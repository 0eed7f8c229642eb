import pytest

from ceem_mc import Charger, Plan, Route, Rules, Sensor, evaluate, generate, solve
from ceem_mc.ground.deadline import Deadline
from ceem_mc.heuristics.repair import repair
from ceem_mc.problem.scaled import Scaled

from support import enumerated_optimum, random_instance, yard

LINE = yard(
    sensors=[Sensor("a", 1, 0, 50, 30), Sensor("b", 2, 0, 50, 10), Sensor("c", 4, 0, 50, 2)],
    e_max=120,
)


def test_the_greedy_baselines_serve_rescues_first_in_their_own_order():
    nearest, lowest = solve(LINE, "nearest-job-next"), solve(LINE, "lowest-energy-first")
    assert nearest.routes[0].path == ("b", "c", "a")
    assert lowest.routes[0].path == ("c", "b", "a")
    assert dict(lowest.routes[0].energy) == pytest.approx({"c": 60, "b": 50, "a": 10})


@pytest.mark.parametrize("name", ["nearest-job-next", "lowest-energy-first"])
def test_the_greedy_baselines_keep_the_budget_under_every_rule_set(name):
    for seed in range(48):
        violations = solve(random_instance(seed, sensors=12), name).violations
        assert {violation.rule for violation in violations} <= {"floor", "rescue", "empty"}


@pytest.mark.parametrize("rules", [Rules(), Rules(travel="star"), Rules(travel_in_budget=True)])
def test_pyvrp_finds_the_optimum_where_it_can_express_the_rules(rules, ticking):
    ticking(1.0)
    instance = generate(6, 2, 4, theta=0, e_max=1000, rules=rules)
    result = solve(instance, "pyvrp", 3000)
    assert result.efficiency == pytest.approx(enumerated_optimum(instance), abs=1e-4)


def test_pyvrp_says_what_it_cannot_express():
    assert "floor" in solve(yard(), "pyvrp", 0.1).notes[0]


def test_repair_changes_only_amounts_when_that_is_enough():
    """The floor is 60, and each amount rises by an eleventh of its room."""
    plan = Plan([Route("c1", ["c", "b", "c"], {"c": 33, "b": 22})])
    (route,) = repair(Scaled.of(LINE), plan, Deadline()).routes
    assert route.path == ("c", "b", "c")
    assert dict(route.energy) == pytest.approx({"c": 33 + 27 / 11, "b": 22 + 28 / 11})


def test_repair_moves_the_one_sensor_that_is_enough():
    instance = LINE.replace(chargers=[Charger("c1", 0, 0), Charger("c2", 5, 0)])
    plan = Plan([Route("c1", ["a", "b", "c"], {"a": 10, "b": 50, "c": 60}), Route("c2")])
    mended = repair(Scaled.of(instance), plan, Deadline())
    assert [route.path for route in mended.routes] == [("a", "b"), ("c",)]
    assert evaluate(instance, mended).feasible
    assert repair(Scaled.of(instance), mended, Deadline()) is mended


@pytest.mark.parametrize("name", ["ring+repair", "eight+repair"])
@pytest.mark.parametrize("seed", range(32))
def test_repair_succeeds_exactly_when_a_plan_exists(name, seed):
    instance = random_instance(seed)
    assert solve(instance, name).feasible == (enumerated_optimum(instance) is not None)


def test_repair_works_at_the_papers_scale():
    assert solve(generate(400, 8, 1, e_max=2000), "eight+repair", l0=50).feasible
