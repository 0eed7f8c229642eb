import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml

from ceem_mc import __version__, generate, write

from support import run_cli

ROOT = Path(__file__).parents[2]
FOLDERS = {
    "workbench": "ceem_mc",
    "models": "ceem_mc/models",
    "heuristics": "ceem_mc/heuristics",
    "benchmarks": "ceem_mc/benchmarks",
}
SMALL_STUDY = """
methods = ["mine=heuristic.py:plan", "lowest-energy-first"]
under_test = "mine"
references = "none"
grid = {sensors = [10, 15], chargers = 2}
"""


def test_the_package_and_its_citation_name_one_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert project["version"] == citation["version"] == __version__


def test_the_wheel_is_whole_and_runs_read_only_beside_a_users_models_py(tmp_path):
    pytest.importorskip("setuptools", "77")
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    expected = {
        f"{package}/{file.relative_to(source / folder).as_posix()}"
        for folder, package in FOLDERS.items()
        for file in (source / folder).rglob("*.*")
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = f"from setuptools import build_meta; build_meta.build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(site)

    # Permissions do not stop root, but a file in the way of each cache folder stops anyone.
    for package in site.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    work.mkdir()
    (blocked := work / "models.py").write_text("raise SystemExit('the wrong models')")
    homeless = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "NUMBA_CACHE_DIR": ""}
    environment = os.environ | homeless | {"PYTHONPATH": str(site), "TMPDIR": str(work)}
    for name, sensors in (("tiny.json", 12), ("n.json", 16)):
        write(generate(sensors, 2), work / name)
    tiny, first, second = (
        run_cli("solve", name, cwd=work, env=environment)
        for name in ("tiny.json", "n.json", "n.json")
    )
    assert (tiny.stdout[:7], tiny.stderr) == ("optimal", "")
    assert first.stdout.startswith("optimal"), first.stderr
    assert first.stderr.count("Compiling") == 1
    assert (second.returncode, second.stderr) == (0, "")
    run_cli("init", "mine", cwd=work, env=environment)
    # The starter's own study would compile all else afresh. The tutorial's test runs that one.
    (work / "mine/study.toml").write_text(SMALL_STUDY)
    study = run_cli(
        "bench", "study", "mine/study.toml", "--seeds", 1, "--out", "out", cwd=work, env=environment
    )
    assert re.search(r"mine ranks .* is better than", study.stdout), study.stderr
    assert "verdict better" in (work / "out/report.html").read_text("utf-8")
