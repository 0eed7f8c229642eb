"""What a method rests on, so that a study notices a change to any of it."""

import sys
from functools import partial
from pathlib import Path

import pytest

from ceem_mc import solve
from ceem_mc.solving.isolated import SetupError, attempt, prepare, survey
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.user_code.worker import Worker

from support import yard

BESIDE = {
    "helper.py": "from deeper import order",
    "deeper.py": "order = list",
    "main.py": "import helper",
    "kit/__init__.py": "",
    "kit/tool.py": "from . import part",
    "kit/part.py": "",
    "kit/spare.py": "",
    "far/away.py": "",
    "../common/moves.py": "",
    "lib/two-opt.R": "",
    "swap.m": "",
    "log.txt": "",
    "core.cpp": '#include "moves.h"',
    "moves.h": "",
    "solver.jar": "",
}
HELPER, KIT = {"helper.py", "deeper.py"}, {"kit/__init__.py", "kit/tool.py", "kit/part.py"}


@pytest.fixture(autouse=True)
def _in_a_study_folder(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")
    for name, text in BESIDE.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)


def program(*words):
    return Choice.of(f"program(command={(sys.executable, *words)!r})")


@pytest.mark.parametrize(
    ("script", "text", "loaded"),
    [
        ("ga.py", "import helper", HELPER),
        ("ga.py", "def later():\n from kit.tool import x", KIT),
        ("ga.py", "import sys; sys.path.append('far'); import away", {"far/away.py"}),
        ("ga.py", "sys.path.append('../common'); import moves", {"../common/moves.py"}),
        ("ga.py", '"""No helper."""\ndef main(): open("log.txt", "a")', set()),
        ("far/ga.py", "import away, kit.tool", KIT | {"far/away.py"}),
        ("ga.R", 'source("lib/two-opt.R")', {"lib/two-opt.R"}),
        ("ga.m", "route = swap(route);", {"swap.m"}),
        ("run.sh", "c++ core.cpp && java -jar solver.jar", {"core.cpp", "moves.h", "solver.jar"}),
        ("run", "#!/bin/sh\npython3 main.py", HELPER | {"main.py"}),
    ],
)
def test_the_code_that_a_program_loads_is_watched(script, text, loaded):
    Path(script).write_text(text)
    assert set(survey(Worker(), program(script)).files) == {script, *loaded}


def test_a_module_that_is_run_by_name_is_watched():
    assert set(survey(Worker(), program("-m", "kit.tool")).files) == KIT


def test_so_is_code_that_a_function_reaches_by_other_means():
    Path("mine.py").write_text(
        "import subprocess, sys\n"
        "def plan(instance):\n"
        " sys.path.append('far'); import away; subprocess.run(['python', 'helper.py'])"
    )
    with Worker() as worker:
        assert set(survey(worker, Choice.of("mine.py:plan")).files) == HELPER | {"far/away.py"}


def test_a_helper_that_changes_during_a_run_gives_no_row():
    Path("ga.py").write_text("import helper; print('PLAN 0'); open('deeper.py', 'a').write('#')")
    choice = program("ga.py")
    with Worker() as worker, pytest.raises(SetupError, match=r"deeper\.py is not what"):
        attempt(worker, choice, None, partial(solve, yard()), survey(worker, choice))


@pytest.mark.parametrize(
    "change",
    [
        lambda: Path("a.txt").write_text("PLAN"),
        lambda: Path("a.txt").unlink(),
        lambda: Path("a.CSV").write_text("charger,sensor"),
    ],
)
def test_a_saved_plan_that_changes_during_a_study_gives_no_row(change):
    Path("a.txt").write_text("PLAN 0")
    choice = Choice.of("saved(folder='.')")
    with Worker() as worker:
        sources = survey(worker, choice)
        change()
        with pytest.raises(SetupError, match="the plan for a is not what"):
            prepare(worker, choice, sources.for_instance("a"))


def test_a_run_of_saved_plans_looks_at_its_own_files_alone(monkeypatch):
    for name in "abc":
        Path(f"{name}.txt").write_text("PLAN 0")
    choice = Choice.of("saved(folder='.')")
    with Worker() as worker:
        sources = survey(worker, choice).for_instance("a")
        Path("b.txt").write_text("PLAN")
        prepare(worker, choice, sources)
    monkeypatch.delattr(Path, "glob")
    monkeypatch.delattr(Path, "iterdir")
    assert solve(yard(name="a"), choice).efficiency == 50 / 60
