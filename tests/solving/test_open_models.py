from functools import partial

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

import ceem_mc
from ceem_mc import InputError, Sensor
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.solver.persistent import PersistentModel

from support import enumerated_optimum, random_instance, run_cli, yard

# Alone, "near" gives 25/27 and "far" gives 25/45; together they give 50/70.
PAIR = yard(sensors=[Sensor("near", 1, 0, 50, 30), Sensor("far", 10, 0, 50, 30)], theta=0)


@pytest.fixture(autouse=True, params=[True, False], ids=["with routes", "alone"])
def _with_routes_or_not(request, monkeypatch):
    """The model's own formulation must give each answer too."""
    monkeypatch.setattr(ceem_mc, "solve_model", partial(ceem_mc.solve_model, routes=request.param))


@pytest.mark.parametrize("formulation", ["dinkelbach", "linearized", "minlp"])
def test_an_added_constraint_is_obeyed(formulation):
    model = ceem_mc.build_model(PAIR, formulation)
    assert ceem_mc.solve_model(model).efficiency == pytest.approx(25 / 27)
    model.mine = pyo.Constraint(expr=model.g["c1", "far"] == 1)
    result = ceem_mc.solve_model(model)
    assert (result.status, result.efficiency) == ("optimal", pytest.approx(50 / 70))
    model.g["c1", "far"].fix(0)
    assert ceem_mc.solve_model(model).status == "infeasible"


@pytest.mark.parametrize(("side", "efficiency"), [(0, 25 / 27), (1, 50 / 70)])
def test_a_row_whose_terms_cancel_may_stand_in_a_disjunction(side, efficiency):
    model = ceem_mc.build_model(PAIR)
    near, far = model.g["c1", "near"], model.g["c1", "far"]
    model.either = Disjunction(expr=[[near - near == side], [far == 1]])
    assert ceem_mc.solve_model(model).efficiency == pytest.approx(efficiency)


@pytest.mark.parametrize("formulation", ["dinkelbach", "linearized", "minlp"])
def test_a_limit_on_amounts_is_obeyed(formulation):
    model = ceem_mc.build_model(PAIR, formulation)
    block = model.scaled if formulation == "linearized" else model
    model.mine = pyo.Constraint(expr=block.e["c1", "near"] * model.unit <= 10 * block.one)
    result = ceem_mc.solve_model(model)
    assert (result.status, result.efficiency) == ("optimal", pytest.approx(10 / 12))


def test_a_row_on_scaled_amounts_is_no_obstacle():
    model = ceem_mc.build_model(PAIR, "linearized")
    model.mine = pyo.Constraint(expr=model.scaled.e["c1", "near"] * model.unit <= 10 * model.t)
    assert ceem_mc.solve_model(model, routes=True).notes == ("the additions went into routes",)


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
        solver = pytest.importorskip("pyscipopt").Model()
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


SMALL = ceem_mc.generate(5, 2, seed=3, theta=0.3)


def _either(model):
    model.apart = Disjunction(expr=[[model.g["c2", "s1"] == 0], [model.g["c2", "s2"] == 0]])


def _logical(model):
    model.on = pyo.BooleanVar(["s1", "s2"])
    for sensor, boolean in model.on.items():
        boolean.associate_binary_var(model.g["c2", sensor])
    model.apart = pyo.LogicalConstraint(expr=~pyo.land(*model.on.values()))


def _fixed_boolean(model):
    _logical(model)
    model.wanted = pyo.BooleanVar()
    model.apart.set_value(model.wanted.implies(model.apart.expr))
    model.wanted.fix(True)


def _nested(model):
    model.inner = pyo.Block()
    model.inner.sides = Disjunct(["s1", "s2"])
    for sensor, side in model.inner.sides.items():
        side.off = pyo.Constraint(expr=model.g["c2", sensor] == 0)
    model.inner.apart = Disjunction(expr=list(model.inner.sides.values()), xor=False)


