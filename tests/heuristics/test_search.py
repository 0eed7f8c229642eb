import math

import pytest

from ceem_mc import Charger, Rules, Sensor, evaluate, generate, solve
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.ground.deadline import Deadline
from ceem_mc.heuristics.search import kernels
from ceem_mc.heuristics.search.annealing import Lane
from ceem_mc.heuristics.search.parts import part_of
from ceem_mc.heuristics.search.state import Neighbourhood
from ceem_mc.models.routes.master.recombination import recombined
from ceem_mc.problem.amounts import plan_from_paths
from ceem_mc.problem.objective import just_below
from ceem_mc.problem.scaled import Scaled
from ceem_mc.validation.cases import awkward_cases

from support import costly_floor, enumerated_optimum, random_instance, yard


@pytest.mark.parametrize(("instance", "optimum"), reference_values("optima"))
def test_search_finds_the_reference_optima(instance, optimum):
    result = solve(instance, "search", iterations=100_000)
    assert result.efficiency == pytest.approx(optimum, abs=1e-9)
    assert result.feasible == (optimum is not None)


@pytest.mark.parametrize("instance", awkward_cases(), ids=lambda instance: instance.name)
def test_search_survives_awkward_instances(instance):
    result = solve(instance, "search", iterations=30_000)
    assert result.efficiency == pytest.approx(enumerated_optimum(instance))


@pytest.mark.parametrize("seed", range(16))
def test_running_totals_match_a_full_recount(seed):
    instance = random_instance(seed, sensors=70, chargers=4).replace(theta=0.3)
    scaled = Scaled.of(instance)
    lane = Lane(scaled, Neighbourhood.of(scaled), [seed])
    lane.start_from([[]] * 4, Deadline(), fill=True)
    for heat in (5, 1, 0.1):
        kernels.anneal(lane.state, 3000, heat * lane.leg, lane.leg)
        lane.steer_penalties(0)
        tracked = lane.run["length"], lane.run["spend"]
        kernels.refresh(lane.state)
        assert (lane.run["length"], lane.run["spend"]) == pytest.approx(tracked)
    lane.cool(1, math.inf, lambda: lane.moves / 20_000, lambda lane: None)
    found = lane.best()
    result = evaluate(instance, plan_from_paths(scaled, found.paths))
    assert result.feasible
    assert result.efficiency == pytest.approx(1 / (1 + found.cost))


def test_stations_that_coincide_leave_room_for_sensors_among_the_neighbours():
    sensors = [Sensor(f"s{x}", x, 0, 10, 0) for x in (1, 100, 200)]
    instance = yard(sensors=sensors, chargers=[Charger(f"c{j}", 0, 0) for j in range(60)])
    assert Neighbourhood.of(Scaled.of(instance)).near[0].tolist() == [0, 3, 1, 2]


@pytest.mark.parametrize("seed", range(12))
def test_a_cooling_of_a_part_leaves_the_other_routes_alone(seed):
    instance = generate(120, 6, seed, theta=0.3, rules=Rules(travel=("tour", "star")[seed % 2]))
    scaled = Scaled.of(instance)
    lane = Lane(scaled, Neighbourhood.of(scaled), [seed])
    lane.start_from([[]] * 6, Deadline(), fill=True)
    before = lane.cool(5, math.inf, lambda: lane.moves / 20_000, lambda lane: None)[-1]
    lane.start_from(before.paths, Deadline(), fill=False)
    lane.state = part_of(lane.state, scaled, 1, lane.rng)
    after = lane.cool(12, math.inf, lambda: lane.moves / 10_000 - 2, lambda lane: None)[-1]
    others = [j for j in range(6) if 120 + j not in lane.state.stations]
    assert len(others) in (3, 4)
    assert [after.paths[j] for j in others] == [before.paths[j] for j in others]
    result = evaluate(instance, plan_from_paths(scaled, after.paths))
    assert result.feasible
    assert result.efficiency == pytest.approx(1 / (1 + after.cost))


