"""Why a timed instance has no plan. Each cause is a proof, so the oracle must find none either."""

import dataclasses

import pytest

from ceem_mc import Charger, Sensor, Timing, generate, solve
from ceem_mc.models.infeasibility import evident_cause
from ceem_mc.problem.scaled import Scaled

from support import yard
from timed import timed_instance, timed_solution, worked_case

TWO = [Charger("c1", 0, 0), Charger("c2", 0, 100)]


def with_b(**changes):
    a, b, c = worked_case().sensors
    return worked_case().replace(sensors=[a, dataclasses.replace(b, **changes), c])


def one_way(out, back, **timing):
    """s1 dies at 40 s, and is no rescue."""
    return yard(
        sensors=[Sensor("s1", 0, 0, 50, 20, rate=0.5)],
        theta=0,
        distances=[[0, back], [out, 0]],
        timing=Timing(horizon=80, **timing),
    )


@pytest.mark.parametrize(
    ("instance", "cause", "deadlines_matter"),
    [
        (one_way(55, 1), "s1 dies at 40 s, and the nearest charger needs 55 s.", True),
        (one_way(39, 1, service=2), "needs 41 s, service included", True),
        (worked_case(speed=0.25, period=900), "b dies at 30 s, and the nearest", True),
        (with_b(capacity=30), "b uses 40 by the horizon of 200 s, but holds only 30", True),
        (worked_case().replace(e_max=30), "saving sensor b takes 34 of charging", True),
        (worked_case().replace(e_max=40), "2 sensors that must be saved or rescued need 44", True),
        (worked_case(period=64), "save sensor c takes at least 65 s, but the period is 64", True),
        (worked_case(period=80), "take at least 82 s, but the period is 80 s", True),
        (worked_case(period=90), "within the period of 90 s and saves every threatened", True),
        (worked_case(period=19), "any sensor with room takes at least 20 s", False),
        (one_way(1, 60, period=50), "any sensor with room takes at least 61 s", False),
        (one_way(1, None), "every sensor that a station can reach is full", False),
        (one_way(1, None).replace(e_low=30), "a round trip to sensor s1, in need of rescue", False),
        (with_b(capacity=30).replace(e_low=35), "b must be brought up to e_low = 35", False),
        (worked_case(period=59).replace(e_low=10), "rescue sensor c takes at least 60 s", False),
        (
            worked_case(period=150).replace(chargers=TWO, theta=0.01),
            "c2 needs at least 186.1",
            False,
        ),
        (
            yard(
                chargers=TWO,
                sensors=[Sensor("s1", 0, 0, 99, 20), Sensor("s2", 0, 0, 99, 20)],
                distances=[[0, 1, 1, None], [1, 0, 1, None], [1, 1, 0, None], [1, 1, 1, 0]],
            ),
            "charger c2 has a round trip only to sensors that can take 0",
            False,
        ),
    ],
)
def test_the_cause_is_named_in_the_users_terms(instance, cause, deadlines_matter):
    result = solve(instance, "dinkelbach", search=False)
    assert (result.status, timed_solution(instance)[0]) == ("infeasible", None)
    assert cause in result.message
    assert ("--objective deaths" in result.message) == deadlines_matter


def test_a_threatened_sensor_is_not_called_a_rescue():
    assert "rescue" not in solve(worked_case(period=90), "dinkelbach", search=False).message


@pytest.mark.parametrize(
    "instance",
    [one_way(40, 100), one_way(38, 1, service=2), one_way(10, 30, power=5, period=45)],
)
def test_a_limit_that_is_met_exactly_is_no_cause(instance):
    assert timed_solution(instance)[0] is not None
    assert evident_cause(Scaled.of(instance)) is None