@pytest.mark.parametrize("formulation", ["dinkelbach", "linearized", "minlp"])
@pytest.mark.parametrize("keep_apart", [_either, _logical, _fixed_boolean, _nested])
def test_logic_is_honoured(formulation, keep_apart):
    """A plain row, g + g ≤ 1, says the same. Without it the optimum is 0.910369."""
    keep_apart(model := ceem_mc.build_model(SMALL, formulation))
    before = len(list(model.component_objects(active=True)))
    result = ceem_mc.solve_model(model)
    assert (result.status, result.efficiency) == ("optimal", pytest.approx(0.906066, abs=1e-6))
    assert len(list(model.component_objects(active=True))) == before


def test_a_disjunction_on_amounts_needs_no_bounds_from_the_user():
    model = ceem_mc.build_model(PAIR)
    near = model.e["c1", "near"] * model.unit
    model.either = Disjunction(expr=[[near <= 2], [near >= 9, near <= 10]])
    assert ceem_mc.solve_model(model).efficiency == pytest.approx(10 / 12)


def _lone_disjunct(model):
    model.mine = Disjunct()
    model.mine.off = pyo.Constraint(expr=model.g["c1", "near"] == 0)


def _unbounded(model):
    model.free = pyo.Var()
    model.mine = Disjunction(expr=[[model.free <= 1], [model.free >= 2]])


def _free_objective(model):
    model.free = pyo.Var()
    model.mine = pyo.Objective(expr=model.free)


