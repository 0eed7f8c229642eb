"""Pricing, cuts and the pool, on cases small enough to work by hand."""

import itertools
import math

import numpy as np
import pytest

from ceem_mc import Charger, Rules, Sensor, generate, scorer
from ceem_mc.ground.cores import Cores
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.routes.columns import Routes
from ceem_mc.models.routes.cuts.rows import EVERY_EDGE, Cuts, memory_of
from ceem_mc.models.routes.cuts.separation import set_cuts, subset_row_cuts
from ceem_mc.models.routes.cuts.support import Support
from ceem_mc.models.routes.duals import Duals, Witness
from ceem_mc.models.routes.fleet import Fleet
from ceem_mc.models.routes.pricing.pricer import Pricer
from ceem_mc.models.routes.pricing.timed.labeller import TimedLabeller
from ceem_mc.models.routes.region import Region
from ceem_mc.models.routes.tree.pool import PoolSearch
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.problem.objective import EFFICIENCY
from ceem_mc.problem.scaled import Scaled

from cramped import among_full_sensors
from straining import straining_instance
from subsets import Tours
from support import yard

A, B, C = range(3)
NO_CUTS = Cuts.none(3)


def rectangle(chargers=1, **changes):
    """The station and three sensors are the corners of a 3 × 4 rectangle, with b opposite.

    Each sensor takes 10, and a charger holds 25, which is also the solvers' unit.
    """
    corners = {"a": (3, 0), "b": (3, 4), "c": (0, 4)}
    instance = yard(
        sensors=[Sensor(name, *place, 10, 0) for name, place in corners.items()],
        chargers=[Charger(f"c{j}", 0, 0) for j in range(chargers)],
        **{"e_max": 25, "alpha": 1, "theta": 0, "rules": Rules(rescue=False)} | changes,
    )
    return Fleet.of(Scaled.of(instance))


def routes(fleet, *paths):
    idle = [[]] * (fleet.scaled.chargers - 1)
    return Routes.joined(fleet.routes_of([path, *idle]) for path in paths)


def duals(fleet, of_sensors=(0, 0, 0), cuts=NO_CUTS, of_cuts=()):
    """A route then costs its length, less its spend and these duals, in the user's units."""
    values = np.append(of_sensors, of_cuts) / fleet.scaled.unit
    return Duals.of(fleet, EFFICIENCY.linear_form(1.0), fleet.scaled.required, cuts, values)


def cheapest(given):
    fleet = given.fleet
    with Pricer(fleet, Tuning(), Cores()) as pricer:
        priced = pricer.price(given, Region.whole(fleet), None, np.array([math.inf]), Deadline())
    best = priced.routes.path(given.costs(priced.routes).argmin())
    return sorted(best), pytest.approx(priced.lowest[0] * fleet.scaled.unit)


def test_the_whole_tour_is_cheapest_though_it_cannot_fill_all_three():
    """It is 14 long and spends 25. Any pair is 12 long and spends 20."""
    assert cheapest(duals(rectangle())) == ([A, B, C], 14 - 25)


def test_a_dual_of_minus_four_takes_a_sensor_out():
    assert cheapest(duals(rectangle(), (0, -4, 0))) == ([A, C], 12 - 20)


def test_travel_in_the_budget_leaves_one_stop_best():
    """a alone costs 6 − 10, a pair 12 − 13, and all three 14 − 11."""
    fleet = rectangle(rules=Rules(rescue=False, travel_in_budget=True))
    assert cheapest(duals(fleet)) == ([A], 6 - 10)


def test_a_subset_row_charges_any_route_with_two_of_its_sensors():
    row = Cuts.subset_row([A, B, C], np.full(3, EVERY_EDGE))
    assert cheapest(duals(rectangle(), cuts=row, of_cuts=[8])) == ([A], 6 - 10)


def test_a_subset_row_forgets_a_route_that_leaves_its_edges():
    """It remembers a–b and b–c, and so not the pair a, c, which costs 12 − 20."""
    fleet = rectangle()
    row = Cuts.subset_row([A, B, C], memory_of(3, np.array([A, B]), np.array([B, C])))
    given = routes(fleet, [A, B], [C, B], [A, C], [A, C, B], [A, B, C, A], [A, B, C, B])
    assert row.coefficients(given).tolist() == [[-1, -1, 0, -1, -1, -2]]
    assert cheapest(duals(fleet, cuts=row, of_cuts=[8])) == ([A, C], 12 - 20)


