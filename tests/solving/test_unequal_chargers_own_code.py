"""A user's heuristics and models, with chargers that differ, open routes and durations."""

from pathlib import Path

import highspy
import pytest

import ceem_mc
from ceem_mc import Charger, Plan, Route, Sensor, read, solve, validate
from ceem_mc.solving.naming import repairs
from ceem_mc.starter.heuristic import plan as starter
from ceem_mc.validation import cases
from ceem_mc.validation.shrinking import shrink

from support import yard

SAVED = Path(__file__).parents[1] / "saved"
TOURS = {"travel": "tour"}
# The van spends 60 on s2, and the drone 30 on s1. On the roads there is no way back from s2, so the
# van spends 50 on s1, and the drone has 2 s of its period left for s2.
OPTIMA = {"instance-4.json": 90 / (90 + 31 + 2.5), "instance-4-durations.json": 60 / (60 + 27 + 3)}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_starter_finds_the_optimum(name):
    result = solve(read(SAVED / name), starter, 200)
    assert result.feasible
    assert result.value == pytest.approx(OPTIMA[name])


@pytest.mark.parametrize("name", OPTIMA)
def test_a_model_is_built_solved_and_exported(name, tmp_path):
    instance = read(SAVED / name).replace(theta=0.3)
    result = ceem_mc.solve_model(ceem_mc.build_model(instance))
    assert (result.status, result.value) == ("optimal", pytest.approx(OPTIMA[name], rel=1e-5))
    ceem_mc.export(instance, tmp_path / "model.lp")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "model.lp"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(OPTIMA[name], rel=1e-4)


def test_a_heuristic_that_ignores_the_range_fails_only_on_a_fleet(monkeypatch):
    def all_on_the_first(instance):
        return [range(len(instance.sensors)), *[[]] * (len(instance.chargers) - 1)]

    sensors = [Sensor("near", 3, 4, 50, 10), Sensor("far", 30, 40, 50, 30)]
    wide = [yard(name=f"wide-{number}", sensors=sensors, theta=0) for number in range(6)]
    monkeypatch.setattr(cases, "awkward_cases", lambda: wide)
    assert validate(all_on_the_first, cases=0, time_limit=200).passed
    (finding,) = validate(all_on_the_first, cases=0, time_limit=200, fleet=True).findings
    assert finding.kind == "breaks-range"
    assert list(finding.instance.chargers[0].own) == ["range"]
    assert "instance.arrays().range" in finding.cure
    assert "The example has a charger's own `range`" in finding.cure


def test_fleets_draw_every_key_but_those_that_are_fixed():
    def drawn(fixed):
        timed = (cases.in_time(each, fixed, 0) for each in cases.trial_cases(32, 0, TOURS))
        fleets = [cases.in_fleet(each, fixed, 0) for each in timed]
        keys = {key for each in fleets for charger in each.chargers for key in charger.own}
        return keys | {"durations" for each in fleets if each.durations}

    untimed = {"e_max", "beta", "range", "launch", "returns"}
    assert drawn({}) == untimed | {"speed", "power", "period", "durations"}
    assert drawn({"speed": 2, "power": 5}) == untimed | {"period"}


def test_shrinking_keeps_durations_with_their_sites():
    def drone_takes_7_s_to_s2(instance):
        ids = [site.id for site in (*instance.sensors, *instance.chargers)]
        has_leg = instance.durations and {"drone", "s2"} <= set(ids)
        return bool(has_leg) and instance.durations[ids.index("drone")][ids.index("s2")] == 7

    small = shrink(read(SAVED / "instance-4-durations.json"), drone_takes_7_s_to_s2, 100)
    assert (small.chargers, small.durations) == ((Charger("drone", 0, 0),), ((0, None), (7, 0)))


def test_repair_counts_no_leg_home_on_an_open_route():
    plan = Plan([Route("van", ["s1"], {}), Route("drone", ["s2"], {})])
    assert list(repairs._legs(read(SAVED / "instance-4.json"), plan).values()) == [2, 1]
