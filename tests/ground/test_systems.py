"""What must hold on every system. Windows' rules for text are tried everywhere."""

import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from brood import wait_until

import ceem_mc
from ceem_mc import InputError, solve, write
from ceem_mc.ground import systems
from ceem_mc.ground.files import write_text
from ceem_mc.ground.systems.processes import ProcessTree
from ceem_mc.solving.naming.syntax import parse_name

from support import yard

SLEEP = "import time; time.sleep(600)"
# Its child exits at once, and so leaves an orphan that holds the pipe.
ORPHANING = f"""
import subprocess, sys
start = "import subprocess, sys; print(subprocess.Popen([sys.executable, '-c', {SLEEP!r}]).pid)"
subprocess.run([sys.executable, "-c", start])
sys.exit(int(input()))
"""
CALLER = f"""
import os, sys
from ceem_mc.ground.systems.processes import ProcessTree
tree = ProcessTree([sys.executable, "-c", {ORPHANING!r}], os.environ)
print(int(tree.stdout.readline()), flush=True)
{SLEEP}
"""


@pytest.fixture
def on_windows(monkeypatch):
    monkeypatch.setattr(systems, "IS_WINDOWS", True)


def wait_for_end(pid):
    wait_until(lambda: not psutil.pid_exists(pid))


def test_only_one_package_asks_which_system_this_is():
    home, asks = Path(ceem_mc.__file__).parent, r"sys\.platform|os\.name|IS_WINDOWS|hasattr\(os"
    files = [file for file in home.rglob("*.py") if re.search(asks, file.read_text("utf-8"))]
    assert {file.parent.name for file in files} == {"systems"}


@pytest.mark.parametrize("exits", [True, False])
def test_an_orphan_ends_with_its_program(exits):
    tree = ProcessTree([sys.executable, "-c", ORPHANING], os.environ)
    with tree.stdout:
        orphan = int(tree.stdout.readline())
        assert psutil.pid_exists(orphan)
        if exits:
            tree.stdin.write(b"7\n")
            tree.stdin.flush()
            assert tree.stdout.read() == b""
        assert (tree.end(has_exited=exits) == 7) == exits
    wait_for_end(orphan)


def test_an_orphan_ends_when_the_caller_is_killed():
    with subprocess.Popen([sys.executable, "-c", CALLER], stdout=subprocess.PIPE) as caller:
        try:
            orphan = int(caller.stdout.readline())
            assert psutil.pid_exists(orphan)
        finally:
            caller.kill()
    wait_for_end(orphan)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        (
            r"program(command='C:\Users\new\ga.exe {text}')",
            {"command": r"C:\Users\new\ga.exe {text}"},
        ),
        (r"program(command='bin\\ga', n='a\tb')", {"command": r"bin\ga", "n": "a\tb"}),
        (r"saved(folder='runs\tabu')", {"folder": r"runs\tabu"}),
        (
            r"C:\my work\ga.py:plan(w='..\best.bin', v=r'D:\\a')",
            {"w": r"..\best.bin", "v": r"D:\\a"},
        ),
    ],
)
def test_a_backslash_belongs_to_a_windows_path(on_windows, name, options):
    parsed = parse_name(name, os.path.isfile)
    assert (parsed.method, parsed.options) == (name.partition("(")[0], options)
    assert parse_name(str(parsed), os.path.isfile) == parsed


def test_a_windows_command_keeps_its_backslashes_and_needs_no_ending(on_windows, tmp_path):
    assert systems.split_command(r'"C:\my work\ga" .\w.bin') == [r"C:\my work\ga", r".\w.bin"]
    for name in ("ga", "ga.exe"):
        (tmp_path / name).touch()
    assert systems.find_program(tmp_path / "ga") == str(tmp_path / "ga.exe")


@pytest.mark.parametrize("refusals", [2, 99])
def test_windows_tries_again_to_replace_an_open_file(on_windows, tmp_path, monkeypatch, refusals):
    write_text(file := tmp_path / "plan.csv", "old")
    left, rename = list(range(refusals)), Path.replace

    def refusing(draft, target):
        if left and left.pop() >= 0:
            raise PermissionError(13, "Access is denied")
        rename(draft, target)

    monkeypatch.setattr(Path, "replace", refusing)
    if refusals == 2:
        write_text(file, "new")
    else:
        with pytest.raises(InputError, match="denied; is it open in another program"):
            write_text(file, "new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["new" if refusals == 2 else "old"]


def test_a_path_with_spaces_names_a_plugin_and_a_program(tmp_path):
    (folder := tmp_path / "my new work").mkdir()
    (file := folder / "tabu.py").write_text("plan = lambda instance: [[0]]\nprint('PLAN 0')")
    assert solve(yard(), f"{file}:plan", 240).feasible
    assert solve(yard(), f"""program(command='"{sys.executable}" "{file}"')""", 240).feasible


@pytest.mark.parametrize("code_page", ["cp437", "cp1252", "ascii"])
def test_output_in_a_legacy_code_page_escapes_what_it_lacks(tmp_path, code_page):
    write(yard(sensors=[replace(yard().sensors[0], id="传")]), file := tmp_path / "net.json")
    environment = os.environ | {"PYTHONIOENCODING": code_page}
    for words, expected in (
        ([file], rb"\u4f20"),
        ([file, "--json"], rb"\u4f20"),
        (["-h"], b"Usage"),
    ):
        command = [sys.executable, "-m", "ceem_mc", "solve", *words]
        done = subprocess.run(command, env=environment, capture_output=True)
        assert (done.returncode, done.stderr, expected in done.stdout) == (0, b"", True)


def test_the_first_use_of_a_public_name_is_not_a_heuristics_time():
    code = (
        "import ceem_mc; from ceem_mc.ground.deadline import CLOCK; "
        "CLOCK.on_pause = print; ceem_mc.scorer; ceem_mc.scorer"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"True", b"False"]
