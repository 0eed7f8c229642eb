"""A user's constraints in `routes`, in the search, and in a Pyomo model on few edges."""

import itertools

import additions
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from ceem_mc import Charger, InputError, Sensor, evaluate, generate, solve
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.proving.schedules import Stage, follow, without_additions
from ceem_mc.solving.user_code.constraints import constrained

from support import yard
from timed import worked_case

# From the station, a, b and c are the corners of a square with sides of 3. Each takes 25.
SQUARE = yard(
    sensors=[Sensor(i, x, y, 50, 30) for i, x, y in (("a", 3, 0), ("b", 3, 3), ("c", 0, 3))],
    theta=0,
)
DIAGONAL = 18**0.5


def added(**rules):
    def add(model):
        for name, rule in rules.items():
            model.add_component(name, pyo.Constraint(rule=rule))

    return add


@pytest.mark.parametrize("seed", [*range(96), 761, 1573, 1904, 2160])
def test_routes_agrees_with_the_model_alone(seed):
    assert additions.disagreement(seed)[2] == ""


@pytest.mark.parametrize("seed", range(96, 120))
def test_so_does_exact_with_its_search(seed):
    assert additions.disagreement(seed, "exact")[2] == ""


@pytest.mark.parametrize("seed", range(additions.EITHER, additions.EITHER + 16))
def test_so_does_a_disjunction_that_is_taken_case_by_case(seed):
    assert additions.disagreement(seed)[2] == ""


def test_the_note_says_that_routes_took_the_cases():
    def add(m):
        visits = [m.g["c1", "a"] + m.g["c1", "c"] == 0, m.travel_distance["c1"] <= 5]
        m.either = Disjunction(expr=[[row] for row in visits])

    result = solve(SQUARE, constraints=add)
    assert (result.status, result.moving_energy) == ("optimal", pytest.approx(2 * DIAGONAL))
    assert result.notes[0].startswith("routes took each case of the additions in turn")


def test_a_large_instance_first_gets_the_bound_of_the_plain_problem():
    limited = constrained(SQUARE, added(short=lambda m: m.travel_distance["c1"] <= 7))
    follow([Stage(without_additions)], bracket := RoundBracket(limited), Run(Deadline()))
    assert bracket.value_at(bracket.lowest_cost) == pytest.approx(75 / 87)


@pytest.mark.parametrize("method", ["routes(search=False)", "exact", "linearized(routes=False)"])
@pytest.mark.parametrize(
    ("rule", "charging", "moving"),
    [
        (lambda m: m.x["c1", "a", "b"] == 0, 75, 6 + 2 * DIAGONAL),
        (lambda m: sum(m.g.values()) <= 1, 25, 6),
        (lambda m: m.e["c1", "b"] * m.unit <= 20, 70, 12),
        (lambda m: m.travel_distance["c1"] <= 11, 50, 6 + DIAGONAL),
        # The longer order of the same three stops, which enumeration would drop.
        (lambda m: m.travel_distance["c1"] >= 13, 75, 6 + 2 * DIAGONAL),
        (lambda m: m.charging_energy["c1"] + m.moving_energy["c1"] <= 84, 72, 12),
    ],
)
def test_worked_optima(method, rule, charging, moving):
    result = solve(SQUARE, method, constraints=added(mine=rule))
    assert (result.status, result.constraints) == ("optimal", "add")
    assert result.efficiency == pytest.approx(charging / (charging + moving))


@pytest.mark.parametrize("method", ["routes(search=False)", "exact"])
def test_a_stop_that_charges_nothing_may_be_the_way_round_a_barred_edge(method):
    """a and c must be rescued and fill the charger. b is full."""
    sensors = [Sensor("a", 3, 0, 50, 10), Sensor("b", 3, 3, 50, 50), Sensor("c", 0, 3, 50, 10)]
    barred = added(mine=lambda m: m.x["c1", "a", "c"] == 0)
    result = solve(SQUARE.replace(sensors=sensors, e_max=40), method, constraints=barred)
    assert (result.status, result.moving_energy) == ("optimal", pytest.approx(12))


def test_twins_are_told_apart():
    twins = SQUARE.replace(chargers=[Charger("c1", 0, 0), Charger("c2", 0, 0)])
    own = added(mine=lambda m: m.e["c1", "b"] * m.unit <= 1)
    for method in ("routes", "dinkelbach", "linearized"):
        result = solve(twins, method, constraints=own)
        assert (result.efficiency, result.routes[0].path) == (pytest.approx(75 / 87), ())


def test_the_search_keeps_rows_and_bars():
    instance = generate(60, 4, seed=1, theta=0.3)
    plain = solve(instance, "search", iterations=5000)
    ids, most = [s.id for s in instance.sensors], max(len(r.path) for r in plain.routes) - 2
    edges = [sorted(leg, key=ids.index) for leg in itertools.pairwise(plain.routes[0].path)]

    def add(m):
        fleet = list(m.works)
        m.few = pyo.Constraint(fleet, rule=lambda m, j: sum(m.g[j, i] for i in ids) <= most)
        m.barred = pyo.Constraint(expr=sum(m.x[j, *edge] for j in fleet for edge in edges[:4]) == 0)

    assert {v.component for v in evaluate(instance, plain, constraints=add).violations} == {
        "few",
        "barred",
    }
    assert solve(instance, "search", iterations=20_000, constraints=add).feasible
    assert solve(instance, "ring+repair", constraints=add).feasible


def _peak(most):
    def add(m):
        m.peak = pyo.Var(bounds=(0, most))
        m.below = pyo.Constraint(
            m.works.index_set(), rule=lambda m, j: m.travel_distance[j] <= m.peak
        )

    return add


