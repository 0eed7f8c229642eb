"""A user's constraints in the commands and in studies."""

import json
import re
import shutil
import sys
from pathlib import Path

import highspy
import pytest

import ceem_mc
from ceem_mc import InputError, Sensor
from ceem_mc.benchmarks import open_folder, run_study, verify_folder

from support import yard

FEW_STOPS = """import pyomo.environ as pyo


def add(model):
    def few(m, j):
        return sum(g for (k, _), g in m.g.items() if k == j) <= {}

    model.few = pyo.Constraint(list(model.charging_energy), rule=few)
"""
STUDY = """
methods = ["ring", "ring+repair", "eight+repair"]
constraints = "mine.py:add"
repeats = 2
[grid]
sensors = 8
chargers = 2
theta = 0.2
e_low = 5
"""


def test_a_study_measures_against_the_extended_problem(tmp_path, command):
    (code := tmp_path / "mine.py").write_text(FEW_STOPS.format(2))
    (study := tmp_path / "study.toml").write_text(STUDY)
    runs = run_study(study, out := tmp_path / "out", jobs=1).runs.set_index("method")
    assert runs.broken["ring"].str.contains("custom").any()
    assert "custom" in (shares := (out / "tables/violations.tex").read_text())
    assert re.search(r"\d\.\d{4}", shares) is None
    repaired = runs.drop("ring")
    assert (repaired.gap >= 0).all()
    assert set(repaired.reference_kind) == {"optimum"}
    assert runs.rules.str.endswith("and mine.py:add").all()
    assert run_study(study, out, jobs=1).reused == 6

    code.write_text(FEW_STOPS.format(3))
    again = run_study(study, out, jobs=1)
    assert again.reused == 0
    assert again.runs.best_known.sum() > runs.best_known.sum()
    assert verify_folder(out, constraints=f"{code}:add").passed
    code.write_text(FEW_STOPS.format(1))
    assert not verify_folder(out, constraints=f"{code}:add").passed

    code.write_text("raise SystemExit")
    assert len(open_folder(out).runs) == 6
    status, shown, _ = command(f"bench verify {out}")
    assert status == 0
    assert "Could not check which plans keep the constraints of mine.py:add" in shown

    study.write_text(STUDY.replace('constraints = "mine.py:add"', ""))
    with pytest.raises(InputError, match="constraints was"):
        run_study(study, out, jobs=1)


def test_a_saved_study_with_constraints_opens_without_their_code(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "saved/benchmark-4.sqlite", tmp_path / "runs.sqlite")
    runs = open_folder(tmp_path).runs
    assert len(runs) == 6
    assert runs.gap.notna().sum() >= 4
    assert verify_folder(tmp_path).passed


def test_a_study_refuses_an_objective_of_the_users_own(tmp_path):
    def add(model):
        import pyomo.environ as pyo

        model.mine = pyo.Objective(expr=model.moving)

    with pytest.raises(InputError, match="adds an objective"):
        run_study(
            {"methods": ["ring"], "instances": [yard()], "constraints": add}, tmp_path / "out"
        )


def test_solve_check_and_export_take_constraints(tmp_path, command):
    """Together the two give 50 / 53. One alone gives 25 / 27."""
    pair = yard(sensors=[Sensor("a", 1, 0, 50, 30), Sensor("b", 1.5, 0, 50, 30)], theta=0)
    ceem_mc.write(pair, file := tmp_path / "pair.json")
    ceem_mc.write(ceem_mc.solve(pair), plain := tmp_path / "plain.json")
    (tmp_path / "mine.py").write_text(FEW_STOPS.format(1))
    flag = f"--constraints {tmp_path / 'mine.py'}:add"

    assert (
        command(f"solve {file} {flag} -o {tmp_path / 'own.json'} -o {tmp_path / 'own.html'}")[0]
        == 0
    )
    own = ceem_mc.read_result(tmp_path / "own.json")
    assert own.value == pytest.approx(25 / 27)
    assert own.constraints.endswith("mine.py:add")

    status, shown, _ = command(f"check {file} {plain} {flag} --json")
    assert status == 1
    assert json.loads(shown)["violations"][0]["component"] == "few"

    assert command(f"export {file} {flag} -o {tmp_path / 'model.lp'}")[0] == 0
    solver = highspy.Highs()
    solver.readModel(str(tmp_path / "model.lp"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(25 / 27, abs=1e-5)


def test_their_neighbours_can_be_imported_only_while_they_run(tmp_path):
    (tmp_path / "beside_the_constraints.py").write_text(FEW_STOPS.format(0))
    late = "def add(model):\n    import beside_the_constraints as b\n    b.add(model)\n"
    (tmp_path / "mine.py").write_text(late)
    assert ceem_mc.solve(yard(), constraints=f"{tmp_path / 'mine.py'}:add").status == "infeasible"
    assert str(tmp_path) not in sys.path


def test_validate_finds_the_broken_constraint(tmp_path, command):
    (tmp_path / "mine.py").write_text(FEW_STOPS.format(2))
    flags = f"--constraints {tmp_path / 'mine.py'}:add --cases 2 --out {tmp_path / 'failures'}"
    status, shown, _ = command(f"validate nearest-job-next {flags}")
    assert status == 1
    assert "breaks-custom" in shown
    assert "--constraints" in shown
