import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
from brood import Brood

from ceem_mc import InputError, read, read_result
from ceem_mc.benchmarks import read_study, run_study
from ceem_mc.benchmarks.running.cluster import cluster_backend
from ceem_mc.benchmarks.running.jobs import Job
from ceem_mc.benchmarks.suites.cases import held_cases
from ceem_mc.solving.naming.choice import Choice

from support import enumerated_optimum, needs_unix, run_cli, yard

# Each call leaves a mark, and waits while a file named "hold" exists after the fifth.
PLUGIN = """
import os, pathlib, time, uuid
import ceem_mc

def plan(instance):
    marks = pathlib.Path({marks!r})
    (marks / uuid.uuid4().hex).touch()
    while len(os.listdir(marks)) > 5 and (marks.parent / "hold").exists():
        time.sleep(0.05)
    if instance.name.endswith("r1"):
        os._exit(9)
    return ceem_mc.solve(instance, "nearest-job-next")
"""
# A file named "ctrl-c" presses it, on any system. Only rows are compared, so no report is drawn.
WITH_CTRL_C = """
import os, signal, threading, time
from ceem_mc.benchmarks import api
from ceem_mc.cli import main

api.write_report = lambda *_: None

def press():
    while not os.path.exists("ctrl-c"):
        time.sleep(0.05)
    signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press, daemon=True).start()
main()
"""
STUDY = "bench gap --sensors 5,6 --chargers 2 --repeats 4 --time-limit 200"
STUDY += " --methods eight,search,my.py:plan"


class Bench:
    def __init__(self, folder):
        self.folder, self.marks = folder, folder / "marks"
        self.marks.mkdir()
        (folder / "my.py").write_text(PLUGIN.format(marks=str(self.marks)))

    def run(self, *more):
        return subprocess.run(
            self.command(*more), cwd=self.folder, capture_output=True, text=True, timeout=300
        )

    def command(self, *more):
        return [sys.executable, "-c", WITH_CTRL_C, *STUDY.split(), "--out", "out", *map(str, more)]

    @contextlib.contextmanager
    def held_midway(self, *more, **streams):
        (self.folder / "hold").touch()
        with subprocess.Popen(self.command(*more), cwd=self.folder, **streams) as process:
            try:
                for _ in range(2400):
                    if self.calls > 5 or process.poll() is not None:
                        break
                    time.sleep(0.1)
                assert self.calls > 5
                yield process
            finally:
                process.kill()
                self.release()
                (self.folder / "ctrl-c").unlink(missing_ok=True)

    def release(self):
        (self.folder / "hold").unlink(missing_ok=True)

    @property
    def calls(self):
        return len(list(self.marks.iterdir()))

    @property
    def rows(self):
        return pd.read_csv(self.folder / "out" / "runs.csv").drop(columns="seconds")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("undisturbed"))
    done = run_cli(*STUDY.split(), "--out", "out", "--jobs", 1, cwd=bench.folder)
    assert done.returncode == 0, done.stderr
    return bench


pytestmark = pytest.mark.xdist_group("runner")


def test_crashes_are_rows(undisturbed):
    rows = undisturbed.rows
    assert len(rows) == 8 * 3
    assert rows[rows.failure == "crash"].instance.tolist() == ["n5-m2-r1", "n6-m2-r1"]
    outcomes = pd.read_csv(undisturbed.folder / "out/tables/outcomes.csv").set_index("method")
    assert outcomes.failed["my.py:plan"] == 2 / 8


def test_every_reference_is_the_optimum_at_its_floor(undisturbed):
    assert run_cli("bench", "report", "out", "--plans", cwd=undisturbed.folder).returncode == 0
    scored = undisturbed.rows.dropna(subset="gap")
    assert (scored.reference_theta < scored.theta).any()
    for row in scored.itertuples():
        plans = undisturbed.folder / "out/plans"
        instance = read(*plans.glob(f"*.{row.key[:6]}.instance.json"))
        optimum = enumerated_optimum(instance.replace(theta=row.reference_theta))
        efficiency = read_result(*plans.glob(f"*.{row.key[:6]}.result.json")).efficiency
        assert row.gap == pytest.approx(1 - efficiency / optimum, abs=1e-6)


def test_a_finished_study_solves_nothing_again(undisturbed):
    def stored():
        with contextlib.closing(
            sqlite3.connect(undisturbed.folder / "out/runs.sqlite")
        ) as database:
            return database.execute("select * from runs order by key").fetchall()

    calls, before = undisturbed.calls, stored()
    assert undisturbed.run().returncode == 0
    assert (undisturbed.calls, stored()) == (calls, before)


