import math

import pyomo.environ as pyo
import pytest

from ceem_mc import SolverError
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.solver.persistent import PersistentModel


def knapsack(first_weight=3.0):
    """The best is items 0 and 2, worth 11; the LP takes 0 and 1 whole, and 3/4 of 2, for 14."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), within=pyo.Binary)
    model.bonus = pyo.Param(initialize=0, mutable=True)
    x = model.x
    model.room = pyo.Constraint(expr=first_weight * x[0] + 2 * x[1] + 4 * x[2] <= 8)
    model.more = pyo.ConstraintList()
    model.cost = pyo.Objective(expr=-5 * x[0] - (4.5 + model.bonus) * x[1] - 6 * x[2])
    return model


def test_one_solver_follows_relaxations_parameters_and_rows():
    solver = PersistentModel(model := knapsack())
    assert solver.solve_relaxation(Deadline()).bound == pytest.approx(-14)
    assert solver.solve(Deadline()).bound == pytest.approx(-11)
    model.bonus.value = 2
    assert solver.solve(Deadline(), [(model.x[0], True)]).bound == pytest.approx(-12.5)
    model.more.add(model.x[2] <= 0)
    assert solver.solve(Deadline()).bound == pytest.approx(-11.5)
    assert [round(x.value) for x in model.x.values()] == [1, 1, 0]
    model.more.add(sum(model.x.values()) >= 3)
    assert solver.solve(Deadline()).status == "infeasible"


def test_no_time_gives_no_bound():
    answer = PersistentModel(knapsack()).solve(Deadline(0))
    assert (answer.status, answer.bound) == ("stopped", -math.inf)


@pytest.mark.parametrize("weight", [1e13, 1e16, math.nan])
def test_a_coefficient_that_would_change_the_model_is_refused(weight):
    with pytest.raises(SolverError, match="coefficient"):
        PersistentModel(knapsack(weight)).solve(Deadline())


def test_a_misspelt_option_is_refused():
    with pytest.raises(SolverError, match="mip_rel_gapp"):
        PersistentModel(knapsack(), mip_rel_gapp=0.1)