@pytest.mark.parametrize("seed", range(24))
def test_pricing_under_subset_rows_finds_the_cheapest_of_all_routes(seed):
    """Six sensors have room, among enough full ones for their edges to share bits."""
    rng = np.random.default_rng(seed)
    small = generate(6, 1, seed, theta=0, e_low=50 * (seed % 2), rules=Rules(rescue=seed % 4 > 0))
    small = small.replace(e_max=small.demand * rng.uniform(0.4, 0.9), beta=0.1)
    instance = among_full_sensors(small, seed) if seed % 3 == 0 else small
    fleet = Fleet.of(Scaled.of(instance))
    scaled, open_stops = fleet.scaled, np.flatnonzero(Region.whole(fleet).stops[0])
    rows = Cuts.none(scaled.sensors).joined(
        Cuts.subset_row(
            rng.choice(open_stops, 3, replace=False),
            memory_of(scaled.sensors, *rng.choice(open_stops, (2, 25))),
        )
        for _ in range(70)
    )
    of_rows = rng.exponential(1, 70) * (rng.random(70) < 0.8)
    given = duals(fleet, np.zeros(scaled.sensors), rows, of_rows)
    walks = [walk for size in range(1, 7) for walk in itertools.permutations(open_stops, size)]
    first, stops = np.cumsum([0, *map(len, walks)]), np.concatenate(walks).astype(np.int32)
    every = fleet.routes(np.zeros(len(walks), np.int64), first, stops)
    every = every[fleet.are_true(every)]
    costs = every.in_form(given.form) - of_rows / scaled.unit @ rows.coefficients(every)
    assert given.costs(every) == pytest.approx(costs)
    assert cheapest(given)[1] == costs.min() * scaled.unit


def test_pricing_has_room_for_every_subset_of_a_tiny_instance():
    """Eleven of the 14 sensors add almost no load, so their subsets share a few buckets."""
    instance = straining_instance(56)
    fleet, member = Fleet.of(Scaled.of(instance)), (np.arange(2**14)[:, None] >> np.arange(14)) & 1
    prizes, rooms = 1e3 * fleet.scaled.required, instance.arrays().most
    moving = instance.beta * Tours(instance, instance.chargers[0], member).length
    costs = moving - np.minimum(member @ rooms, instance.e_max) - member @ prizes
    assert cheapest(duals(fleet, prizes, Cuts.none(14)))[1] == costs.min()


@pytest.mark.parametrize("supply", [0.5, 2])
def test_a_labelling_that_overflows_still_gives_a_bound(supply):
    """With a whole memory, 13 sensors have more paths than fit. With a short one they have not."""
    instance = generate(13, 1, 5, theta=0, rules=Rules(rescue=False))
    fleet = Fleet.of(Scaled.of(instance.replace(e_max=supply * instance.demand, beta=0.05)))
    given, lowest = duals(fleet, np.zeros(13), Cuts.none(13)), []
    for room in (10**8, 250_000):
        with Pricer(fleet, Tuning(first_neighbours=12, label_bytes=room), Cores()) as pricer:
            priced = pricer.price(given, Region.whole(fleet), None, np.full(1, np.inf), Deadline())
            lowest.append(priced.lowest[0])
    assert -math.inf < lowest[1] < lowest[0]


def test_a_pricing_that_is_stopped_keeps_each_stations_first_bound(monkeypatch):
    instance = generate(12, 3, 5, theta=0, rates=(0.01, 0.1), power=5, horizon=150)
    fleet = Fleet.of(Scaled.of(instance))

    def lowest():
        with Pricer(fleet, Tuning(large=0), Cores()) as pricer:
            given, known = duals(fleet, np.zeros(12), Cuts.none(12)), np.full(3, np.inf)
            return pricer.price(given, Region.whole(fleet), None, known, Deadline()).lowest

    exact = lowest()
    monkeypatch.setattr(TimedLabeller, "exactly", lambda _: None)
    first = lowest()
    assert ((-np.inf < first) & (first < exact)).all()


def test_the_bound_adds_the_duals_and_each_chargers_cheapest_route():
    """At −4 each, a and c cost 12 − 20 + 8 = 0 together, and nothing costs less."""
    given = duals(rectangle(chargers=2), (-4, -4, -4))
    assert cheapest(given)[1] == 0
    assert Witness(given, np.zeros(1)).bound * 25 == pytest.approx(-12)


def test_half_of_each_pair_breaks_the_subset_row():
    fleet = rectangle(chargers=2)
    support = Support.of(fleet, routes(fleet, [A, B], [B, C], [A, C]), np.full(3, 0.5))
    row = subset_row_cuts(support, NO_CUTS, 5, 1.0, Tuning(), whole_memory=False)
    assert (row.members.tolist(), support.violation(row).tolist()) == ([[1, 1, 1]], [0.5])


def test_a_cycle_breaks_connectivity():
    """Half of the route a, b, a, b visits both in full, but enters the pair only half a time."""
    fleet = rectangle()
    support = Support.of(fleet, routes(fleet, [A, B, A, B]), np.array([0.5]))
    cut = set_cuts(support, Tuning(), Deadline())
    assert (cut.members[0].tolist(), support.violation(cut)[0]) == ([True, True, False], 0.5)