def test_other_settings_are_refused_by_name(undisturbed):
    done = undisturbed.run("--seed", 4)
    assert done.returncode == 2
    assert "seed was 0 and is now 4" in done.stderr


@pytest.mark.parametrize(
    ("is_killed", "status"), [(True, 1 if sys.platform == "win32" else -9), (False, 130)]
)
def test_a_stopped_run_resumes_to_the_same_rows(tmp_path, undisturbed, is_killed, status):
    bench = Bench(tmp_path)
    with bench.held_midway("--jobs", "2") as process:
        assert "another run" in bench.run().stderr
        (process.kill if is_killed else (tmp_path / "ctrl-c").touch)()
        assert process.wait(240) == status
    (copy := tmp_path / "copy").mkdir()
    shutil.copy(tmp_path / "out/runs.sqlite", copy)
    with contextlib.closing(sqlite3.connect(copy / "runs.sqlite")) as database:
        assert database.execute("select count(*) from runs").fetchone()[0] >= 3
    assert bench.run("--jobs", 2).returncode == 0
    pd.testing.assert_frame_equal(bench.rows, undisturbed.rows)
    assert bench.calls <= 8 + 2


def test_a_local_worker_killed_from_outside_costs_no_row(tmp_path, undisturbed):
    bench = Bench(tmp_path)
    with bench.held_midway("--jobs", "1") as process:
        for worker in psutil.Process(process.pid).children():
            worker.kill()
        bench.release()
        assert process.wait(240) == 0
    pd.testing.assert_frame_equal(bench.rows, undisturbed.rows)