def tightened(seed):
    instance = timed_instance(seed, sensors=2 + seed % 3)
    speed = (instance.timing or Timing()).speed
    period = [None, 20, 35, 50][seed // 3 % 4]
    return instance.with_timing(period=period, speed=speed / (1 + seed // 12 % 2))


def test_no_cause_is_given_where_there_is_a_plan():
    causes = {each: evident_cause(Scaled.of(each)) for each in map(tightened, range(600))}
    refuted = {each: cause for each, cause in causes.items() if cause}
    assert [cause for each, cause in refuted.items() if timed_solution(each)[1]] == []
    for words in ("dies at", "to save", "to rescue", "to any sensor", "its floor", "s in all"):
        assert any(words in cause for cause in refuted.values()), words
    for each, cause in refuted.items():
        if "--objective deaths" not in cause:
            assert timed_solution(each.replace(objective="deaths"))[1] is None


def searched(instance, ticking):
    assert evident_cause(Scaled.of(instance)) is None
    ticking(1e-6)
    return solve(instance, "exact", threads=1).message


def test_deadlines_that_conflict_are_not_blamed_on_energy_or_the_period(ticking):
    drawn = {"rates": (0.1, 0.3), "power": 5, "horizon": 150, "stations": "centre"}
    for scale in (1, 10):
        instance = generate(15, 1, 1, theta=0, e_max=300 * scale, period=150 * scale, **drawn)
        assert searched(instance, ticking) == (
            "no way of sharing out the sensors, each to one charger, saves every threatened sensor "
            "by its deadline. To save as many sensors as can be saved, use --objective deaths"
        )


def test_only_the_rules_that_conflict_are_named(ticking):
    """Three rescues of 15 do not go into two chargers of 25, whatever the floor and the period."""
    instance = yard(
        sensors=[Sensor(f"s{i}", i, 0, 50, 0) for i in range(3)],
        chargers=TWO,
        alpha=1,
        e_max=25,
        timing=Timing(period=1000),
    )
    assert searched(instance, ticking).endswith(
        "covers every rescue and keeps each charger within e_max = 25. --no-rescue allows a plan. "
        "More energy (e_max) at the same floor allows a plan"
    )


def test_a_remedy_that_leaves_another_conflict_is_not_advised(ticking):
    """Beside those rescues, three sensors in three directions die at once."""
    rescues = [Sensor(f"s{i}", i, 0, 50, 0) for i in range(3)]
    places = [(10, 0), (-10, 0), (0, 10)]
    dying = [Sensor(f"d{i}", *at, 50, 22, rate=2) for i, at in enumerate(places)]
    both = [Charger("c1", 0, 0), Charger("c2", 0, 0)]
    instance = yard(
        sensors=rescues + dying, chargers=both, alpha=1, e_max=25, timing=Timing(horizon=11.5)
    )
    assert searched(instance, ticking).endswith("saves every threatened sensor by its deadline")


@pytest.mark.parametrize("method", ["exact", "nearest-job-next"])
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"timing": Timing(horizon=500)},
            "a full battery does not last until the horizon for 1. A",
        ),
        ({"timing": Timing(horizon=80, speed=0.1)}, "no charger can be there in time for 1"),
        ({"e_max": 24}, "e_max is too little for 1"),
        ({"timing": Timing(horizon=80, power=5, period=14)}, "the period is too short for 1"),
    ],
)
def test_a_round_that_saves_nobody_says_why(changes, cause, method):
    """s1 is 5 away, dies at 40 s, and takes 25 to live until 80 s."""
    savable = one_way(5, 5).replace(objective="deaths")
    result = solve(savable.replace(**changes), method)
    said = "one round saves no more than no charger would: of 1 threatened sensor, "
    assert (result.value, said + cause in " ".join(result.notes)) == (1, True)
    assert solve(savable, "exact").notes == ()


def test_a_proof_that_nobody_is_saved_blames_the_other_rules():
    """A rescue takes 18.75 of the 30, and s1 needs 25."""
    sensors = [Sensor("s1", 3, 4, 50, 20, rate=0.5), Sensor("s2", 1, 1, 50, 0)]
    instance = yard(sensors=sensors, e_max=30, timing=Timing(horizon=80), objective="deaths")
    assert solve(instance, "exact").notes[0].endswith("the other rules leave no way to save 1")
