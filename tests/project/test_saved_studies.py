"""Benchmark folders with time, and the versions in which folders are written."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

from ceem_mc.benchmarks import api, open_folder, run_study

from timed import worked_case

SAVED = Path(__file__).parents[1] / "saved"
# The study in benchmark-3.sqlite.
STUDY = {
    "methods": ["earliest-deadline-first"],
    "instances": [worked_case(period=90).replace(name="worked")],
    "grid": {"sensors": 4, "chargers": 1, "rates": [0.2, 0.4], "one_way": True, "horizon": 60},
    "objective": "deaths",
    "repeats": 1,
    "time_limit": 200,
}


@pytest.fixture(autouse=True)
def _without_reports(monkeypatch):
    monkeypatch.setattr(api, "write_report", lambda saved, report: None)


def version(folder):
    with contextlib.closing(sqlite3.connect(folder / "runs.sqlite")) as database:
        return json.loads(database.execute("select manifest from study").fetchone()[0])["version"]


def test_version_3_folders_open_and_resume(tmp_path):
    shutil.copy(SAVED / "benchmark-3.sqlite", tmp_path / "runs.sqlite")
    runs = open_folder(tmp_path).runs
    assert (runs.objective.tolist(), runs.reference[0]) == (["deaths"] * 2, 1)
    assert run_study(STUDY, tmp_path, jobs=1).reused == 2
    assert version(tmp_path) == 3


@pytest.mark.parametrize("released", [1, 2])
def test_earlier_runs_are_under_efficiency(tmp_path, released):
    shutil.copy(SAVED / f"benchmark-{released}.sqlite", tmp_path / "runs.sqlite")
    runs = open_folder(tmp_path).runs
    assert set(runs.objective) == {"efficiency"}
    assert runs.value.tolist() == runs.efficiency.tolist()


def test_a_folder_without_time_stays_at_version_2(tmp_path):
    study = {"methods": ["nearest-job-next"], "grid": {"sensors": 3, "chargers": 1}, "repeats": 1}
    run_study(study | {"references": "none"}, tmp_path, jobs=1)
    assert version(tmp_path) == 2