def test_a_study_in_which_every_run_fails_still_has_a_report(tmp_path):
    (tmp_path / "bad.py").write_text("def plan(instance): raise KeyError('<b>')")
    arguments = ("--sensors", 4, "--repeats", 1, "--methods", "bad.py:plan", "--out", "out")
    done = run_cli("bench", "gap", *arguments, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "KeyError: &#39;&lt;b&gt;" in (tmp_path / "out/report.html").read_text("utf-8")


def finding(folder):
    """An environment that looks there for modules and for programs."""
    path = os.pathsep.join([str(folder), os.environ["PATH"]])
    return os.environ | {"PYTHONPATH": str(folder), "PATH": path}


@contextlib.contextmanager
def dask_cluster():
    """Gives its address, and a function that starts a worker and waits for it."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None}
    cluster = distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **local)
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    command += ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads"]
    with cluster, distributed.Client(cluster) as client, contextlib.ExitStack() as stack:

        def start(folder, threads=1):
            folder.mkdir(exist_ok=True)
            wanted = len(client.nthreads()) + 1
            worker = subprocess.Popen([*command, str(threads)], cwd=folder, env=finding(folder))
            stack.enter_context(worker)
            stack.callback(worker.kill)
            client.wait_for_workers(wanted, timeout=240)
            return worker

        yield cluster.scheduler_address, start


def test_dask_survives_a_lost_worker_and_turns_away_unfit_late_ones(tmp_path, undisturbed):
    bench, older = Bench(tmp_path), tmp_path / "older" / "ceem_mc"
    older.mkdir(parents=True)
    (older / "__init__.py").write_text("__version__ = '0.0.1'")
    with dask_cluster() as (address, start), (tmp_path / "log").open("w+") as log:
        workers = [start(tmp_path / "elsewhere") for _ in range(2)]
        with bench.held_midway("--scheduler", address, stderr=log) as process:
            start(tmp_path / "elsewhere", threads=4)
            start(older.parent)
            for _ in range(2400):
                if (said := (tmp_path / "log").read_text("utf-8")).count("gets no work") < 2:
                    time.sleep(0.1)
            workers[0].kill()
            bench.release()
            assert process.wait(240) == 0
    assert "it has 4 threads" in said
    assert "version 0.0.1" in said
    pd.testing.assert_frame_equal(bench.rows, undisturbed.rows)


def test_a_dask_worker_keeps_the_constraints_of_a_study(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def add(m):\n m.g['c1', 's1'].fix(1)\n m.g['c2', 's2'].fix(1)"
    )
    (study := tmp_path / "study.toml").write_text(
        "methods = ['ring', 'ring+repair']\nconstraints = 'mine.py:add'\nrepeats = 2\n"
        "[grid]\nsensors = 7\nchargers = 2\ntheta = 0.2"
    )
    here = run_study(study, tmp_path / "here", jobs=1).runs
    with dask_cluster() as (address, start):
        start(tmp_path / "elsewhere")
        there = run_study(study, tmp_path / "there", scheduler=address).runs
    columns = ["method", "status", "efficiency", "reference", "broken"]
    pd.testing.assert_frame_equal(there[columns], here[columns])
    assert here.broken.str.contains("custom").any()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux adopts orphans")
def test_a_study_that_ends_leaves_nothing_on_a_dask_worker(tmp_path):
    with dask_cluster() as (address, start), Brood(tmp_path) as brood:
        start(tmp_path / "elsewhere")
        choice = Choice.of("brood.py:plan(ending='returns')", tmp_path)
        job = Job("key", *held_cases([yard()], {}), choice, 600, 0)
        with cluster_backend(address) as backend:
            (done,) = (each for some in backend([job]) for each in some)
            assert done.facts["status"] == "feasible"
            brood.wait_for_start()
        brood.wait_for_end()
        brood.file.unlink()
        command = [sys.executable, "-m", "ceem_mc", "bench", "gap", "--sensors", "3"]
        command += ["--methods", "brood.py:plan", "--time-limit", "600", "--out", "out"]
        with subprocess.Popen([*command, "--scheduler", address], cwd=tmp_path) as process:
            try:
                brood.wait_for_start()
            finally:
                process.terminate()
        brood.wait_for_end()


@needs_unix
def test_a_worker_without_the_right_helper_or_program_gets_no_work(tmp_path):
    """The helper is imported late, so merely loading the plug-in would not show the fault."""
    (home := tmp_path / "home").mkdir()
    (stale := tmp_path / "stale").mkdir()
    (tmp_path / "my.py").write_text("def plan(instance):\n import aid\n return aid.ROUTES")
    for folder, stops in {home: "0 1 2", stale: "0"}.items():
        (folder / "aid.py").write_text(f"ROUTES = [[{stops.replace(' ', ', ')}]]")
        (folder / "planner").write_text(f"#!/bin/sh\necho PLAN {stops}\n")
        (folder / "planner").chmod(0o755)
    causes = {"my.py:plan": "the module aid is missing", "program(command='planner')": "planner"}

    def run(address, methods):
        study = "bench gap --sensors 3 --chargers 1 --out out --scheduler"
        return run_cli(
            *study.split(), address, "--methods", methods, cwd=tmp_path, env=finding(home)
        )

    with dask_cluster() as (address, start):
        start(tmp_path / "bare")
        for method, cause in causes.items():
            refused = run(address, method)
            assert (refused.returncode, "Traceback" in refused.stderr) == (2, False)
            assert cause in refused.stderr
        start(stale)
        start(home)
        assert run(address, ",".join(causes)).returncode == 0
    assert set(pd.read_csv(tmp_path / "out/runs.csv").status) == {"feasible"}


def test_the_paper_study_draws_its_figures_and_tests_its_claims(tmp_path):
    done = run_cli("bench", "paper", "--repeats", 2, "--sensors", 30, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 200
    assert "not measured" not in set(pd.read_csv(tmp_path / "tables/claims.csv").verdict)
    assert all((tmp_path / f"figures/figure-{number}.pdf").exists() for number in (3, 4, 5))


def test_the_standard_set_needs_no_exact_solve(tmp_path):
    arguments = ("--suite", "standard", "--methods", "nearest-job-next", "--out", tmp_path)
    assert run_cli("bench", "gap", *arguments).returncode == 0
    rows = pd.read_csv(tmp_path / "runs.csv")
    assert {"optimum", "bound"} == set(rows.reference_kind.dropna())
    with contextlib.closing(sqlite3.connect(tmp_path / "runs.sqlite")) as database:
        assert database.execute("select count(*) from runs").fetchone() == (len(rows),) == (60,)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('methods = ["ring"]\nrepeat = 3', "did you mean 'repeats'"),
        ('methods = ["ring"]\n[grid]\nsensor = 3', "did you mean 'sensors'"),
        ('methods = ["ring"]\n[grid]\nsensors = 3\nchargers = 1\ntheta = [0, 2]', "at most 1"),
        ('methods = ["ring"]\nfiles = ["*.tsp"]', "nothing matches"),
        ('methods = ["ring"]', "no instances"),
        ("methods = [", "not valid TOML"),
        ('methods = "ring"', "must be a list"),
        ('methods = ["ring(l0=[])"]', "empty list"),
        ('methods = ["exact=ring"]', "built-in method's name"),
        ('methods = ["ring"]\n[options]\nl0 = [5, -1]', "above 0"),
        ('methods = ["ring"]\n[standard]\nsensor = [10]', "did you mean 'sensors'"),
        ('methods = ["ring"]\n[standard]\n[rules]\nrescue = false', "standard set is fixed"),
    ],
)
def test_a_faulty_study_file_is_named(tmp_path, text, cause):
    (file := tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=rf"study\.toml: .*{cause}"):
        read_study(file)
