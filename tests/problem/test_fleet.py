"""The evaluator on chargers that differ, open routes and durations, worked by hand."""

import math
import pickle

import pytest

from ceem_mc import Charger, InputError, Instance, Rules, Sensor, Timing, evaluate
from ceem_mc.formats.own.documents import instance_from

SENSORS = [Sensor("a", 30, 0, 100, 40, rate=1), Sensor("b", 30, 40, 100, 40)]
PLAN = {"routes": [{"charger": "c", "path": ["a", "b"], "energy": {"a": 60, "b": 20}}]}


def triangle(timing=None, settings=None, **own):
    """The legs are 30, 40 and 50."""
    return Instance(
        sensors=SENSORS,
        chargers=[Charger("c", 0, 0, **own), Charger("idle", 0, 0, launch=999)],
        timing=timing,
        **{"e_max": 100, "e_low": 0, "alpha": 1} | (settings or {}),
    )


def broken(instance):
    return [(each.rule, each.amount) for each in evaluate(instance, PLAN).violations]


@pytest.mark.parametrize(
    ("own", "moving"),
    [({}, 120), ({"beta": 2, "launch": 7}, 247), ({"returns": False, "launch": 7}, 77)],
)
def test_moving_has_the_launch_of_those_that_leave(own, moving):
    assert evaluate(triangle(**own), PLAN).moving_energy == moving


def test_a_star_pays_its_launch_once_and_keeps_its_range():
    star = triangle(settings={"rules": Rules(travel="star")}, beta=2, launch=7, range=79)
    assert (evaluate(star, PLAN).moving_energy, broken(star)) == (167, [("range", 1)])


def test_the_budget_the_floor_and_the_range_are_its_own():
    assert broken(triangle(e_max=70, range=100)) == [("budget", 10), ("range", 20)]
    assert broken(triangle(settings={"theta": 0.5}, e_max=200)) == [("floor", 20), ("floor", 50)]
    assert broken(triangle(range=70, returns=False)) == []
    paid = {"rules": Rules(travel_in_budget=True)}
    assert broken(triangle(settings=paid, e_max=200, launch=5)) == [("budget", 5)]


def test_its_own_speed_power_and_period_need_no_timing():
    """15 s to a, 6 s there, 20 s to b, 2 s there, and 25 s home."""
    route = evaluate(triangle(speed=2, power=10, period=60), PLAN).routes[0]
    assert (route.arrivals, route.seconds) == ((15, 41), 68)
    assert broken(triangle(speed=2, power=10, period=60)) == [("period", 8)]
    assert broken(triangle(Timing(period=5), speed=2, power=10, period=43, returns=False)) == []


def test_time_takes_the_quickest_path_and_energy_the_shortest():
    """From the station, a is quicker by way of b. It dies at 40 s."""
    durations = [[0, 9, 1, 1], [5, 0, 3, 3], [90, 36, 0, 0], [90, 36, 0, 0]]
    instance = triangle(Timing(speed=1000, horizon=50), {"durations": durations})
    result = evaluate(instance, PLAN)
    assert (result.routes[0].arrivals, result.routes[0].seconds) == ((41, 50), 53)
    assert (result.moving_energy, result.dead) == (120, ("a",))
    assert instance.arrays().duration[2, 0] == 41


def test_a_leg_with_no_duration_has_no_way():
    durations = [[0, 9, None, None], [None, 0, None, None], [4, 4, 0, 0], [4, 4, 0, 0]]
    assert broken(triangle(settings={"durations": durations})) == [("visit", None)]
    assert broken(triangle(settings={"durations": durations}, returns=False)) == []


def test_a_star_takes_no_time_from_durations():
    star = triangle(settings={"rules": Rules(travel="star"), "durations": [[0] * 4] * 4})
    result = evaluate(star, PLAN)
    assert (result.feasible, result.moving_energy, result.routes[0].seconds) == (True, 80, None)


def test_arrays_have_each_chargers_figures():
    arrays = triangle(Timing(power=5), e_max=70, returns=False).arrays()
    assert (arrays.e_max.tolist(), arrays.power.tolist()) == ([70, 100], [5, 5])
    assert (arrays.range.tolist(), arrays.returns.tolist()) == ([math.inf] * 2, [False, True])
    assert arrays.duration is None


def test_the_keys_survive_json_and_pickling():
    durations = [[0, 1, 2, None], [1, 0, 2, 3], [1, 1, 0, 0], [4, 4, 0, 0]]
    own = {
        "e_max": 1,
        "beta": 2,
        "power": 3,
        "period": 4,
        "range": 0,
        "launch": 6,
        "returns": False,
    }
    instance = triangle(settings={"durations": durations}, **own)
    assert instance.to_dict()["chargers"][0] == {"id": "c", "x": 0, "y": 0, **own}
    assert instance_from(instance.to_dict()) == pickle.loads(pickle.dumps(instance)) == instance


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"e_max": 0}, "charger 'c': e_max"),
        ({"range": -1}, "charger 'c': range"),
        ({"launch": -1}, "charger 'c': launch"),
        ({"returns": "no"}, "returns must be true or false"),
        ({"speed": 2, "settings": {"durations": [[0] * 4] * 4}}, "'c' has its own speed"),
        ({"settings": {"durations": [[0, -1], [1, 0]]}}, r"durations\[0\]\[1\]"),
        ({"settings": {"durations": [[0]]}}, "durations has 1 rows"),
        ({"period": 9, "settings": {"rules": Rules(travel="star")}}, "star travel has no path"),
        ({"power": 1, "timing": Timing(power=9, horizon=50)}, "would drain while it is charged"),
    ],
)
def test_what_cannot_be_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        triangle(**arguments)