def _added(make):
    return lambda model: model.add_component("mine", make(model))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (_lone_disjunct, "mine: it is in no active Disjunction"),
        (_unbounded, "cannot restate mine"),
        (_added(lambda m: pyo.Objective(expr=m.moving**2)), "the objective mine is not linear"),
        (
            _added(lambda m: pyo.Constraint(expr=m.no_subtours.outflow["c1", "far"] >= 0.1)),
            "mine uses no_subtours.outflow",
        ),
        (_free_objective, "mine may have no optimum"),
        (lambda m: m.moving.set_value(2 * m.travel["c1"]), "moving was changed"),
        (lambda m: m.spend["c1"].set_value(0), r"spend\[c1\] was changed"),
        (lambda m: m.eq5_budget["c1"].set_value(m.charging <= 9), r"eq5_budget\[c1\] was changed"),
        (lambda m: m.del_component("charging"), "charging was removed"),
        (
            lambda m: setattr(m.g["c1", "far"], "domain", pyo.UnitInterval),
            r"g\[c1,far\] was widened",
        ),
        (lambda m: m.eq2_parametric.deactivate(), "no active objective"),
        (_added(lambda m: pyo.Constraint(expr=1e16 * m.moving <= 1)), "mine has a coefficient"),
        (_added(lambda m: pyo.Var(within=pyo.Set(initialize=[1, 5, 6]))), "domain of mine"),
        (_added(lambda m: pyo.Var(bounds=(2, 1))), "mine can take no value"),
        (
            _added(lambda m: Complementarity(expr=complements(m.moving >= 0, m.charging >= 0))),
            "mine, of type Complementarity",
        ),
        (lambda m: m.eq2_parametric.set_value(m.moving), "eq2_parametric must stay"),
        (lambda m: m.eq2_parametric.set_sense(pyo.maximize), "eq2_parametric must stay"),
        (lambda m: m.subtour_cuts.deactivate(), "subtour_cuts was removed"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(change, cause):
    change(model := ceem_mc.build_model(PAIR))
    with pytest.raises(InputError, match=cause):
        ceem_mc.solve_model(model)


def test_a_suffix_is_mentioned():
    model = ceem_mc.build_model(PAIR)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert "suffix dual" in ceem_mc.solve_model(model).notes[0]


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_an_export_can_minimise_and_says_what_mps_needs(tmp_path, ending):
    ceem_mc.write(PAIR, tmp_path / "pair.json")
    plain = run_cli("export", "pair.json", "-o", f"max.{ending}", cwd=tmp_path)
    assert ("--minimise" in plain.stderr, "part" in plain.stderr) == (ending == "mps", False)
    run_cli(
        "export", "pair.json", "-o", file := tmp_path / f"m.{ending}", "--minimise", cwd=tmp_path
    )
    assert "OBJSENSE" not in file.read_text()
    solver = highspy.Highs()
    solver.readModel(str(file))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(-25 / 27, abs=1e-5)


def test_a_fixed_boolean_holds_its_binary_without_any_logic():
    model = ceem_mc.build_model(PAIR)
    model.far = pyo.BooleanVar()
    model.far.associate_binary_var(model.g["c1", "far"])
    model.far.fix(True)
    assert ceem_mc.solve_model(model).efficiency == pytest.approx(50 / 70)


FORMULATIONS = ["dinkelbach", "linearized", "minlp"]


def test_a_model_that_is_handed_out_has_no_subtours_under_any_solver():
    """Without its flows, the answer is 33.04."""
    model = ceem_mc.build_model(ceem_mc.generate(10, 2, seed=3, theta=0.5))
    model.eq2_parametric.deactivate()
    model.mine = pyo.Objective(expr=model.moving)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.moving * model.unit) == pytest.approx(40.48, abs=0.005)
    assert sum(map(pyo.value, model.moving_energy.values())) == pytest.approx(40.48, abs=0.005)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(
    ("limit", "efficiency"),
    [
        # With beta = 2, "near" alone is 2 away and back, which costs 4. "far" costs 40.
        (lambda m: m.travel_distance["c1"] >= 3, 50 / 90),
        (lambda m: m.moving_energy["c1"] >= 3, 25 / 29),
        (lambda m: m.charging_energy["c1"] <= 10, 10 / 14),
        (lambda m: m.charging_energy["c1"] == 30, 30 / 70),
        (lambda m: m.charging_energy["c1"] + m.moving_energy["c1"] <= 21, 17 / 21),
    ],
)
def test_limits_in_the_users_units_mean_the_same_in_each_formulation(
    formulation, limit, efficiency
):
    model = ceem_mc.build_model(PAIR.replace(beta=2), formulation)
    model.mine = pyo.Constraint(rule=limit)
    result = ceem_mc.solve_model(model)
    assert (result.status, result.efficiency) == ("optimal", pytest.approx(efficiency, abs=1e-6))


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_charging_energy_serves_in_a_disjunction(formulation):
    model = ceem_mc.build_model(PAIR, formulation)
    spend = model.charging_energy["c1"]
    model.either = Disjunction(expr=[[spend <= 8], [spend >= 40]])
    assert ceem_mc.solve_model(model).efficiency == pytest.approx(8 / 10, abs=1e-6)


def test_the_linearized_model_scales_a_variable_of_the_users():
    model = ceem_mc.build_model(PAIR, "linearized")
    model.peak = pyo.Var(bounds=(0, 10))
    model.mine = pyo.Constraint(expr=model.charging_energy["c1"] <= model.peak)
    assert ceem_mc.solve_model(model).efficiency == pytest.approx(10 / 12)
    model.peak.domain = pyo.Integers
    with pytest.raises(InputError, match="peak takes whole numbers"):
        ceem_mc.solve_model(model, routes=False)


def test_one_parametric_step_cannot_pass_for_the_optimum():
    model = ceem_mc.build_model(PAIR)
    with pytest.raises(ValueError, match="price"):
        pyo.SolverFactory("highs").solve(model)
    model.price.value = 2 / 25
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.eq2_parametric) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("formulation", FORMULATIONS[:2])
def test_a_program_may_use_the_names_of_the_flows_and_totals_for_its_own(formulation):
    model = ceem_mc.build_model(PAIR, formulation)
    model.charging_energy = pyo.Param(initialize=3)
    model.flow = pyo.Var(bounds=(1, 1))
    model.travel_distance = pyo.Constraint(expr=model.g["c1", "far"] >= model.flow)
    assert ceem_mc.solve_model(model).efficiency == pytest.approx(50 / 70)
