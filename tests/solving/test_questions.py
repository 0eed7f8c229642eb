import json

import fronts
import pytest

import ceem_mc
from ceem_mc import InputError, Sensor, front, sweep

from support import yard

# "near" is 1 away and "far" is 10. Each takes 25.
PAIR = yard(sensors=[Sensor("near", 1, 0, 50, 30), Sensor("far", 10, 0, 50, 30)], theta=0)


@pytest.mark.parametrize("seed", range(24))
def test_the_front_of_deaths_and_travel_is_that_of_enumeration(seed):
    assert fronts.disagreement(seed) == ""


def test_a_front_of_two_amounts_runs_from_the_best_in_the_first(tmp_path):
    results = front(PAIR, "charge", "travel", points=3, plot=tmp_path / "front.png")
    points = [(r.charging_energy, r.moving_energy, r.status) for r in results]
    assert points == [(pytest.approx(50), 20, "optimal"), (pytest.approx(25), 2, "optimal")]
    assert (tmp_path / "front.png").stat().st_size > 5000


def test_a_front_without_a_plan_says_why():
    (result,) = front(PAIR.replace(theta=1), "travel", "makespan")
    assert result.status == "infeasible"


def test_deaths_trade_against_the_charge_in_the_pyomo_model():
    instance = fronts.instance_for(1)
    results = front(instance, "deaths", "charge")
    assert len(results[0].dead) == ceem_mc.solve(instance).value
    assert {each.status for each in results} == {"optimal"}


def test_a_sweep_gives_each_optimum_in_order(tmp_path):
    results = sweep(PAIR, e_max=[100, 10, 20], plot=tmp_path / "sweep.svg")
    assert [r.value for r in results] == pytest.approx([25 / 27, 10 / 12, 20 / 22])
    assert [r.options["e_max"] for r in results] == [100, 10, 20]
    assert (tmp_path / "sweep.svg").exists()


def test_further_chargers_are_copies():
    instance = PAIR.replace(e_max=20, objective="charge")
    results = sweep(instance, chargers=range(1, 4))
    assert [r.value for r in results] == pytest.approx([20, 40, 40])
    assert [route.charger for route in results[1].routes] == ["c1", "c1#2"]
    by_road = instance.replace(
        distances=[[0, 9, 1], [9, 0, 12], [1, 12, 0]], objective="travel", theta=0.5
    )
    assert [r.value for r in sweep(by_road, chargers=[1, 2])] == pytest.approx([2, 22])


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: sweep(PAIR), "one parameter"),
        (lambda: sweep(PAIR, emax=[1]), "e_max"),
        (lambda: sweep(PAIR, theta=0.5), "a list"),
        (lambda: sweep(PAIR, theta=[]), "number of values"),
        (lambda: sweep(PAIR, theta=[0.5, 2]), "theta"),
        (lambda: sweep(PAIR, theta=[0], plot="x.doc"), "ending"),
        (lambda: front(PAIR, "travel", "travel"), "two different"),
        (lambda: front(PAIR, "travel", "cost"), "objective"),
    ],
)
def test_a_bad_question_is_refused(ask, cause):
    with pytest.raises(InputError, match=cause):
        ask()


def test_each_is_a_command(command, tmp_path):
    ceem_mc.write(PAIR, file := tmp_path / "pair.json")
    status, shown, _ = command(f"sweep {file} theta=0,1")
    assert (status, shown.splitlines()[0]) == (0, "theta 0: optimal: efficiency 0.925926")
    assert shown.splitlines()[1].startswith("theta 1: infeasible")
    assert command(f"front {file} travel charge")[1].splitlines() == [
        "travel 2, charge 25: proven",
        "travel 20, charge 50: proven",
    ]
    assert len(json.loads(command(f"front {file} travel charge --json")[1])["results"]) == 2
