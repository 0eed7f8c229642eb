"""Studies and replays with chargers that differ, open routes and durations."""

from dataclasses import replace
from pathlib import Path

import pytest

from ceem_mc import Charger, InputError, Plan, Route, Sensor, evaluate, read, simulate
from ceem_mc.benchmarks import api, run_study, verify_folder
from ceem_mc.benchmarks.replay.summary import pace_in_words, remarks
from ceem_mc.benchmarks.report.provenance import methods_paragraph
from ceem_mc.benchmarks.running.facts import facts_of
from ceem_mc.problem import auto_theta
from ceem_mc.problem.generator import default_e_max

from support import yard

SAVED = Path(__file__).parents[1] / "saved"
VAN, DRONE = Charger("van", 0, 0), Charger("drone", 0, 0, speed=10, power=5)


def one_each(instance):
    return [[0], [1]]


def pair(*chargers, **changes):
    """Each sensor is 50 away, takes 100, and is empty after 20 s."""
    sensors = [Sensor("s1", 30, 40, 100, 20, rate=1), Sensor("s2", -30, 40, 100, 20, rate=1)]
    return yard(sensors=sensors, chargers=chargers, e_max=1000, theta=0).replace(**changes)


def replay(instance, method=one_each, **settings):
    return simulate(instance, {"mine": method}, **{"period": 200, "rounds": 1} | settings)


def first_round(instance, method=one_each, **settings):
    return replay(instance, method, **settings).methods["mine"].rounds[0]


def test_each_charger_flies_at_its_own_speed_and_power():
    """The drone is there at 5 s, and s2 stores 4 a second for 20 s. The van is there at 50 s."""
    played = replay(pair(VAN, DRONE), speed=1, power=25, period=10)
    life = played.methods["mine"]
    assert [each[:4] for each in life.rounds[0].arrivals] == [
        ("van", "s1", 50, 54),
        ("drone", "s2", 5, 25),
    ]
    assert (life.deaths[0], life.seconds) == (("s1", 20, 50), 104)
    assert life.levels == pytest.approx((80 - 54, 0))
    assert life.deaths[1] == ("s2", pytest.approx(100), 104)
    assert pace_in_words(played) == "move at 1 to 10 and spend 5 to 25 a second while they charge"


def test_a_speed_and_a_power_are_needed_only_for_a_charger_without_its_own():
    with pytest.raises(InputError, match=r"--speed \(.*van has none of its own\), --power"):
        replay(pair(VAN, DRONE))
    played = replay(pair(replace(DRONE, id="twin"), DRONE))
    assert (played.settings["speed"], played.settings["power"]) == (None, None)
    assert played.methods["mine"].rounds[0].home == 30


def test_a_chargers_own_period_is_planned_at_the_pace_of_the_replay():
    """At a speed of 10 it has 12 - 10 s for charging. At a speed of 1 it could not get home."""
    instance = pair(VAN, replace(VAN, id="brief", period=12))
    played = first_round(instance, speed=10, power=25)
    assert played.result.feasible
    assert [each.energy for each in played.arrivals] == pytest.approx([100, 50])


def test_a_plan_beyond_a_range_is_not_flown():
    played = first_round(pair(VAN, replace(DRONE, range=99)), speed=1, power=25)
    assert played.why.startswith("the plan breaks range: drone")


def test_a_charger_that_does_not_return_starts_each_round_at_its_station():
    drone = replace(DRONE, returns=False, launch=7)
    played = replay(pair(VAN, drone), lambda _: [[], [0]], speed=1, power=1, rounds=2)
    first, second = played.methods["mine"].rounds
    assert (first.home, first.moving_energy, second.arrivals[0].arrival) == (25, 57, 205)
    assert "The way back of drone is not counted" in remarks(played)[0]


