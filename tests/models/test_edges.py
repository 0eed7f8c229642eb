"""Answers at the edges, where rounding decides. `edges` holds the instances and the oracle."""

import pytest

from ceem_mc import Charger, InputError, Plan, Route, Rules, Sensor, evaluate, generate, solve
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.bounds.tour import TourLP
from ceem_mc.models.round_bracket import RoundBracket

from edges import WAYS, disagreement, disagreements
from support import enumerated_optimum, yard


def network(sensors, stations=((0, 0),), **changes):
    """Each sensor is x, y and what remains of 50."""
    return yard(
        sensors=[Sensor(f"s{i}", x, y, 50, level) for i, (x, y, level) in enumerate(sensors, 1)],
        chargers=[Charger(f"c{j}", *home) for j, home in enumerate(stations, 1)],
        **{"alpha": 1, "theta": 0} | changes,
    )


PAID = Rules(travel_in_budget=True)
FULL_FIELD = [(6 + i % 8, 1 + i // 8, 50) for i in range(60)]
STALLING = network(
    [(6, 0, 50), (8, 0, 45), (7, 0, 5), *FULL_FIELD],
    [(1, 0), (4, 0)],
    e_max=50,
    alpha=2,
    theta=0.42063172181983577,
    rules=Rules(rescue=False),
)
WORKED = {
    "a room of one rounding step": (
        yard(
            sensors=[Sensor("s1", 3, 4, 200, 0), Sensor("s2", 60, 80, 50, 49.99999999999999)],
            e_max=300,
            alpha=1,
            theta=0,
        ),
        200 / 210,
    ),
    "travel takes the whole budget": (
        network([(0, 9, 20), (74, 2, 20)], e_max=18, rules=PAID),
        None,
    ),
    "a rescue stop with nothing left": (
        network(
            [(10, 0, 15), (43, 0, 20)],
            [(0, 0), (42, 0)],
            e_max=10,
            rules=PAID.replace(travel="star"),
        ),
        9 / 20,
    ),
    "a negligible room on a station": (
        network(
            [(8, 11, 15), (18, 13, 15), (20, 20, 49.999999999999986)],
            [(18, 14), (8, 13), (20, 20)],
            e_max=30,
            beta=0.1,
            rules=PAID.replace(rescue=False),
        ),
        29.8 / 30,
    ),
    "a negligible room nearby": (network([(1, 0, 49.99999999), (3, 4, 20)]), 30 / 40),
    "travel dwarfs the demand": (
        network([(1, 0, 49.99999999995)], [(0, 3), (2, 3)], e_max=5, beta=1e4),
        0.0,
    ),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", WORKED)
def test_edges_worked_by_hand(name, way):
    instance, optimum = WORKED[name]
    assert enumerated_optimum(instance) == pytest.approx(optimum, abs=1e-12)
    assert disagreement(instance, way) is None


@pytest.mark.parametrize("seed", [*range(160), 281, 508])
def test_edge_leaning_instances_agree_with_enumeration(seed):
    assert disagreements(seed) == {}


@pytest.mark.parametrize(("amount", "empty"), [(4.9e-5, True), (5.1e-5, False)])
@pytest.mark.parametrize("changes", [{"e_max": 1e9}, {"e_max": 50, "alpha": 9}])
def test_a_millionth_of_the_lesser_of_e_max_and_demand_is_nothing(changes, amount, empty):
    instance = yard(theta=0, rules=Rules(rescue=False), **changes)
    result = evaluate(instance, Plan([Route("c1", ["s1"], {"s1": amount})]))
    assert [violation.rule for violation in result.violations] == ["empty"] * empty
    assert (result.efficiency == 0) == empty


@pytest.mark.parametrize("name", ["ring", "eight", "nearest-job-next", "search", "exact"])
def test_no_method_travels_to_a_negligible_room(name):
    result = solve(WORKED["a negligible room nearby"][0], name, 0.1 if name == "search" else None)
    assert result.routes[0].path == ("s2",)


def test_the_tour_lp_ends_where_cuts_get_it_nowhere():
    lp = TourLP(RoundBracket(STALLING))
    assert not all(lp.improve(Deadline()) for _ in range(200))
    assert solve(STALLING, "exact").status == "infeasible"


def test_a_proof_of_infeasibility_is_never_undone():
    """A bound shows that travel leaves too little for the floor, and a weaker one follows."""
    bracket = RoundBracket(generate(8, 2, 1, theta=0.95, rules=PAID))
    bracket.certify_cost(0.1)
    bracket.certify_cost(0.0)
    bracket.certify_infeasible()
    assert bracket.outcome().infeasible
    assert "travel is paid from e_max" in bracket.outcome().message


def test_a_far_outlier_blurs_no_short_leg():
    instance = network([(3, 4, 20), (1e14, 0, 20), (6, 8, 20), (1, 7, 30), (2, 2, 45)])
    for name in ("exact", "dinkelbach"):
        result = solve(instance, name)
        assert (result.status, result.efficiency) == (
            "optimal",
            pytest.approx(enumerated_optimum(instance)),
        )
    assert solve(instance, "eight").plan


def test_units_beyond_floating_point_are_refused():
    with pytest.raises(InputError, match="check the units"):
        solve(network([(1e100, 0, 20)], beta=1e100))
