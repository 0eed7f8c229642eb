"""A study writes only into a folder of its own, and leaves no absolute path there."""

import contextlib
import json
import os
import shlex
import sqlite3
import sys
from pathlib import Path

import pytest

from ceem_mc import InputError, generate, write
from ceem_mc.benchmarks import open_folder, run_study, verify_folder, write_instances
from ceem_mc.benchmarks.anonymity import without_paths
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


MINE = "def plan(instance):\n    return [[0]]\ndef crash(instance):\n    open(__file__ + 'x')\n"


def test_a_study_of_absolute_paths_keeps_none(tmp_path, monkeypatch, command):
    home = tmp_path / "alice smith"
    for seed, name in enumerate("ab"):
        (home / name).mkdir(parents=True)
        write(generate(3, 1, seed, name=""), home / name / "net.json")
    (home / "mine.py").write_text(MINE)
    (home / "p.py").write_text("print('PLAN 0')")
    (home / "weights").write_text("1")
    program = f"program(command={(sys.executable, '-S', str(home / 'p.py'))!r})"
    methods = [f"{home}/mine.py:plan", f"C={home}/mine.py:crash", program]
    methods.append(f"S=saved(folder={str(home / 'a')!r})")
    lines = [f"methods = {json.dumps(methods)}", f"files = ['{home}/*/net.json']"]
    lines += ["time_limit = 200", "references = 'none'", f"depends = {{C = '{home}/weights'}}"]
    (home / "study.toml").write_text("\n".join(lines))
    words = ["bench", "study", str(home / "study.toml"), "--out", str(tmp_path / "out")]
    monkeypatch.setattr(sys, "argv", ["ceem-mc", *words])
    assert command(shlex.join([*words, "--jobs", "1"]))[0] == 0
    runs = open_folder("out", plans=True).runs
    assert runs.instance.nunique() == 2
    assert "mine.pyx" in runs.message[1]
    for file in filter(Path.is_file, Path("out").rglob("*")):
        assert b"alice" not in file.read_bytes(), file
        assert os.fsencode(Path(sys.executable).parent) not in file.read_bytes(), file
    assert "ceem-mc bench study study.toml --out out" in Path("out/report.html").read_text("utf-8")
    assert run_study(home / "study.toml", "out", jobs=1).reused == 8
    assert verify_folder("out").passed


@pytest.mark.parametrize(
    ("text", "short"),
    [
        ("--out=/home/al/out /data/al/*.csv", "--out=out *.csv"),
        (r"File 'C:\Users\al\ga.py', line 3", "File 'ga.py', line 3"),
        ("demand / m in Wh/km, nets/a/b.csv, https://example.org/a/b", None),
    ],
)
def test_only_absolute_paths_are_shortened(text, short):
    assert without_paths(text) == (short or text)
