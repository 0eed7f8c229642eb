"""The manual’s `sh` and `python` blocks run in order in an empty folder; `console` ones don’t."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ceem_mc
from ceem_mc.benchmarks.performance import catalogue
from ceem_mc.heuristics import wandering
from ceem_mc.solving.naming.methods import METHODS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize(
    ("page", "language"),
    [
        (page.relative_to(ROOT).as_posix(), kind)
        for page in PAGES
        for kind in ("sh", "python")
        if blocks(page, kind)
    ],
)
def test_examples_run(tmp_path, page, language):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    if language == "sh" and not shutil.which("bash"):
        pytest.skip("needs bash")
    shell = ["bash", "-e"] if language == "sh" else [sys.executable]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*shell, "-c", "\n".join(blocks(ROOT / page, language))],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_links_lead_to_files():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_method_component_and_public_name_is_documented():
    def text(name):
        return (ROOT / "docs" / name).read_text(encoding="utf-8")

    assert [name for name in METHODS if f"`{name}`" not in text("methods.md")] == []
    assert [name for name in ceem_mc.__all__ if f"`{name}" not in text("python-api.md")] == []
    for formulation in ("minlp", "dinkelbach", "linearized"):
        model = ceem_mc.build_model(ceem_mc.generate(3, 1), formulation)
        names = {component.local_name for component in model.component_objects()}
        assert [name for name in names if f"`{name}" not in text("model.md")] == []


def test_every_measurement_is_in_the_help_and_the_manual(command):
    _, shown, _ = command("bench performance --help")
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for name in catalogue.NAMES:
        assert re.search(rf"\b{name}\b", shown), name
        assert f"**`{name}`" in manual, name


@pytest.mark.parametrize("module", [ceem_mc, ceem_mc.benchmarks, wandering])
def test_every_public_name_is_in_the_reference_with_its_arguments(module):
    reference = (ROOT / "docs/site/reference.rst").read_text(encoding="utf-8")
    for name in module.__all__:
        value = getattr(module, name)
        assert module is wandering or f":: {module.__name__}.{name}\n" in reference
        if not name.endswith("Error"):
            described = re.findall(r"^    \**(\w+): ", inspect.getdoc(value), re.M)
            assert described == list(inspect.signature(value).parameters), name
