"""The search for schedules, their repair and their scorer, each against the evaluator."""

import math
import random

import numpy as np
import pytest

import ceem_mc
from ceem_mc import InputError, Plan, Route, Stop, evaluate, solve
from ceem_mc.benchmarks import standard_set
from ceem_mc.ground.deadline import Deadline
from ceem_mc.heuristics.schedules.search import Quest, _Lane
from ceem_mc.problem.network import Network

from schedules import random_schedule, tiny_instance
from support import worked_schedule_case


def shipped(sensors, kind):
    return standard_set([sensors], [kind], "continuous-1")[0]


@pytest.mark.parametrize("seed", range(87))
def test_the_evaluator_finds_what_the_search_thinks_it_has(seed):
    """A schedule that it refuses would be dropped without a word."""
    instance, shown = tiny_instance(seed), []
    ideal, worst = (0, math.inf) if instance.objective == "deaths" else (instance.horizon, 0)
    settings = Network.of(instance), Deadline(), lambda: ideal, lambda: worst, shown.append
    lane = _Lane(Quest(instance, *settings, iterations=5_000), np.random.default_rng(seed)).run()
    result = evaluate(instance, lane.plan())
    assert all(evaluate(instance, plan).feasible for plan in [*shown, result])
    assert result.value == pytest.approx(lane.value) or (
        instance.objective == "lifetime" and result.value > lane.value
    )


def test_a_charger_waits_to_save_the_worked_sensor():
    """A battery of 100 must be brought twice, and the second has no room at once."""
    result = solve(worked_schedule_case())
    assert (result.status, result.value) == ("optimal", 0)
    assert None in [stop.at for stop in result.routes[0].stops[1:]]


def test_a_seed_repeats_under_a_number_of_moves():
    instance, _ = shipped(200, "spread-deaths")
    first, again, other = (solve(instance, "search", None, s, iterations=20_000) for s in (1, 1, 2))
    assert first.plan == again.plan != other.plan
    assert first.value_bound is None


@pytest.mark.parametrize("kind", ["compact-deaths", "remote-lifetime"])
def test_no_start_is_lost_and_every_baseline_is_beaten(kind):
    instance, known = shipped(100, kind)
    sense = 1 if instance.objective == "lifetime" else -1
    begun = solve(instance, "search", start=known, iterations=1)
    assert sense * begun.value >= sense * known.value - 1e-6
    found = solve(instance, "search", iterations=20_000)
    for rule in ("nearest-job-next", "earliest-deadline-first", "fewest-starved"):
        assert sense * found.value > sense * solve(instance, rule).value


def test_a_horizon_that_takes_too_many_stops_is_refused():
    with pytest.raises(InputError, match="beyond the limit of 300,000"):
        solve(worked_schedule_case().with_timing(horizon=1e10))


@pytest.mark.parametrize("seed", range(87))
def test_repair_mends_any_schedule_and_leaves_a_sound_one_alone(seed):
    instance = tiny_instance(seed)
    plan = random_schedule(instance, seed)
    before = evaluate(instance, plan)
    choice = ceem_mc.solving.naming.choice.Choice.of(lambda _: plan)
    result = solve(instance, type(choice)(choice.name, choice.base, repair=True))
    assert result.feasible
    assert result.repair.feasible_before == before.feasible
    assert not before.feasible or result.plan == before.plan


def test_repair_puts_in_the_refill_that_a_budget_lacks():
    """The first sensor takes all but the way home, so the second is out of reach from there."""
    case = worked_schedule_case()
    far = ceem_mc.Sensor("s2", -30, -40, 100, 90, rate=0.1)
    case = case.replace(
        sensors=[*case.sensors, far], e_max=150, rules=ceem_mc.Rules(travel_in_budget=True)
    )
    mended = solve(case, "program(command='echo PLAN 0 1')+repair")
    assert [stop.at for stop in mended.routes[0].stops] == ["s1", None, "s2"]
    assert evaluate(case, Plan([Route("c1", stops=[Stop("s1"), Stop("s2")])])).status == "violating"


@pytest.mark.parametrize("seed", range(87))
def test_the_scorer_agrees_with_the_evaluator(seed):
    instance, rng = tiny_instance(seed), random.Random(seed)
    score, count = ceem_mc.scorer(instance), len(instance.sensors)
    for _ in range(5):
        lists = [
            [rng.randint(0, count) for _ in range(rng.randint(0, 6))] for _ in instance.chargers
        ]
        (value, shortfall), result = score(lists), solve(instance, lambda _, own=lists: own)
        assert shortfall > 0 or result.feasible
        assert shortfall > 0 or value == pytest.approx(result.value)
        # Only the scorer minds a charger that comes to a busy sensor with nothing to give.
        assert not (shortfall and result.feasible and len(instance.chargers) == 1)


@pytest.mark.parametrize("lists", [[[2]], [[-1]], [[0], [0]], [["s1"]], [[0.5]], [0], None])
def test_the_scorer_refuses_what_is_no_schedule(lists):
    with pytest.raises(InputError, match="indices"):
        ceem_mc.scorer(worked_schedule_case())(lists)


@pytest.mark.parametrize(
    "answer",
    [
        [[0, 1, 0]],
        [["s1", None, "s1"]],
        {"c1": [0, None, Stop("s1")]},
        [[{"at": "s1"}, 1, 0]],
        [np.array([0, 1, 0])],
    ],
    ids=repr,
)
def test_a_function_may_give_indices_ids_or_stops(answer):
    """It leaves at 97.5 s, is back at 197.5 s, and finds room for 10."""
    stops = solve(worked_schedule_case(), lambda _: answer).routes[0].stops
    assert [(s.at, s.arrival) for s in stops] == [("s1", 50), (None, 147.5), ("s1", 197.5)]
    assert stops[2].energy == pytest.approx(10.5)