@pytest.mark.parametrize("seed", range(6))
def test_a_model_on_few_edges_has_the_optimum_of_the_same_rule_in_routes(seed):
    instance = generate(10, 2, seed=seed, theta=0.3)
    most = 0.9 * max(solve(instance).moving_energy / 2, 1)
    rows = added(
        a=lambda m: m.travel_distance["c1"] <= most, b=lambda m: m.travel_distance["c2"] <= most
    )
    quick = solve(instance, "routes", constraints=rows)
    slow = solve(instance, "exact", constraints=_peak(most))
    assert (slow.status, slow.value) == (quick.status, pytest.approx(quick.value, abs=1e-6))
    assert "below[c1] needs variables of its own" in slow.notes[0]
    assert quick.notes == ("the additions went into routes",) or not quick.feasible


def test_routes_names_what_it_cannot_take():
    with pytest.raises(InputError, match=r"below\[c1\] needs variables of its own"):
        solve(SQUARE, "routes", constraints=_peak(11))


def test_a_model_that_is_too_large_still_has_the_plain_bound():
    instance = generate(130, 8, seed=1)
    with pytest.raises(InputError, match="give a time limit"):
        solve(instance, "exact", constraints=_peak(1))
    result = solve(instance, time_limit=0.5, constraints=_peak(1))
    assert result.status == "unknown"
    assert result.bound < 0.97


def test_a_term_that_is_not_linear_goes_to_scip():
    pytest.importorskip("pyscipopt")
    result = solve(SQUARE, constraints=added(mine=lambda m: m.travel_distance["c1"] ** 2 <= 121))
    assert (result.status, result.moving_energy) == ("optimal", pytest.approx(6 + DIAGONAL))
    assert "mine is not linear" in result.notes[0]


def test_an_ordered_set_is_honoured():
    def add(m):
        m.mine = pyo.SOSConstraint(var=m.e, sos=1)

    assert solve(SQUARE, constraints=add).efficiency == pytest.approx(25 / 31)


@pytest.mark.parametrize("method", ["routes", "exact", "dinkelbach(routes=False)", "linearized"])
def test_an_objective_of_the_users_own(method):
    """b alone is worth 10 − 2 × 4.24. With a, it is worth 13 − 10.24."""

    def add(m):
        worth = 3 * m.g["c1", "a"] + 10 * m.g["c1", "b"] - m.travel_distance["c1"]
        m.mine = pyo.Objective(expr=worth, sense=pyo.maximize)

    result = solve(SQUARE, method, constraints=add)
    assert (result.status, result.objective) == ("optimal", "custom-max")
    assert (result.value, result.gap) == pytest.approx((7 - DIAGONAL, 0), abs=1e-5)


def test_an_objective_may_have_variables_of_its_own():
    def add(m):
        _peak(100)(m)
        m.all = pyo.Constraint(expr=sum(m.g.values()) == 3)
        m.mine = pyo.Objective(expr=m.peak)

    twins = SQUARE.replace(chargers=[Charger("c1", 0, 0), Charger("c2", 0, 0)])
    result = solve(twins, constraints=add)
    assert (result.status, result.value) == ("optimal", pytest.approx(6 + DIAGONAL))


def test_a_conflict_names_its_components_and_no_others():
    add = added(
        idle=lambda m: m.g["c1", "a"] <= 1,
        visit_b=lambda m: m.g["c1", "b"] == 1,
        short=lambda m: m.travel_distance["c1"] <= 7,
    )
    result = solve(SQUARE, "exact", constraints=add)
    assert result.status == "infeasible"
    assert result.message.endswith(
        "keeps what was added (visit_b, short). Without visit_b or short there is a plan"
    )


def test_a_conflict_names_our_rule_too():
    result = solve(
        SQUARE.replace(theta=0.6), "exact", constraints=added(few=lambda m: sum(m.g.values()) <= 2)
    )
    assert "its floor" in result.message
    assert "(few)" in result.message


def _plan(*path):
    return {"routes": [{"charger": "c1", "path": list(path)}]}


def test_check_names_the_component_and_the_amount():
    result = evaluate(
        SQUARE,
        _plan("a", "b", "c"),
        constraints=added(short=lambda m: m.travel_distance["c1"] <= 11),
    )
    (broken,) = result.violations
    assert (result.status, broken.rule, broken.component) == ("violating", "custom", "short")
    assert broken.amount == pytest.approx(1)


def test_check_tries_the_users_own_variables():
    assert evaluate(SQUARE, _plan("a", "b", "c"), constraints=_peak(12)).feasible
    (broken,) = evaluate(SQUARE, _plan("a", "b", "c"), constraints=_peak(11)).violations
    assert broken.component == "below"


def test_a_repeated_stop_cannot_evade_a_constraint():
    barred = added(mine=lambda m: m.x["c1", "b", "c"] == 0)
    (broken,) = evaluate(SQUARE, _plan("a", "b", "a", "c"), constraints=barred).violations
    assert broken.message.startswith("without the repeated stops, mine")


def test_times_are_terms_too():
    instance = worked_case(objective="charge")
    best = solve(instance, "exact")
    end = best.routes[0].seconds
    assert evaluate(instance, best, constraints=added(m=lambda m: m.seconds["c1"] <= end)).feasible
    assert not evaluate(
        instance, best, constraints=added(m=lambda m: m.seconds["c1"] <= end - 1)
    ).feasible


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (lambda m: m.g["c9", "a"], "raised KeyError"),
        (lambda m: m.g["c1", "a"] <= 0, "returned something"),
        ("mine.py", "must be a function"),
        ("missing.py:add", "cannot read"),
    ],
)
def test_bad_constraints_get_a_clear_error(given, cause):
    with pytest.raises(InputError, match=cause):
        solve(SQUARE, constraints=given)
