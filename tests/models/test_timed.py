"""Proofs and bounds with time, direction and each objective, against walking every route."""

import pyomo.environ as pyo
import pytest

from ceem_mc import (
    Charger,
    InputError,
    Instance,
    Sensor,
    Timing,
    build_model,
    export,
    route_master,
    solve,
    solve_model,
)
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.models.bounds.workload import bound_by_workload
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.problem.objective import OBJECTIVES

import cramped
import timed
from timed import fault_of, reference, timed_instance, timed_solution, worked_case

OPTIMA = reference_values("timed-optima")
WORKED = {
    "travel": 85.3732,
    "makespan": 107.3732,
    "charge": 206.0081,
    "efficiency": 0.679886,
    "deaths": 0,
}
ARC_METHODS = ["dinkelbach", "linearized", "minlp"]


@pytest.mark.parametrize("method", ["exact", "routes", *ARC_METHODS])
def test_the_worked_case(method):
    for objective, optimum in WORKED.items():
        result = solve(worked_case(objective=objective), method)
        assert (result.status, result.value) == ("optimal", pytest.approx(optimum, rel=2e-6))
    assert solve(worked_case(period=90), method).status == "infeasible"
    fewest = solve(worked_case(period=90, objective="deaths"), method)
    assert (fewest.status, fewest.value, fewest.value_bound, fewest.bound) == (
        "optimal",
        1,
        1,
        None,
    )


@pytest.mark.parametrize(("instance", "optimum"), OPTIMA, ids=[each.name for each, _ in OPTIMA])
def test_reference_optima(instance, optimum):
    for method in ("exact", "routes(search=False)"):
        result = solve(instance, method)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.value == reference(instance, optimum)


@pytest.mark.parametrize("seed", range(60))
def test_cold_and_warm_proofs_agree_with_enumeration(seed):
    assert timed.disagreements(seed) == {}


@pytest.mark.parametrize("method", ARC_METHODS)
@pytest.mark.parametrize("seed", range(100, 115))
def test_the_arc_models_agree_with_enumeration(seed, method):
    instance = timed_instance(seed, sensors=3 + seed % 2)
    cold = {} if method == "minlp" else {"search": False, "routes": seed % 3 == 0}
    assert fault_of(instance, solve(instance, method, **cold)) is None


@pytest.mark.parametrize("seed", range(5))
def test_each_part_of_routes_with_little_room(seed):
    assert cramped.timed_faults(seed) == {}


@pytest.mark.parametrize("seed", range(200, 215))
def test_the_bound_holds_at_any_stop(seed, ticking):
    instance = timed_instance(seed, sensors=6)
    ticking(1.0)
    for limit in (0, 5, 15, 40, 100, 250):
        result = solve(instance, "routes", limit, threads=1, search=False)
        assert fault_of(instance, result, must_prove=False) is None


def test_the_fleets_time_bounds_the_optimum():
    bounded = 0
    for instance in (timed_instance(seed, sensors=4) for seed in range(300, 450)):
        optimum, bracket = timed_solution(instance)[0], RoundBracket(instance)
        if optimum is not None and bracket.scaled.is_timed:
            before = bracket.lowest_cost
            bound_by_workload(bracket)
            bounded += bracket.lowest_cost > before
            bound = bracket.value_at(bracket.lowest_cost)
            assert not OBJECTIVES[instance.objective].beats(optimum, bound), instance.name
    assert bounded > 20


@pytest.mark.parametrize("formulation", ARC_METHODS)
def test_a_constraint_on_a_chargers_seconds(formulation):
    """The route b, c takes 85.3732 s, which leaves 44 at a power of 2 in 22 s and 16 in 8 more."""
    model = build_model(worked_case(objective="charge"), formulation)
    model.early = pyo.Constraint(expr=model.seconds["c1"] <= 115.3732)
    assert solve_model(model).value == pytest.approx(60, abs=1e-3)


@pytest.mark.parametrize("objective", WORKED)
def test_an_exported_model_has_the_optimum(objective, tmp_path):
    import highspy

    export(worked_case(objective=objective), file := tmp_path / "model.lp")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(file))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(WORKED[objective], rel=1e-4)


def test_a_makespan_has_no_master():
    with pytest.raises(InputError, match="makespan is no sum over routes"):
        route_master(worked_case(objective="makespan"))


@pytest.mark.parametrize("away", [5, 777.7, 12_345.6, 88_888.8])
@pytest.mark.parametrize("chargers", [1, 2])
def test_a_makespan_has_time_to_charge_more_than_nothing(away, chargers):
    """That is 1e-4, which takes a charger 1e-4 s. Two that are as far away share it."""
    instance = Instance(
        sensors=[Sensor("a", away, 0, 100, 50), Sensor("b", -away, 0, 100, 50)],
        chargers=[Charger(f"c{j}", 0, 0) for j in range(chargers)],
        e_max=100,
        e_low=0,
        timing=Timing(power=1),
        objective="makespan",
    )
    result = solve(instance, "routes", timed.PATIENCE, threads=1, search=False)
    assert result.status == "optimal"
    assert result.value == pytest.approx(2 * away + 1e-4 / chargers, rel=1e-6)
