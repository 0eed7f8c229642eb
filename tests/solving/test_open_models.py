import highspy
import pyomo.environ as pyo
import pyscipopt
import pytest

import ceem_mc
from ceem_mc import InputError, Sensor
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.solver.persistent import PersistentModel

from support import enumerated_optimum, random_instance, yard

# Alone, "near" gives 25/27 and "far" gives 25/45; together they give 50/70.
PAIR = yard(sensors=[Sensor("near", 1, 0, 50, 30), Sensor("far", 10, 0, 50, 30)], theta=0)


@pytest.mark.parametrize("formulation", ["dinkelbach", "linearized", "minlp"])
def test_an_added_constraint_is_obeyed(formulation):
    model = ceem_mc.build_model(PAIR, formulation)
    assert ceem_mc.solve_model(model).efficiency == pytest.approx(25 / 27)
    model.mine = pyo.Constraint(expr=model.g["c1", "far"] == 1)
    result = ceem_mc.solve_model(model)
    assert (result.status, result.efficiency) == ("optimal", pytest.approx(50 / 70))
    model.g["c1", "far"].fix(0)
    assert ceem_mc.solve_model(model).status == "infeasible"


@pytest.mark.parametrize("formulation", ["dinkelbach", "linearized", "minlp"])
def test_a_limit_on_amounts_is_obeyed(formulation):
    model = ceem_mc.build_model(PAIR, formulation)
    block = model.scaled if formulation == "linearized" else model
    model.mine = pyo.Constraint(expr=block.e["c1", "near"] * model.unit <= 10 * block.one)
    result = ceem_mc.solve_model(model)
    assert (result.status, result.efficiency) == ("optimal", pytest.approx(10 / 12))


def test_components_carry_the_papers_numbers():
    names = {c.name for c in ceem_mc.build_model(PAIR, "minlp").component_objects()}
    assert {"eq2_efficiency", "eq3_capacity", "eq4_one_charger", "eq5_floor", "eq5_budget"} <= names


def test_a_removed_rule_is_named_as_the_cause():
    model = ceem_mc.build_model(yard(theta=0.8))
    model.eq5_floor.deactivate()
    with pytest.raises(InputError, match="eq5_floor"):
        ceem_mc.solve_model(model)


def test_the_route_master_is_a_solvable_pyomo_model():
    master = ceem_mc.route_master(PAIR)
    PersistentModel(master).solve(Deadline())
    assert [master.path[r] for r in master.routes if master.use[r].value > 0.5] == [["near"]]


@pytest.mark.parametrize("ending", ["lp", "mps", "nl"])
@pytest.mark.parametrize("seed", [0, 3, 13])
def test_an_exported_model_has_the_same_optimum(tmp_path, ending, seed):
    instance = random_instance(seed, sensors=4, chargers=2).replace(theta=0.1, e_max=200)
    odd = zip(["a b", "a_b", "A_b", "é" * 300], instance.sensors, strict=True)
    instance = instance.replace(
        sensors=[Sensor(i, s.x, s.y, s.capacity, s.remaining) for i, s in odd]
    )
    ceem_mc.export(instance, file := tmp_path / f"model.{ending}")
    if ending == "nl":
        solver = pyscipopt.Model()
        solver.readProblem(str(file))
        solver.optimize()
        value = solver.getObjVal()
    else:
        solver = highspy.Highs()
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.readModel(str(file))
        solver.run()
        value = solver.getObjectiveValue()
    assert value == pytest.approx(enumerated_optimum(instance), abs=1e-5)
    assert list(tmp_path.iterdir()) == [file]