def two_stations(**changes):
    """The second is at b."""
    instance = rectangle(**changes).scaled.instance
    return Fleet.of(
        Scaled.of(instance.replace(chargers=[Charger("c0", 0, 0), Charger("c1", 3, 4)]))
    )


def flown(fleet, *pairs):
    """Each pair is a station and a path."""
    return Routes.joined(
        fleet.routes_of([path * (station == each) for each in range(2)]) for station, path in pairs
    )


def test_one_stations_entries_do_not_make_up_for_anothers_cycle():
    """The fleet enters a and b 0.25 + 2 × 0.5 times. The first station, which visits a half a time,
    enters them a quarter of a time.
    """
    fleet = two_stations()
    given = flown(fleet, (0, [A, B, A, B]), (1, [A]), (1, [B]))
    support = Support.of(fleet, given, np.array([0.25, 0.5, 0.5]))
    cut = set_cuts(support, Tuning(large=0), Deadline())
    assert cut.counts(np.arange(2)).tolist() == [[True, False]]
    assert support.violation(cut).tolist() == [0.25]
    # The dual of 8 costs the cycle 8 × (2 visits − 1 entry), and the other station nothing.
    change = duals(fleet, cuts=cut, of_cuts=[8]).costs(given) - duals(fleet).costs(given)
    assert change * 25 == pytest.approx([8, 0, 0])


def test_a_cluster_with_room_for_one_floor_is_left_by_one_of_two_chargers():
    fleet = two_stations(theta=0.8)
    instance = fleet.scaled.instance
    far = Sensor("d", 50, 0, 20, 0)
    fleet = Fleet.of(Scaled.of(instance.replace(sensors=[*instance.sensors, far])))
    given = flown(fleet, (0, [A, B]), (1, [B, C]), (0, [A, C]), (1, [3]))
    support = Support.of(fleet, given, np.full(4, 0.5))
    cut = set_cuts(support, Tuning(large=0), Deadline())
    assert (cut.members.tolist(), cut.side.tolist()) == ([[False, False, False, True]], [1])
    assert support.violation(cut).tolist() == [0.5]


@pytest.mark.parametrize("seed", range(12))
def test_cuts_from_any_walks_hold_for_every_plan(seed):
    rng, instance = np.random.default_rng(seed), generate(5, 2, seed, layout="clustered", theta=0.7)
    fleet = Fleet.of(Scaled.of(instance))
    walks = ([*rng.permutation(5)[:2].tolist()] * 2 for _ in range(4))
    given = flown(fleet, *zip([0, 0, 1, 1], walks, strict=True))
    cuts = set_cuts(Support.of(fleet, given, rng.uniform(0.1, 0.5, 4)), Tuning(large=0), Deadline())
    plans = [
        [list(order[:middle]), list(order[middle:])]
        for size in range(2, 6)
        for order in itertools.permutations(range(5), size)
        for middle in range(1, size)
    ]
    score = scorer(instance)
    feasible = [fleet.routes_of(plan) for plan in plans if score(plan)[1] == 0]
    assert len(cuts)
    assert feasible
    assert all((cuts.coefficients(plan).sum(axis=1) >= cuts.side).all() for plan in feasible)


@pytest.mark.parametrize(("in_budget", "best"), [(False, 14 - 25), (True, 6 - 10)])
def test_a_beam_finds_the_same_routes(in_budget, best):
    given = duals(rectangle(rules=Rules(rescue=False, travel_in_budget=in_budget)))
    with Pricer(given.fleet, Tuning(large=0), Cores()) as pricer:
        region, known = Region.whole(given.fleet), np.array([math.inf])
        priced = pricer.price(given, region, pricer.tuning.quick, known, Deadline())
    assert priced.found[0] * 25 == pytest.approx(best) == given.costs(priced.routes).min() * 25
    assert priced.lowest[0] == -math.inf


def test_rescues_of_30_need_two_chargers_of_25():
    fleet = rectangle(chargers=2, e_low=10, rules=Rules())
    support = Support.of(fleet, routes(fleet, [A, B], [B, C], [A, C]), np.full(3, 0.5))
    cut = set_cuts(support, Tuning(), Deadline())
    assert (cut.members[0].all(), cut.side[0], support.violation(cut)[0]) == (True, 2, 0.5)


def test_a_pool_yields_the_plans_within_the_gap():
    """Beside the cheapest route, [a, c] at −8, [a] has an excess of 4, [c] 6 and [b] 8."""
    fleet = rectangle(chargers=2)
    pool = routes(fleet, [A], [B], [C], [A, C])
    witness = Witness(duals(fleet), np.array([-8 / 25]))

    def plans(gap):
        found = PoolSearch(witness, pool, np.ones(3, dtype=bool), gap / 25).plans(100, Deadline())
        return [sorted(fleet.paths_of(plan)) for plan in found]

    assert (plans(7.9), plans(8.1)) == ([], [[[A, C], [B]]])
