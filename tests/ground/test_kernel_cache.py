"""A damaged, stale or unwritable cache costs a compile, and nothing more."""

import importlib
import os
import subprocess
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

from ceem_mc.ground import kernel_cache

RULE = "from ceem_mc.ground.portable import portable\n@portable\ndef rule(x):\n    return {} * x\n"
USER = """from ceem_mc.ground.compiled import kernel
from toy.rules import rule
@kernel
def apply(x):
    return rule(x)
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    (folder := tmp_path / "toy").mkdir()
    for name, text in {"__init__": "", "rules": RULE.format(2), "user": USER}.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    return folder


def as_a_new_process():
    """What the kernel makes of 5, and whether it came from the cache."""
    for name in ("toy", "toy.rules", "toy.user"):
        if module := sys.modules.pop(name, None):
            kernel_cache._stamps.pop(module.__file__, None)
    apply = importlib.import_module("toy.user").apply
    return apply(5), bool(apply.stats.cache_hits)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:99], lambda data: data[:-60] + b"\0" * 20 + data[-40:]],
    ids=["emptied", "truncated", "overwritten"],
)
def test_a_damaged_file_is_made_again(package, ending, damage):
    assert as_a_new_process() == (10, False)
    (file,) = package.parent.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert as_a_new_process() == (10, False)
    assert as_a_new_process() == (10, True)


def test_a_full_disk_costs_a_compile(package, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert as_a_new_process() == as_a_new_process() == (10, False)


def test_a_changed_rule_reaches_the_kernels_of_other_files(package):
    assert as_a_new_process() == (10, False)
    (package / "rules.py").write_text(RULE.format(3))
    assert as_a_new_process() == (15, False)


def test_processes_that_start_together_compile_once(package):
    code = "from toy.user import apply; print(apply(5), len(apply.stats.cache_misses))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    options = {"cwd": package.parent, "env": environment, "stdout": subprocess.PIPE, "text": True}
    started = [subprocess.Popen([sys.executable, "-c", code], **options) for _ in range(2)]
    assert sorted(each.communicate()[0] for each in started) == ["10 0\n", "10 1\n"]
