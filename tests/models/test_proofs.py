"""No step of `routes` may close a node falsely, whatever it is told and however it is started."""

import dataclasses
import logging
import math
import re

import numpy as np
import pytest

from ceem_mc import Charger, InputError, Sensor, generate, solve
from ceem_mc.benchmarks import standard_set
from ceem_mc.ground.deadline import Deadline
from ceem_mc.models.arcs.methods import solve_formulation
from ceem_mc.models.round_bracket import RoundBracket
from ceem_mc.models.routes.master import lp, recombination
from ceem_mc.models.routes.tree.search import solve_by_routes
from ceem_mc.models.routes.tuning import Tuning
from ceem_mc.solving.proving import stages

import cramped
import straining
from subsets import subset_optimum
from support import run_cli, yard

_TINY = [(-1.5, -0.7, 5), (1.3, 1.9, 1), (6, 1.3, 5), (2.3, 2, 1), (3, 1.3, 5), (5.3, 3.8, 1)]
_TINY += [(4.7, 1.8, 1), (4, -0.3, 1), (0.4, 7.5, 5), (1.8, 0.7, 5), (0.7, 1.7, 1)]
TINY_RESCUES = yard(
    sensors=[
        *(Sensor(f"t{i}", x, y, 10, 10 - room / 100) for i, (x, y, room) in enumerate(_TINY)),
        Sensor("b0", 0, -5, 100, 20),
        Sensor("b1", 14, 15, 60, 40),
    ],
    chargers=[Charger("c0", -1, -9)],
    e_low=10,
    alpha=1,
    theta=0,
)


@pytest.mark.parametrize("tuning", [Tuning(), Tuning(light_load=0)])
def test_a_layer_that_is_cut_short_hides_no_route(tuning):
    """The start reaches 0.644536."""
    bracket = RoundBracket(TINY_RESCUES)
    bracket.offer_paths([[11, 7, 6, 2, 5, 8, 3, 4, 9, 1, 10, 0]])
    solve_by_routes(bracket, Deadline(), tuning=tuning)
    assert bracket.closed
    assert bracket.outcome().bound == pytest.approx(0.645367, abs=1e-6)
    assert subset_optimum(TINY_RESCUES) == pytest.approx(0.645367, abs=1e-6)


@pytest.mark.parametrize("seed", straining.SAMPLE)
def test_straining_instances_agree_with_enumeration(seed):
    assert straining.disagreements(seed) == {}


@pytest.mark.parametrize("spoil", [math.nan, math.inf, 1e9, -1e15, 1e300])
@pytest.mark.parametrize("seed", range(3))
def test_no_duals_make_a_bound_false(seed, spoil, monkeypatch, ticking):
    instance = cramped.instance_for(seed, 8)
    rng = np.random.default_rng(seed)
    honest = lp.MasterLP.solve

    def spoilt(*arguments):
        solution = honest(*arguments)
        if solution is None or rng.random() < 0.5:
            return solution
        duals = solution.duals + np.where(rng.random(len(solution.duals)) < 0.5, spoil, 0)
        return dataclasses.replace(solution, duals=duals, value=solution.value + spoil)

    monkeypatch.setattr(lp.MasterLP, "solve", spoilt)
    ticking(1.0)
    with np.errstate(all="ignore"):
        result = solve(instance, "routes", 1500, search=False)
    assert result.bound >= subset_optimum(instance) - 1e-7


def test_no_proof_believes_that_highs_found_the_best_plan(monkeypatch):
    """Here it answers every integer program with its start, as if that were optimal."""
    monkeypatch.setattr(recombination, "_partition", lambda *_: None)
    for seed in range(8):
        instance = cramped.instance_for(seed)
        bracket = cramped.solved(instance, "as shipped", cold=False)
        assert bracket.closed
        assert bracket.outcome().bound == pytest.approx(subset_optimum(instance), abs=1e-6)


