import pytest

import ceem_mc
from ceem_mc import InputError, Plan, Route, generate, read, solve

from support import yard

PLUGINS = """
import os, random, time
import ceem_mc

def full(instance):
    print("chatter")
    return {"routes": [{"charger": "c1", "path": ["s1"], "energy": {"s1": 50}}]}

def raises(instance):
    return 1 / 0

def dies(instance):
    os._exit(3)

def hangs(instance):
    time.sleep(1000)

def nonsense(instance):
    return 42

def exact(instance):
    return ceem_mc.solve(instance, "routes")

def fails_on_shared_stations(instance):
    if len({(c.x, c.y) for c in instance.chargers}) < len(instance.chargers):
        raise KeyError("station")
    return exact(instance)

def unseeded(instance):
    sensor = instance.sensors[0].id
    return [ceem_mc.Route(instance.chargers[0].id, [sensor], {sensor: random.random()})]
"""


@pytest.fixture(autouse=True)
def _in_folder_with_plugins(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(PLUGINS)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["mine.py:full", "mine:full"])
def test_a_plugin_is_scored_by_the_evaluator(name):
    result = solve(yard(), name)
    assert (result.method, result.status, result.efficiency) == (name, "feasible", 50 / 60)


def test_a_function_gets_the_seed_if_it_asks():
    def spend_seed(instance, seed):
        return Plan([Route("c1", ["s1"], {"s1": seed})])

    assert solve(yard(), spend_seed, seed=7).charging_energy == 7


def test_a_plugins_own_claims_are_ignored():
    result = solve(yard(), lambda instance: solve(instance, "exact"))
    assert (result.status, result.bound) == ("feasible", None)


@pytest.mark.parametrize(
    ("name", "failure", "cause"),
    [
        ("raises", "crash", "ZeroDivisionError: division by zero (mine.py, line 10)"),
        ("dies", "crash", "exit status 3"),
        ("nonsense", "crash", "malformed plan"),
        ("hangs", "timeout", "did not return"),
    ],
)
def test_a_failure_is_a_result(name, failure, cause):
    result = solve(yard(), f"mine.py:{name}", 0.1 if name == "hangs" else None)
    assert (result.status, result.failure) == ("unknown", failure)
    assert cause in result.message


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("mine.py:ful", "did you mean 'full'"),
        ("absent.py:plan", "cannot read"),
        ("absent:plan", "No module named"),
        ("serch", "did you mean 'search'"),
    ],
)
def test_a_method_that_cannot_load_is_bad_input(name, cause):
    with pytest.raises(InputError, match=cause):
        solve(yard(), name)


def test_options_and_sizes_are_checked():
    with pytest.raises(InputError, match="belongs to ring"):
        solve(yard(), "exact", l0=5)
    with pytest.raises(InputError, match=r"at most 62 sensors.*use the method auto"):
        solve(generate(63, 2), "routes")
    with pytest.raises(InputError, match="give a time limit"):
        solve(generate(400, 8), "exact")


def test_validation_passes_an_exact_method():
    report = ceem_mc.validate("mine.py:exact", cases=4, time_limit=120)
    assert report.passed
    assert len(report.gaps) == report.cases >= 17
    assert max(report.gaps.values()) < 1e-6


def test_a_crash_is_shrunk_to_a_file_that_reproduces_it():
    method = "mine.py:fails_on_shared_stations"
    (finding,) = ceem_mc.validate(method, cases=0, time_limit=120, out="found").findings
    small = read(finding.file)
    assert (finding.kind, len(small.sensors), len(small.chargers)) == ("crash-KeyError", 1, 2)
    assert solve(small, method).failure == "crash"


def test_validation_finds_broken_rules_and_unseeded_randomness():
    kinds = {
        finding.kind
        for finding in ceem_mc.validate("mine.py:unseeded", cases=0, time_limit=120).findings
    }
    assert {"not-repeatable", "breaks-rescue", "breaks-floor"} <= kinds


def test_validation_outlives_a_hang():
    report = ceem_mc.validate("mine.py:hangs", cases=0, time_limit=0.01)
    assert [finding.kind for finding in report.findings] == ["timeout"]
    assert report.skipped > 0
