"""What a release offered, and what it saved, still works. Add to tests/saved; never edit it."""

import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer

import ceem_mc
import ceem_mc.benchmarks
import ceem_mc.heuristics.wandering
from ceem_mc.benchmarks.api import Findings
from ceem_mc.benchmarks.verification import Verification
from ceem_mc.cli.app import app
from ceem_mc.formats.options import ReadOptions
from ceem_mc.replay.record import Life, Replay, Round
from ceem_mc.solving.naming.methods import METHODS
from ceem_mc.validation.trial import Finding, Validation

SAVED = Path(__file__).parents[1] / "saved"


def public_surface():
    """Each function's or class's parameters, each answer's fields, and each command's flags."""
    surface = {"methods": [*METHODS], "read options": [*inspect.signature(ReadOptions).parameters]}
    for package in (ceem_mc, ceem_mc.benchmarks, ceem_mc.heuristics.wandering):
        for name in package.__all__:
            value = getattr(package, name)
            is_error = isinstance(value, type) and issubclass(value, Exception)
            surface[f"{package.__name__}.{name}"] = (
                [] if is_error else [*inspect.signature(value).parameters]
            )
    for answer in (Findings, Verification, Validation, Finding, Replay, Life, Round):
        surface[answer.__name__] = [*inspect.signature(answer).parameters]
    commands = {"ceem-mc": typer.main.get_command(app)}
    while commands:
        name, command = commands.popitem()
        surface[name] = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        commands |= {
            f"{name} {sub}": each for sub, each in getattr(command, "commands", {}).items()
        }
    return surface


def test_released_names_arguments_and_flags_remain():
    now = public_surface()
    for file in SAVED.glob("surface*.json"):
        for name, released in json.loads(file.read_text()).items():
            assert set(released) <= set(now[name]), name
            # Flags may come in any order, and arguments may not.
            ordered = [each for each in released if not each.startswith("-")]
            assert [each for each in now[name] if each in ordered] == ordered, name


def test_version_1_instances_and_results_open():
    instance = ceem_mc.read(SAVED / "instance-1.json")
    result = ceem_mc.read_result(SAVED / "result-1.json")
    assert (
        result.efficiency == ceem_mc.evaluate(instance, result).efficiency == pytest.approx(5 / 6)
    )


def test_version_2_instances_open_whole():
    instance = ceem_mc.read(SAVED / "instance-2.json")
    assert instance.to_dict() == json.loads((SAVED / "instance-2.json").read_text())
    assert ceem_mc.solve(instance).efficiency == pytest.approx(60 / (60 + 40))


def test_version_3_instances_and_version_2_results_open_whole():
    """The way round is 5 + 4 + 3 long, and s2 is empty after 2 s, before anyone can be there."""
    instance = ceem_mc.read(SAVED / "instance-3.json")
    result = ceem_mc.read_result(SAVED / "result-2.json")
    assert instance.to_dict() == json.loads((SAVED / "instance-3.json").read_text())
    assert json.loads((SAVED / "result-2.json").read_text()).items() <= result.to_dict().items()
    scored = ceem_mc.evaluate(instance, result)
    assert (scored.status, scored.moving_energy, scored.dead) == ("feasible", 12, ("s2",))


def test_version_1_benchmark_folders_open(tmp_path):
    shutil.copy(SAVED / "benchmark-1.sqlite", tmp_path / "runs.sqlite")
    runs = ceem_mc.benchmarks.open_folder(tmp_path, plans=True).runs
    assert runs.instance.tolist() == ["n4-m2-r0", "n4-m2-r0"]
    assert runs.gap.notna().all()
    for row in runs.itertuples():
        instance, result = sorted((tmp_path / "plans").glob(f"*.{row.method}.*"))
        scored = ceem_mc.evaluate(ceem_mc.read(instance), ceem_mc.read_result(result))
        assert scored.efficiency == pytest.approx(row.efficiency)


def test_version_2_benchmark_folders_open(tmp_path):
    shutil.copy(SAVED / "benchmark-2.sqlite", tmp_path / "runs.sqlite")
    runs = ceem_mc.benchmarks.open_folder(tmp_path).runs
    assert runs[["method", "run"]].values.tolist() == [["R", 0], ["R", 1], ["search", 0]]
    assert runs.gap.notna().all()
    assert len((tmp_path / "set-aside.csv").read_text().splitlines()) == 1 + 2