def test_durations_follow_the_sensors_when_the_dead_are_left_out():
    """s1 is lost in the first round. The quickest way to s2 still leads past it, in 3 + 4 s."""
    sensors = [Sensor("s1", 30, 40, 100, 1, rate=1), Sensor("s2", -30, 40, 100, 50, rate=0.1)]
    instance = pair(VAN, sensors=sensors, durations=[[0, 4, 3], [4, 0, 11], [3, 90, 0]])
    played = replay(
        instance, lambda now: [[len(now.sensors) - 1]], power=25, rounds=2, revival=False
    )
    second = played.methods["mine"].rounds[1]
    assert second.instance.durations == ((0, 7), (7, 0))
    assert (second.arrivals[0].arrival, second.moving_energy) == (207, 100)
    assert pace_in_words(played).startswith("move by the table of durations")


def test_auto_theta_and_the_default_e_max_know_each_chargers_own():
    instance = pair(VAN, replace(DRONE, e_max=200))
    assert auto_theta(instance) == pytest.approx(0.9 * 200 / 1200)
    played = first_round(instance.replace(theta=0.5), speed=1, power=25)
    assert played.instance.theta == pytest.approx(0.15)
    instance = instance.replace(e_max=default_e_max(instance))
    with pytest.raises(InputError, match="is our default"):
        replay(instance, speed=1, power=25)
    stated = instance.replace(chargers=[replace(each, e_max=200) for each in instance.chargers])
    assert first_round(stated, speed=1, power=25).flown


def test_the_attained_floor_is_a_share_of_each_chargers_own_e_max():
    instance = read(SAVED / "instance-4.json")
    plan = Plan([Route("van", ["s1"], {"s1": 40}), Route("drone", ["s2"], {"s2": 3})])
    facts = facts_of(instance, evaluate(instance, plan))
    assert (facts["broken"], facts["attained_theta"]) == (["floor"], 3 / 30)
    # They spend 27 and 3 on moving.
    assert facts["travel_imbalance"] == pytest.approx(12 / 15)


@pytest.fixture
def paragraphs(monkeypatch):
    """The Methods paragraph of each study, in place of its report."""
    found = []

    def write_report(saved, report):
        found.append(methods_paragraph(saved.contents, saved.runs))

    monkeypatch.setattr(api, "write_report", write_report)
    return found


def test_a_study_counts_the_range_and_describes_the_fleet(tmp_path, paragraphs):
    study = {
        "methods": {"near": lambda _: [[0], [1]], "far": lambda _: [[], [0, 1]]},
        "files": [SAVED / "instance-4.json", SAVED / "instance-4-durations.json"],
        "references": "none",
        "time_limit": 200,
    }
    findings = run_study(study, tmp_path, jobs=1)
    broken = findings.tables["violations"].frame
    assert (broken.method.tolist(), broken["range"].tolist()) == (["far"], [1])
    assert findings.runs.timing.unique().tolist() == [
        "speed 2, power 10, chargers' own speed, chargers' own power, chargers' own period",
        "durations, power 10, chargers' own power, chargers' own period",
    ]
    for words in (
        "On 2 instances, chargers had figures of their own: e_max 30; beta 0.5; speed 4; power 5; "
        "period 9; range 8; launch 7.",
        "2 chargers did not return",
        "On 1 instance, legs took the times in a table of durations.",
        "a speed of 2 (on 1) and a power of 10.",
    ):
        assert words in paragraphs[0]
    assert verify_folder(tmp_path).passed


def test_a_study_over_rounds_needs_nothing_that_each_charger_has(tmp_path, paragraphs):
    fleet = [replace(DRONE, id=name, e_max=size) for name, size in (("a", 100), ("b", 50))]
    study = {
        "methods": {"mine": lambda _: [[0], [1]]},
        "instances": [pair(*fleet)],
        "replay": {"rounds": 1, "period": 200},
        "time_limit": 200,
    }
    assert run_study(study, tmp_path, jobs=1).runs.efficiency[0] == pytest.approx(150 / 350)
    assert "e_max 1000" not in paragraphs[0]
    assert verify_folder(tmp_path).passed
