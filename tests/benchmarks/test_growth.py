"""A folder takes more, runs only what it lacks, and notices changed code."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import pandas as pd
import pytest

from ceem_mc import InputError, generate
from ceem_mc.benchmarks import api, open_folder, run_study
from ceem_mc.benchmarks.study import derived_seed, digest, methods_from
from ceem_mc.benchmarks.suites.custom import study_from
from ceem_mc.solving.isolated import SetupError, attempt, survey
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.user_code.sources import ITSELF, function_digest
from ceem_mc.solving.user_code.worker import Worker

from support import run_cli

SAVED = Path(__file__).parents[1] / "saved"
GRID = {"sensors": [4], "chargers": 1, "theta": 0}
MINE = """
import random

def plan(instance, count=None):
    import helper
    sensors = len(instance.sensors)
    return [helper.order(random.sample(range(sensors), sensors))[:count]]
"""


@pytest.fixture(autouse=True)
def _in_folder_without_reports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(api, "write_report", lambda saved, report: None)
    Path("mine.py").write_text(MINE)
    Path("helper.py").write_text("from deeper import order")
    Path("deeper.py").write_text("order = list")


def run(methods, **keys):
    study = {"methods": methods, "grid": GRID, "repeats": 2, "time_limit": 200} | keys
    return run_study(study, "out", jobs=1)


def stored():
    with contextlib.closing(sqlite3.connect("out/runs.sqlite")) as database:
        return set(database.execute("select * from runs"))


def test_more_methods_repeats_sizes_and_seeds_run_only_what_is_lacking():
    first, greedy = run(["nearest-job-next"]), ["nearest-job-next", "lowest-energy-first"]
    before = stored()
    assert (first.reused, len(first.runs), len(before)) == (0, 2, 4)
    added = run(greedy[1:])
    assert (added.reused, added.runs.method.tolist()) == (0, greedy * 2)
    assert len(stored() - before) == 2
    grown = run(greedy, grid=GRID | {"sensors": [4, 5], "theta": [0, 0.2]}, repeats=3, seeds=2)
    assert (grown.reused, len(grown.runs), len(stored())) == (4, 48, 48 + 12)
    assert before <= stored()
    assert set(grown.runs.run) == {0, 1}
    assert grown.runs.instance[0] == "n4-m1-theta=0-r0"
    assert set(open_folder("out", methods=greedy[:1]).runs.method) == {"nearest-job-next"}
    with pytest.raises(InputError, match=r"time_limit was 200\.0 and is now 3"):
        run(greedy, time_limit=3)
    with pytest.raises(InputError, match=r"grid was .* n4-m1-theta=0-r0 is not what it was"):
        run(greedy, grid=GRID | {"theta": [0, 0.2], "beta": 2})


def test_an_edited_helper_reruns_its_method_and_the_old_rows_are_kept():
    methods = {"mine": "mine.py:plan", "greedy": "nearest-job-next"}
    first = run(methods, seeds=3).runs
    assert first[first.method == "mine"].groupby("instance").efficiency.nunique().max() > 1
    assert run(methods, seeds=3).reused == 12
    Path("deeper.py").write_text("order = sorted  # in place of the drawn order")
    second = run(methods, seeds=3)
    assert second.reused == 6
    assert second.runs.groupby(["instance", "method"]).efficiency.nunique().max() == 1
    aside = pd.read_csv("out/set-aside.csv")
    assert aside.gap.tolist() == pytest.approx(first[first.method == "mine"].gap.tolist())
    Path("deeper.py").write_text("order = list")
    third = run(methods, seeds=3)
    assert third.reused == 12
    pd.testing.assert_frame_equal(third.runs, first)
    assert run(methods | {"mine": "mine.py:plan(count=3)"}, seeds=3).reused == 6


def test_failed_rows_run_again_only_when_asked():
    Path("flaky.py").write_text(
        "def plan(instance):\n open('ready').close()\n return [[0, 1, 2, 3]]"
    )
    study = {"methods": ["flaky.py:plan"], "grid": GRID, "repeats": 1, "references": "none"}
    assert run_study(study, "out").runs.failure[0] == "crash"
    Path("ready").touch()
    assert run_study(study, "out").runs.failure[0] == "crash"
    assert run_study(study, "out", retry_failed=True).runs.status[0] == "feasible"


def test_a_failure_of_the_set_up_is_no_result():
    choice = Choice.of("mine.py:plan")
    with Worker() as worker:
        sources = survey(worker, choice)
        worker.close()
        Path("deeper.py").unlink()
        with pytest.raises(SetupError, match="deeper is missing"):
            attempt(worker, choice, 1, print, sources)


@pytest.mark.parametrize(
    ("text", "modules"),
    [
        ("import numpy, json", []),
        ("import helper", ["deeper", "helper"]),
        ("def later():\n from kit import tool", ["kit", "kit.part", "kit.tool"]),
        ("import importlib\ndef later(): importlib.import_module('deeper')", ["deeper"]),
        ("import sys; sys.path.append('far')\ndef later(): import away", ["away"]),
        (
            "__import__('dee' + 'per')",
            ["deeper", "far.away", "helper", "kit", "kit.part", "kit.tool", "mine"],
        ),
    ],
)
def test_the_users_own_modules_are_found_however_they_are_imported(text, modules):
    for name, code in {
        "kit/__init__": "",
        "kit/tool": "from . import part",
        "kit/part": "",
        "far/away": "",
    }.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(f"{name}.py").write_text(code)
    Path("mine.py").write_text(f"{text}\ndef plan(instance): pass")
    with Worker() as worker:
        found = survey(worker, Choice.of("mine.py:plan"))
    assert sorted(set(found.own) - {ITSELF, "kit.__init__"}) == modules


def test_a_functions_digest_follows_its_code_and_not_its_place():
    def made(text, place):
        exec(compile(text, place, "exec"), names := {"__name__": "__main__"})
        return function_digest(names["plan"])

    text = "SIZE = 3\ndef helper(): return SIZE\ndef plan(instance): return helper()"
    assert made(text, "cell 1") == made("\n\n" + text, "cell 7")
    assert made(text, "cell 1") != made(text.replace("3", "4"), "cell 1")


def test_a_study_in_python_takes_functions_and_instances():
    def in_order(instance):
        return [list(range(len(instance.sensors)))]

    instances = [generate(4, 1, seed, theta=0) for seed in range(2)]
    study = {"methods": [in_order, "nearest-job-next"], "instances": instances, "time_limit": 200}
    assert (
        run_study(study, "out", jobs=1).runs.method.tolist() == ["in_order", "nearest-job-next"] * 2
    )
    assert run_study(study, "out", jobs=1).reused == 4


def test_lists_are_sweeps():
    names = ["ring", "R=eight(cut=['lightest', 'heaviest'])+repair", "mine.py:plan(count=(1, 2))"]
    swept = methods_from([*names, "search", "ring(l0=9)"], {"l0": [20, 50], "iterations": 7})
    assert [choice.name for choice in swept] == [
        "ring(l0=20)",
        "ring(l0=50)",
        *(f"R(cut={cut!r}, l0={l0})" for cut in ("lightest", "heaviest") for l0 in (20, 50)),
        "mine.py:plan(count=(1, 2))",
        "search",
        "ring(l0=9)",
    ]
    assert swept[-2].options == {"iterations": 7}


def test_run_0_has_the_seed_of_a_single_run():
    (case,) = study_from({"methods": ["ring"], "grid": GRID, "repeats": 1}).cases
    released_key = digest(case.fingerprint, None, None, "search", None)
    assert case.key("search", 0) == released_key != case.key("search", 1)
    assert derived_seed(0, case.key("search", 1)) != derived_seed(0, released_key)


def test_a_version_1_folder_resumes_and_grows():
    Path("out").mkdir()
    shutil.copy(SAVED / "benchmark-1.sqlite", "out/runs.sqlite")
    before, released = stored(), open_folder("out").runs
    study = f"bench gap --sensors 4 --chargers 2 --repeats 1 --methods {','.join(released.method)}"
    done = run_cli(*study.split(), "--theta", 0.5, "--seeds", 2, "--out", "out")
    assert "Reused 2 of 4 rows" in done.stderr
    assert before < stored()


def test_a_copy_that_lacks_its_log_says_what_else_to_copy():
    Path("out").mkdir()
    with contextlib.closing(sqlite3.connect("out/runs.sqlite")) as database:
        database.execute("pragma journal_mode = wal")
    with pytest.raises(InputError, match=r"also copy .*runs\.sqlite-wal"):
        open_folder("out")


def test_paths_in_a_study_are_never_patterns(tmp_path):
    sensors, stations = tmp_path / "sensors[1].csv", tmp_path / "stations[1].csv"
    sensors.write_text("x,y,capacity,remaining\n3,4,50,10\n")
    stations.write_text("x,y\n7,9\n")
    study = {"methods": ["ring"], "files": [sensors], "file_options": {"stations_file": stations}}
    assert study_from(study).cases[0].instance().points == [(3, 4), (7, 9)]
