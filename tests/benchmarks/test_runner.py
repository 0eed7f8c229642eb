import contextlib
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time

import distributed
import pandas as pd
import psutil
import pytest

from ceem_mc import InputError, read, read_result
from ceem_mc.benchmarks import read_study

from support import enumerated_optimum, run_cli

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
STUDY = "bench gap --sensors 5,6 --chargers 2 --repeats 4 --time-limit 200"
STUDY += " --methods eight,search,my.py:plan"


class Bench:
    def __init__(self, folder):
        self.folder, self.marks = folder, folder / "marks"
        self.marks.mkdir()
        (folder / "my.py").write_text(PLUGIN.format(marks=str(self.marks)))

    def run(self, *more):
        return run_cli(*STUDY.split(), "--out", "out", *more, cwd=self.folder)

    @contextlib.contextmanager
    def held_midway(self, *more):
        (self.folder / "hold").touch()
        command = [sys.executable, "-m", "ceem_mc", *STUDY.split(), "--out", "out", *more]
        # A test runner in the background may be ignoring Ctrl-C, which a child would inherit.
        obey = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
        with subprocess.Popen(command, cwd=self.folder, preexec_fn=obey) as process:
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
    done = bench.run("--jobs", 1)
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


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_run_resumes_to_the_same_rows(tmp_path, undisturbed, stop, status):
    bench = Bench(tmp_path)
    with bench.held_midway("--jobs", "2") as process:
        assert "another run" in bench.run().stderr
        process.send_signal(stop)
        assert process.wait(60) == status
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
    assert "KeyError: &#39;&lt;b&gt;" in (tmp_path / "out/report.html").read_text()


def test_dask_survives_a_lost_worker(tmp_path, undisturbed):
    bench = Bench(tmp_path)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    local = {"host": "127.0.0.1", "dashboard_address": None}
    cluster = distributed.LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **local)
    worker = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    worker += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    with cluster, distributed.Client(cluster) as client:
        workers = [subprocess.Popen(worker, cwd=elsewhere) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            with bench.held_midway("--scheduler", cluster.scheduler_address) as process:
                workers[0].kill()
                bench.release()
                assert process.wait(240) == 0
        finally:
            for each in workers:
                each.kill()
                each.wait()
    pd.testing.assert_frame_equal(bench.rows, undisturbed.rows)


def test_the_report_stands_alone_in_a_browser(tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium")
    name = "=<img src=x onerror=document.write('owned')>$\\x$"
    run_cli("generate", "--sensors", 7, "--chargers", 2, "-o", file := tmp_path / "net.json")
    file.write_text(file.read_text().replace("n7-m2-s0", name.replace("\\", "\\\\")))
    assert run_cli("bench", "gap", file, "--out", tmp_path / "out").returncode == 0
    page = (tmp_path / "out/report.html").read_text()
    assert not re.search(r'(src|href)="(?!data:)', page)
    probe = (
        "<script>onload=()=>document.title=[...document.images].every(i=>i.naturalWidth>0)</script>"
    )
    (alone := tmp_path / "alone.html").write_text(page + probe)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom" + " --no-sandbox" * (
        os.geteuid() == 0
    )
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", alone.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert "<title>true</title>" in dom
    assert re.findall("<h2>(.*?)</h2>", dom)[:3] == ["Conclusion", "Outcomes", "Gaps"]
    assert "=&lt;img src=x onerror" in dom
    assert pd.read_csv(tmp_path / "out/runs.csv").instance[0] == "'" + name
    assert {"worst-1.pdf", "worst-1.png"} <= {f.name for f in (tmp_path / "out/figures").iterdir()}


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
    ],
)
def test_a_faulty_study_file_is_named(tmp_path, text, cause):
    (file := tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=rf"study\.toml: .*{cause}"):
        read_study(file)