@pytest.mark.parametrize("method", ["routes", "exact", "auto", "dinkelbach", "linearized"])
def test_without_the_search_no_heuristic_runs(method, monkeypatch):
    monkeypatch.setattr(stages, "search", None)
    monkeypatch.setattr(recombination, "_partition", None)
    instance = generate(5 if method == "linearized" else 9, 2, 4)
    result = solve(instance, method, 1e6, search=False)
    assert (result.status, result.options["search"]) == ("optimal", False)
    assert result.efficiency == pytest.approx(subset_optimum(instance), abs=1e-6)


def test_without_the_search_a_start_is_taken_as_it_is():
    assert (
        solve(TINY_RESCUES, "routes", 0, start=[range(12)], search=False).routes[0].path[0] == "t0"
    )
    assert "the start breaks a rule" in solve(yard(), "exact", start=[[]], search=False).notes[0]
    with pytest.raises(InputError, match="search must be True or False"):
        solve(yard(), "routes", search="no")


def test_the_log_has_a_line_for_each_round_and_node(tmp_path):
    run_cli("generate", "--sensors", 18, "--chargers", 3, "-o", file := tmp_path / "net.json")
    done = run_cli("solve", file, "--method", "routes(search=False)", "--log", "--json")
    header, *lines = (line.split() for line in done.stderr.splitlines() if "Compiling" not in line)
    assert header == ["seconds", "step", "plan", "bound", "details"]
    assert {line[1] for line in lines} == {"stage", "round", "node"}
    details = {word.split("=")[0] for line in lines for word in line[4:]}
    assert details >= {"columns", "cuts", "labels", "end"}
    assert lines[-1][2][:7] == lines[-1][3][:7]
    assert done.stdout.startswith("{")


_DEADLINES = {"rates": (0.01, 0.1), "power": 5, "horizon": 150, "theta": 0}
REPEATED = {
    "large": generate(64, 6, 2),
    "one tour": generate(25, 1, 3),
    "deaths": standard_set([50], ["uniform-loose-deaths"], "timed-1")[0][0],
    "makespan": generate(16, 3, 1, objective="makespan", **_DEADLINES),
}


@pytest.mark.parametrize("name", REPEATED)
def test_without_a_limit_a_solve_repeats_whatever_the_clock_and_the_threads(name, caplog, ticking):
    def logged(threads, seconds_a_look):
        caplog.clear()
        ticking(seconds_a_look)
        with caplog.at_level(logging.DEBUG, "ceem_mc.trace"):
            result = solve(REPEATED[name], "exact", threads=threads)
        lines = [record.message for record in caplog.records if record.name == "ceem_mc.trace"]
        return (
            result.status,
            result.routes,
            [re.sub(r"^ *\S+| time=.*", "", each) for each in lines],
        )

    first = logged(2, 1e-6)
    assert first[0] == "optimal"
    assert any(line.split()[0] in ("round", "step") for line in first[2])
    assert logged(1, 7.0) == first


def test_the_log_of_an_infeasible_solve_ends_with_its_proof(caplog):
    """Three rescues of 10 fit two chargers of 15 in sum, but no charger can take two."""
    sensors = [Sensor(f"s{i}", i, 1, 10, 0) for i in range(3)]
    chargers = [Charger(f"c{j}", 0, j) for j in range(2)]
    instance = yard(sensors=sensors, chargers=chargers, e_max=15, e_low=10, alpha=1, theta=0.1)
    with caplog.at_level(logging.DEBUG, "ceem_mc.trace"):
        result = solve(instance, "routes")
    assert result.status == "infeasible"
    assert caplog.text.count("ended=evident_infeasibility") == 1


def test_work_stops_a_solve_where_a_clock_would():
    brackets = [RoundBracket(REPEATED["large"]) for _ in range(2)]
    for bracket in brackets:
        solve_by_routes(bracket, Deadline(), most_work=1.5)
    assert not brackets[0].closed
    assert brackets[0].lowest_cost == brackets[1].lowest_cost > 0


def test_the_log_follows_dinkelbach_too(caplog):
    with caplog.at_level(logging.DEBUG, "ceem_mc.trace"):
        solve_formulation("dinkelbach", RoundBracket(generate(7, 1, 2)), Deadline())
    assert caplog.messages[0].split()[1] == "step"
