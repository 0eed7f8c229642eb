import pickle
import random

import numpy as np
import pytest

from ceem_mc import Charger, InputError, Rules, Sensor, scorer, solve

from edges import edge_instance
from support import random_instance, yard

# A 3-4-5 triangle with the first station at its right angle.
TRIANGLE = yard(
    sensors=[Sensor("a", 3, 0, 50, 10), Sensor("b", 0, 4, 50, 30)],
    chargers=[Charger("c1", 0, 0), Charger("c2", 3, 4)],
    theta=0.3,
)


def test_arrays_are_in_the_users_units_and_read_only():
    arrays = TRIANGLE.replace(beta=7, durations=[[0] * 4] * 4).arrays()
    assert (arrays.most.tolist(), arrays.least.tolist()) == ([50, 25], [6.25, 0])
    assert arrays.required.tolist() == [True, False]
    assert arrays.distance[0].tolist() == [0, 5, 3, 4]
    assert arrays.station_xy.tolist() == [[0, 0], [3, 4]]
    assert not any(
        value.flags.writeable
        for value in (
            getattr(arrays, name) for name in dir(arrays) if name[0] != "_" and name != "of"
        )
    )
    assert not TRIANGLE.replace(rules=Rules(rescue=False)).arrays().least.any()


def test_arrays_do_not_travel_with_an_instance():
    before = pickle.dumps(instance := TRIANGLE.replace())
    assert instance.arrays().distance is instance.arrays().distance
    assert pickle.dumps(instance) == before


@pytest.mark.parametrize(
    ("routes", "efficiency", "shortfall"),
    [
        ([[0], [1]], 75 / 87, 5),
        ([[0, 1], []], 75 / 87, 30),
        ([np.array([1]), ()], 25 / 33, 5 + 30 + 6.25),
        ([[0], [0]], 100 / 114, 50),
        ([[], []], 0, 66.25),
    ],
)
def test_scores_worked_by_hand(routes, efficiency, shortfall):
    assert scorer(TRIANGLE)(routes) == pytest.approx((efficiency, shortfall))


@pytest.mark.parametrize("make", [random_instance, edge_instance])
def test_the_scorer_agrees_with_the_evaluator(make):
    for seed in range(160):
        instance, rng = make(seed), random.Random(seed)
        score, n = scorer(instance), len(instance.sensors)
        for _ in range(4):
            routes = [[] for _ in instance.chargers]
            for sensor in rng.sample(range(n), n):
                rng.choice([*routes, *routes, []]).extend([sensor] * rng.choice([1, 1, 1, 2]))
            efficiency, shortfall = score(routes)
            result = solve(instance, lambda _, routes: routes, routes=routes)
            assert efficiency == pytest.approx(result.efficiency, abs=1e-9)
            # Within its tolerance, the evaluator is the more lenient.
            assert (
                result.feasible == (shortfall == 0)
                or shortfall < 3e-6 * instance.e_max * result.feasible
            )


@pytest.mark.parametrize(
    ("routes", "cause"),
    [
        ([[2], []], "no sensor 2"),
        ([[-1], []], "no sensor -1"),
        ([[0]], "2 lists"),
        ([["a"], []], "indices"),
        (7, "indices"),
    ],
)
def test_faulty_routes_are_named(routes, cause):
    with pytest.raises(InputError, match=cause):
        scorer(TRIANGLE)(routes)