def test_penalties_fall_while_the_plan_is_feasible_and_the_best():
    scaled = Scaled.of(generate(30, 2, theta=0))
    lane = Lane(scaled, Neighbourhood.of(scaled), [0])
    lane.start_from([[]] * 2, Deadline(), fill=True)
    best = lane.cool(5, math.inf, lambda: lane.moves / 20_000, lambda lane: None)[-1]
    lane.start_from(best.paths, Deadline(), fill=False)
    lane.state.routes["penalty"] = lane.first_penalty
    lane.steer_penalties(0.1)
    assert (lane.state.routes["penalty"] < lane.first_penalty).all()


def test_an_overload_cannot_escape_its_penalty_through_idle_chargers():
    drawn = generate(150, 50, stations="centre", theta=0, e_low=50, objective="travel")
    far_away = [Charger(each.id, 3000, 0) for each in drawn.chargers]
    instance = drawn.replace(chargers=far_away, e_max=drawn.demand / 25)
    assert solve(instance, "search", iterations=20_000).feasible


@pytest.mark.parametrize(
    ("cost", "share", "expected"), [(10, 0.1, 9), (-10, 0.1, -11), (10, -0.1, 11), (-10, -0.1, -9)]
)
def test_a_negative_share_gives_a_worse_cost(cost, share, expected):
    assert just_below(cost, share) == pytest.approx(expected)


def test_a_seed_with_an_iteration_limit_repeats_on_any_number_of_threads():
    instance = generate(150, 4, 2)
    first, again, other = (
        solve(instance, "search", limit, seed, iterations=20_000, threads=threads).plan
        for limit, seed, threads in ((None, 1, 2), (600, 1, 1), (None, 2, 2))
    )
    assert first == again != other


def test_points_on_a_circle_are_toured_in_order():
    angles = [math.tau * (37 * step % 100) / 100 for step in range(1, 100)]
    circle = [Sensor(f"s{a}", 100 * math.cos(a) - 100, 100 * math.sin(a), 1, 0) for a in angles]
    result = solve(yard(sensors=circle, e_low=1, e_max=200), "search", iterations=50_000)
    assert result.moving_energy == pytest.approx(100 * 200 * math.sin(math.pi / 100))


@pytest.mark.parametrize("seed", range(4))
def test_a_few_batches_are_enough_to_meet_a_costly_floor(seed):
    assert solve(costly_floor(), "search", iterations=1000, seed=seed).feasible


def test_recombination_takes_the_better_route_at_each_station():
    """Each station has a unit square of its own. One plan crosses the first, one the second."""
    corners = [(1, 0), (1, 1), (0, 1)]
    sensors = [Sensor(f"s{x}{y}{at}", at + x, y, 1, 0) for at in (0, 50) for x, y in corners]
    chargers = [Charger("west", 0, 0), Charger("east", 50, 0)]
    scaled = Scaled.of(yard(sensors=sensors, chargers=chargers, e_low=1, theta=0))
    plans = [[[0, 2, 1], [3, 4, 5]], [[0, 1, 2], [4, 3, 5]]]
    assert recombined(scaled, plans, Deadline()) == [[0, 1, 2], [3, 4, 5]]


def test_a_seed_repeats_through_reheats_and_recombination():
    instance = generate(120, 6, 3)
    first, again = (solve(instance, "search", iterations=130_000, threads=t).plan for t in (1, 2))
    assert first == again


@pytest.mark.parametrize("layout", ["uniform", "clustered"])
def test_a_vast_field_with_a_floor_gets_a_feasible_plan_at_once(layout):
    assert solve(generate(12_000, 120, layout=layout), "search", iterations=1).feasible


@pytest.mark.parametrize("seed", [0, 1])
def test_a_short_search_improves_the_first_plan_of_a_vast_field(seed):
    instance = generate(20_000, 400, seed)
    first, later = (solve(instance, "search", 600, iterations=moves) for moves in (1, 40_000))
    assert later.feasible
    assert later.efficiency > first.efficiency + 0.02
