"""The solvers' rules of a route, and the objective's algebra, worked by hand."""

import math

import numpy as np
import pytest

from ceem_mc.problem.objective import EFFICIENCY, Charging
from ceem_mc.problem.route_rules import EMPTY, Limits, Part, close, extended, joined

FREE = Limits(budget=100, floor=40, travel_in_budget=0, rounding=1e-9, longest=math.inf)
PAID = FREE._replace(travel_in_budget=1)


@pytest.mark.parametrize(
    ("limits", "route", "spend", "shortfall"),
    [
        (FREE, Part(length=70, most=60, least=10), 60, 0),
        (FREE, Part(length=70, most=160, least=10), 100, 0),
        (FREE, Part(length=70, most=25, least=10), 25, 15),
        (FREE, Part(length=70, most=160, least=130), 100, 30),
        (PAID, Part(length=60, most=60, least=10), 40, 0),
        (PAID, Part(length=70, most=60, least=10), 30, 10),
        (PAID, Part(length=120, most=60, least=10), 0, 60),
    ],
)
def test_a_routes_best_spend_and_shortfall(limits, route, spend, shortfall):
    assert close(limits, route) == (spend, shortfall)
    twice = Part(*(np.array([each, each]) for each in route))
    assert np.array(close(limits, twice)).tolist() == [[spend] * 2, [shortfall] * 2]


def test_parts_add_up():
    first, second = extended(EMPTY, 3, 20, 5), extended(EMPTY, 4, 30, 0)
    assert joined(first, second) == Part(length=7, most=50, least=5)


def test_a_bound_on_the_linear_form_bounds_the_efficiency():
    """If moving − charging/4 ≥ −5, and 50 at least is charged, moving/charging ≥ 1/4 − 5/50."""
    form, charging = EFFICIENCY.linear_form(0.25), Charging(least=50, most=100)
    assert form.of(moving=20, charging=80) == form.par == 0
    assert EFFICIENCY.lowest_cost(form, -5, charging) == pytest.approx(0.15)
    assert EFFICIENCY.lowest_cost(form, 5, charging) == pytest.approx(0.30)
    assert EFFICIENCY.cutoff(form, 0.15, charging) == pytest.approx(-5)
    assert EFFICIENCY.value_at(0.25, unit=7) == 0.8
