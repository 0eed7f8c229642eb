"""A study writes only into a folder of its own."""

import contextlib
import sqlite3
from pathlib import Path

import pytest

from ceem_mc import InputError, generate, write
from ceem_mc.benchmarks import run_study, write_instances
from ceem_mc.benchmarks.report import page

STUDY = "methods = ['nearest-job-next']\nrepeats = 1\n[grid]\nsensors = 3\nchargers = 1\n"


@pytest.fixture(autouse=True)
def _beside_a_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page._Files, "pictures", lambda self, part: [])
    Path("study.toml").write_text(STUDY)
    Path("out").mkdir()


def files():
    return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


@pytest.mark.parametrize("name", ["runs.csv", "report.html", "notes.txt", "n3-m1-r0.json"])
@pytest.mark.parametrize(
    "line", ["gap", "paper --repeats 1", "study study.toml", "instances study.toml"]
)
def test_a_folder_of_other_files_is_refused(command, line, name):
    write(generate(3, 1), "mine.json")
    Path("mine.json").rename(Path("out", name))
    before = files()
    status, _, error = command(f"bench {line} --out out")
    assert (status, name in error, files()) == (2, True, before)


@pytest.mark.parametrize("line", ["study study.toml --out out", "report out", "verify out"])
def test_another_programs_database_is_left_as_it_is(command, line):
    with contextlib.closing(sqlite3.connect("out/runs.sqlite")) as database:
        database.executescript("pragma journal_mode = wal; create table runs (time, distance);")
    before = files()
    status, _, error = command(f"bench {line}")
    assert (status, "not a study's" in error, files()) == (2, True, before)


def test_a_study_that_cannot_start_claims_no_folder():
    study = {"methods": ["program(command='./absent')"], "grid": {"sensors": 3, "chargers": 1}}
    with pytest.raises(InputError, match="is missing"):
        run_study(study, "out")
    assert not list(Path("out").iterdir())


@pytest.mark.parametrize("writer", [run_study, write_instances])
def test_a_folder_of_its_own_is_written_again_beside_other_files(writer):
    Path("out/.gitkeep").touch()
    writer("study.toml", "out")
    Path("out/notes.txt").write_text("mine")
    Path("study.toml").write_text(STUDY.replace("repeats = 1", "repeats = 2"))
    before = len(files())
    writer("study.toml", "out")
    assert len(files()) == before + 2 * (writer is write_instances)
    assert Path("out/notes.txt").read_text() == "mine"
