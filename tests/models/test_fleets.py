"""Every method on chargers that differ, open routes and durations."""

import random
from dataclasses import replace

import pytest

from ceem_mc import Charger, Instance, Sensor, Timing, evaluate, generate, scorer, solve
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.problem.amounts import plan_from_paths
from ceem_mc.problem.scaled import Scaled
from ceem_mc.problem.walks import are_allowed

import cramped
import fleets
import timed

REFERENCES = reference_values("fleet-optima")


@pytest.mark.parametrize(("instance", "optimum"), REFERENCES, ids=[i.name for i, _ in REFERENCES])
def test_reference_optima(instance, optimum):
    result = solve(instance, "routes", timed.PATIENCE, threads=1, search=False)
    assert (result.status, result.value) == ("optimal", timed.reference(instance, optimum))


def test_the_search_finds_the_reference_optima():
    found = [solve(each, "search", 1e6, iterations=20_000).value for each, _ in REFERENCES]
    wanted = [timed.reference(*each) for each in REFERENCES]
    assert sum(value == optimum for value, optimum in zip(found, wanted, strict=True)) >= 48


@pytest.mark.parametrize("seed", range(45))
def test_proofs_bounds_and_pricing_agree_with_enumeration(seed):
    assert fleets.disagreements(seed) == {}


@pytest.mark.parametrize("method", ["linearized", "minlp"])
@pytest.mark.parametrize("seed", range(12))
def test_the_other_formulations_agree_too(method, seed):
    instance = fleets.fleet_instance(100 + seed, sensors=4)
    assert timed.fault_of(instance, solve(instance, method, timed.PATIENCE)) is None


@pytest.mark.parametrize("seed", range(2))
def test_each_part_of_routes_keeps_the_optimum(seed):
    assert cramped.fleet_faults(seed) == {}


@pytest.mark.parametrize("setting", ["splits on the fleet", "splits on the fleet in a pool"])
@pytest.mark.parametrize("seed", range(4))
def test_splits_on_how_many_chargers_leave_keep_the_optimum(seed, setting):
    """Dear launches make the LP send out parts of chargers. The dynamic programme is the judge."""
    instance = generate(9, 4, seed, theta=0, e_low=50, stations="centre", objective="travel")
    kinds = [(0.3, 100), (0.3, 100), (0.45, 170), (0.8, 330)]
    chargers = [
        replace(charger, e_max=share * instance.demand, launch=launch)
        for charger, (share, launch) in zip(instance.chargers, kinds, strict=True)
    ]
    instance = instance.replace(chargers=chargers)
    bracket = cramped.solved(instance, setting, cold=True)
    assert bracket.closed
    assert bracket.value_at(bracket.lowest_cost) == pytest.approx(solve(instance, "exact").value)


@pytest.mark.parametrize("seed", range(60))
def test_the_scorer_agrees_with_the_evaluator(seed):
    instance, rng = fleets.fleet_instance(seed), random.Random(seed)
    score, scaled = scorer(instance), Scaled.of(instance)
    for _ in range(15):
        paths = [[] for _ in instance.chargers]
        for sensor in rng.sample(range(scaled.sensors), scaled.sensors):
            rng.choice([*paths, *paths, []]).append(sensor)
        value, shortfall = score(paths)
        result = evaluate(instance, plan_from_paths(scaled, paths))
        assert (shortfall == 0) == result.feasible == are_allowed(scaled, paths)
        assert not result.feasible or value == pytest.approx(result.value, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_baselines_keep_each_chargers_limits_and_repair_does_the_rest(seed, ticking):
    instance = fleets.fleet_instance(seed)
    for method in ("nearest-job-next", "earliest-deadline-first"):
        rules = {each.rule for each in solve(instance, method).violations}
        assert rules <= {"floor", "rescue", "deadline", "empty"}
    ticking(1e-3)
    has_plan = timed.timed_solution(instance)[0] is not None
    assert solve(instance, "nearest-job-next+repair", 2).feasible == has_plan


def line(*chargers, **settings):
    """Rescues of 40 at 10, 20 and 30 from the station."""
    sensors = [Sensor(f"s{i}", 10 * i, 0, 40, 0) for i in (1, 2, 3)]
    settings = {"e_max": 200, "e_low": 40, "alpha": 1, "objective": "travel"} | settings
    return Instance(sensors=sensors, chargers=chargers, **settings)


@pytest.mark.parametrize("method", ["exact", "routes", "search", "pyvrp"])
@pytest.mark.parametrize(("launch", "value", "leave"), [(50, 110, 1), (100, 126, 3)])
def test_a_larger_fleet_than_is_needed_gives_the_cheapest(method, launch, value, leave, ticking):
    """A van goes 60. Three drones go 120, at 2 a launch."""
    drones = [Charger(f"d{j}", 0, 0, e_max=40, launch=2) for j in range(120)]
    instance = line(Charger("van", 0, 0, launch=launch), *drones[: 4 if method == "pyvrp" else 120])
    ticking(1e-3)
    result = solve(instance, method, 20 if method in ("exact", "routes") else 2, threads=1)
    assert result.value == pytest.approx(value)
    assert sum(bool(route.path) for route in result.routes) == leave


@pytest.mark.parametrize("method", ["ring", "eight"])
def test_the_papers_heuristics_take_each_chargers_own_energy(method):
    """With no rescues, the reserve is the launch alone."""
    instance = generate(30, 2, 1, theta=0, e_low=0)
    first, second = instance.chargers
    chargers = [replace(first, e_max=30), replace(second, e_max=70, launch=5)]
    result = solve(instance.replace(chargers=chargers), method)
    assert [sum(route.energy.values()) for route in result.routes] == pytest.approx([30, 65])


VAN, DRONE = Charger("van", 0, 0), Charger("drone", 0, 0, range=50)


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (line(DRONE), "a round trip to sensor s3 is 60 long, but the range is 50"),
        (
            line(replace(VAN, period=55), DRONE),
            "a round trip to rescue sensor s3 takes at least 60 s, but the period of charger van "
            "is 55 s; a round trip to sensor s3 is 60 long, but the range of charger drone is 50",
        ),
        (
            line(replace(VAN, e_max=39), replace(DRONE, range=29, returns=False)),
            "rescuing sensor s3 takes 40 of charging, but charger van holds e_max = 39; "
            "a trip to sensor s3 is 30 long, but the range of charger drone is 29",
        ),
        (
            line(replace(VAN, e_max=70), replace(DRONE, e_max=45)),
            "need 120 to reach e_low, but the chargers hold Σ e_max = 115",
        ),
        (
            line(VAN, replace(DRONE, range=19), theta=0.1),
            "the floor makes charger drone work, but no sensor with room is within its range of 19",
        ),
        (
            line(replace(VAN, e_max=40), replace(DRONE, range=39)),
            "covers every rescue, keeps drone within the range of 39 and keeps each charger within "
            "its e_max (van 40, drone 200). --no-rescue allows a plan. A longer range for drone "
            "allows a plan. More energy (e_max) allows a plan",
        ),
        (
            line(replace(VAN, power=1, period=100), replace(DRONE, range=39), timing=Timing()),
            "has van home within the period of 100 s and keeps drone within the range of 39",
        ),
    ],
)
def test_infeasible_names_the_charger_and_the_limit(instance, cause, ticking):
    ticking(1e-6)
    result = solve(instance, "exact", threads=1)
    assert (result.status, timed.timed_solution(instance)[0]) == ("infeasible", None)
    assert cause in result.message
