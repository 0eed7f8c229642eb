import dataclasses
import pickle
import random

import pytest

from ceem_mc import Charger, InputError, Rules, Sensor, generate, solve
from ceem_mc.benchmarks import run_study
from ceem_mc.benchmarks.study import Case

from support import yard


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Sensor("s", 0, 0, 50, 51), "above capacity"),
        (lambda: Sensor("s", 0, 0, 50, -1), "must not be negative"),
        (lambda: Sensor("s", float("inf"), 0, 50, 1), "finite"),
        (lambda: Sensor(7, 0, 0, 50, 1), "string"),
        (lambda: yard(alpha=0.9), "alpha must be at least 1"),
        (lambda: yard(beta=0), "beta must be above 0"),
        (lambda: yard(theta=1.1), "theta must be at most 1"),
        (lambda: yard(e_max=True), "must be a number"),
        (lambda: yard(sensors=[]), "no sensors"),
        (lambda: yard(chargers=[Charger("c", 0, 0)] * 2), "'c' is repeated"),
        (lambda: Rules(travel="tuor"), "did you mean 'tour'"),
        (lambda: generate(10**7, 1), "limit of 1,000,000"),
    ],
)
def test_invalid_values_are_named(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_values_are_immutable_and_pickle():
    result = solve(yard(), "nearest-job-next")
    assert pickle.loads(pickle.dumps((yard(), result))) == (yard(), result)
    with pytest.raises(dataclasses.FrozenInstanceError):
        yard().theta = 0
    with pytest.raises(TypeError):
        result.routes[0].energy["s1"] = 0


def test_there_are_sixteen_rule_sets():
    assert len(set(Rules.all())) == 16
    assert Rules.printed() in Rules.all()


def test_the_generator_follows_section_5():
    instance = generate(400, 8, 1)
    assert instance == generate(400, 8, 1) != generate(400, 8, 2)
    assert 95 < max(max(point) for point in instance.points) <= 100
    assert 39 < max(sensor.remaining for sensor in instance.sensors) <= 40
    assert (instance.e_low, instance.alpha, instance.beta, instance.theta) == (15, 1.25, 1, 0.9)
    assert instance.e_max == pytest.approx(0.85 * instance.demand / 8)
    ample = generate(400, 8, 1, e_max=5000)
    assert ample.theta == pytest.approx(0.9 * ample.demand / 40_000)


def test_a_seed_draws_from_pythons_stable_stream():
    stream = random.Random(5)
    first = generate(4, 1, 5).sensors[0]
    assert (first.x, first.y) == (10 * stream.random(), 10 * stream.random())


def test_a_generated_problem_is_the_same_in_any_units():
    spellings = [("2km", "10Wh"), ("2000m", "36kJ"), (2000, 36_000)]
    instances = [generate(4, 1, side=side, capacity=battery) for side, battery in spellings]
    first, *others = (solve(each, "nearest-job-next").efficiency for each in instances)
    assert others == pytest.approx([first, first])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"side": "2km", "period": "8h"}, "times need a speed"),
        ({"side": "2km", "speed": 30}, "speed needs its unit"),
        ({"capacity": "40Wh", "power": 60}, "power needs its unit"),
    ],
)
def test_once_units_are_named_a_pace_needs_them_too(settings, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        generate(4, 1, **settings)
    with pytest.raises(InputError, match=cause):
        run_study(
            {"methods": ["ring"], "grid": {"sensors": 4, "chargers": 1, **settings}}, tmp_path
        )


def test_a_saved_recipe_keeps_its_meaning():
    recipe = {"sensors": 4, "chargers": 1, "side": "2km", "period": "8h", "rules": {}}
    instance = Case("saved", recipe).instance()
    assert (instance.beta, instance.timing.speed) == (1, 1)
