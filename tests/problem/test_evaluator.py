import pytest

from ceem_mc import Charger, InputError, Plan, Result, Route, Rules, Sensor, evaluate

from support import yard

# A 3-4-5 triangle with the station at its right angle.
TRIANGLE = yard(
    sensors=[Sensor("a", 3, 0, 50, 10), Sensor("b", 0, 4, 50, 30)],
    chargers=[Charger("c1", 0, 0), Charger("c2", 3, 4)],
    theta=0,
)


def plan(**routes):
    return Plan([Route(charger, list(energy), energy) for charger, energy in routes.items()])


def broken(instance, plan):
    return [violation.rule for violation in evaluate(instance, plan).violations]


def test_a_tour_is_closed_and_a_star_is_one_way():
    both = plan(c1={"a": 50, "b": 25})
    assert evaluate(TRIANGLE, both).efficiency == pytest.approx(75 / (75 + 12))
    assert evaluate(TRIANGLE.replace(rules=Rules(travel="star")), both).moving_energy == 7
    assert evaluate(TRIANGLE.replace(beta=0.5), both).moving_energy == 6


def test_a_repeated_stop_is_paid_again_on_a_tour_only():
    walk = Plan([Route("c1", ["a", "b", "a"], {"a": 50, "b": 25})])
    assert evaluate(TRIANGLE, walk).moving_energy == 3 + 5 + 5 + 3
    assert evaluate(TRIANGLE.replace(rules=Rules(travel="star")), walk).moving_energy == 7
    assert walk.routes[0].knot == ("a", "b")


@pytest.mark.parametrize(
    ("changes", "routes", "rules"),
    [
        ({}, plan(c1={"a": 50}), []),
        ({}, plan(c1={"a": 50.01}), ["capacity"]),
        ({}, plan(c1={"a": 50, "b": -1}), ["capacity"]),
        ({"rules": Rules(loss="printed")}, plan(c1={"a": 41}), ["capacity"]),
        ({}, plan(c1={"a": 10}, c2={"a": 10}), ["one-charger"]),
        ({}, plan(c1={"a": 10}, c2={"a": 0}), []),
        ({"theta": 0.2}, plan(c1={"a": 50}), ["floor"]),
        ({"e_max": 70}, plan(c1={"a": 50, "b": 25}), ["budget"]),
        ({"e_max": 55}, plan(c1={"a": 50}), []),
        ({"e_max": 55, "rules": Rules(travel_in_budget=True)}, plan(c1={"a": 50}), ["budget"]),
        ({}, plan(c1={"a": 6.25}), []),
        ({}, plan(c1={"a": 6.2}), ["rescue"]),
        ({}, plan(c1={"b": 25}), ["rescue"]),
        ({"e_low": 10}, plan(c1={"b": 25}), ["rescue"]),
        ({"rules": Rules(rescue=False)}, plan(c1={"b": 25}), []),
        ({}, Plan([Route("c1", [], {"a": 50})]), ["visit"]),
        ({"rules": Rules(rescue=False)}, Plan(), ["empty"]),
    ],
)
def test_each_rule_is_named(changes, routes, rules):
    assert broken(TRIANGLE.replace(**changes), routes) == rules


@pytest.mark.parametrize(("e_max", "tolerance"), [(60, 60e-6), (100, 75e-6), (1e9, 75e-6)])
def test_energy_rules_hold_within_a_millionth_of_e_max_or_of_a_smaller_demand(e_max, tolerance):
    """The demand is 1.25 × (40 + 20)."""
    instance = TRIANGLE.replace(e_max=e_max)
    assert broken(instance, plan(c1={"a": 50 + 0.9 * tolerance})) == []
    assert broken(instance, plan(c1={"a": 50 + 1.1 * tolerance})) == ["capacity"]
    assert broken(instance, plan(c1={"a": 6.25 - 1.1 * tolerance})) == ["rescue"]


def test_a_violation_gives_the_charger_and_the_amount():
    (violation,) = evaluate(yard(), plan(c1={"s1": 20})).violations
    assert (violation.charger, violation.amount) == ("c1", 30)


def test_an_empty_plan_scores_zero():
    assert evaluate(TRIANGLE, {"routes": []}).efficiency == 0


@pytest.mark.parametrize(
    ("routes", "cause"),
    [
        ([{"charger": "c9", "path": [], "energy": {}}], "unknown charger 'c9'"),
        ([{"charger": "c1", "path": ["z"], "energy": {}}], "unknown sensor 'z'"),
        ([{"charger": "c1", "path": "a", "energy": {}}], "path must be a list"),
        ([{"charger": "c1", "path": [], "enrgy": {}}], "did you mean 'energy'"),
        ([{"charger": "c1", "path": ["a"], "energy": {"a": float("nan")}}], "finite"),
        ([Route("c1"), Route("c1")], "more than one route"),
    ],
)
def test_a_malformed_plan_is_bad_input(routes, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(TRIANGLE, {"routes": routes})


def test_the_gap_in_travel_is_worked_by_hand():
    """Ratios of 1/4 and 1/9: the optimum can save five ninths of the travel."""
    result = Result(method="", status="feasible", efficiency=0.8, value=0.8, value_bound=0.9)
    assert (result.gap, result.travel_gap) == pytest.approx((1 / 9, 5 / 9))
    assert result.replace(efficiency=1.0, value=1.0, value_bound=1.0).travel_gap == 0
    assert result.replace(value_bound=None).travel_gap is None
