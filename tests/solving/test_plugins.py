import dataclasses
import itertools
import random
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import ceem_mc
from ceem_mc import InputError, Plan, Route, generate, read, solve
from ceem_mc.solving.isolated import attempt
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.naming.syntax import split_names
from ceem_mc.solving.user_code.worker import Worker
from ceem_mc.validation import trial

from support import enumerated_optimum, random_instance, yard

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
    amounts = {sensor: random.SystemRandom().random()}
    return [ceem_mc.Route(instance.chargers[0].id, [sensor], amounts)]

def from_the_global_generators(instance):
    import numpy
    return [ceem_mc.Route("c1", ["s1"], {"s1": random.random() + numpy.random.random()})]

def spends(instance, amount, times=1):
    return [ceem_mc.Route("c1", ["s1"], {"s1": amount * times})]

def yields_then(instance, ending):
    yield [[]]
    yield [[0]]
    {"hangs": hangs, "dies": dies, "raises": raises}[ending](instance)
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
        ("serch(iterations=3)+repair", "did you mean 'search'"),
        ("ring(l0=20", "cannot read the method"),
        ("ring(20)", "key=value"),
        ("ring(l0=1)(l0=2)", "key=value"),
        ("ring(l0=1, l0=2)", "l0"),
        ("ring(cut=heaviest)", "'heaviest' in quotes"),
        ("ring(l0=open('ran', 'w'))", "must be a Python literal"),
        ("mine.py:spends(amont=3)", "did you mean 'amount'"),
        ("mine.py:spends", "missing a required argument: 'amount'"),
    ],
)
def test_a_method_that_cannot_load_is_bad_input(name, cause):
    with pytest.raises(InputError, match=cause):
        solve(yard(), name)


def test_options_and_sizes_are_checked():
    with pytest.raises(InputError, match="belongs to ring"):
        solve(yard(), "exact", l0=5)
    with pytest.raises(InputError, match=r"at most 1,000 sensors.*use the method auto"):
        solve(generate(1001, 2), "routes")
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
    assert "debugger" in finding.cure
    assert trial._written(finding, "found") == finding
    Path(finding.file).write_text("mine")
    with pytest.raises(InputError, match="not from an earlier validation"):
        trial._written(finding, "found")
    assert Path(finding.file).read_text() == "mine"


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


@pytest.mark.parametrize(
    ("text", "name", "base", "options", "repair"),
    [
        ("ring", "ring", "ring", {}, False),
        (" ring+repair(l0=2) ", "ring+repair(l0=2)", "ring", {"l0": 2}, True),
        (
            "G A = mine.py:full(a=[1, 2], b='x=(:')+repair",
            "G A",
            "mine.py:full",
            {"a": [1, 2], "b": "x=(:"},
            True,
        ),
        ("ring(cut='a:b')", "ring(cut='a:b')", "ring", {"cut": "a:b"}, False),
        ("it's (1)/a=b.py:plan(n=-1.5)", None, "it's (1)/a=b.py:plan", {"n": -1.5}, False),
    ],
)
def test_names_are_read(tmp_path, text, name, base, options, repair):
    (tmp_path / "it's (1)").mkdir()
    (tmp_path / "it's (1)/a=b.py").touch()
    choice = Choice.of(text)
    assert (choice.name, choice.base_name) == (name or text, base)
    assert (choice.options, choice.repair) == (options, repair)


def test_commas_in_brackets_do_not_split_a_list_of_methods():
    assert split_names("ring, a.py:f(x=[1,2], y='),'),eight") == [
        "ring",
        "a.py:f(x=[1,2], y='),')",
        "eight",
    ]


def test_options_reach_the_function_and_the_result(tmp_path):
    result = solve(yard(), "M=mine.py:spends(amount=10)", times=3)
    assert (result.method, result.charging_energy, result.options["times"]) == ("M", 30, 3)
    odd = solve(yard(), lambda instance, table: [[0]], table=np.eye(2))
    ceem_mc.write(odd, "odd.json")
    assert "array" in ceem_mc.read_result("odd.json").options["table"]


def test_the_global_generators_are_seeded_in_a_worker_and_left_alone_in_the_caller():
    result = solve(yard(), "mine.py:from_the_global_generators", seed=5)
    assert result.charging_energy == random.Random(5).random() + np.random.RandomState(5).random()
    state = random.getstate()
    solve(yard(), lambda instance: [[0]], seed=5)
    assert random.getstate() == state


THREE = generate(3, 2, 1, theta=0, e_max=1000)


@pytest.mark.parametrize(
    "returned",
    [
        [[2, 0], [1]],
        (["s3", "s1"], ("s2",)),
        [np.array([2, 0]), np.array([1], dtype=np.uint8)],
        [[np.int64(2), "s1"], range(1, 2)],
        {"c2": [1], "c1": [2, 0]},
        iter([[2, 0], [1]]),
    ],
    ids=range(6),
)
def test_lists_get_their_best_amounts(returned):
    result = solve(THREE, lambda instance: returned)
    assert [route.path for route in result.routes] == [("s3", "s1"), ("s2",)]
    assert result.charging_energy == pytest.approx(THREE.demand)


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        ([[0, 1, 2]], "each of the 2 chargers"),
        ([0, 1], "a list of sensors for each charger"),
        ([[3], []], "3 is neither"),
        ([[-1], []], "-1 is neither"),
        ([[0.0], []], "0.0 is neither"),
        ([[True], []], "True is neither"),
        ([["c1"], []], "leaves its station out"),
    ],
)
def test_faulty_lists_are_named(returned, cause):
    result = solve(THREE, lambda instance: returned)
    assert (result.failure, result.plan) == ("crash", None)
    assert cause in result.message


def test_a_generator_yields_whole_plans_and_no_routes():
    result = solve(THREE, lambda instance: (route for route in [[2, 0], [1]]))
    assert (result.failure, result.plan) == ("crash", None)
    assert "a list of sensors for each charger" in result.message


def test_the_last_plan_yielded_in_time_counts(ticking):
    def endless(instance):
        plan = [Route("c1", ["s1"], {"s1": 1})]
        for amount in itertools.count(10):
            plan[0] = Route("c1", ["s1"], {"s1": amount})
            yield plan

    ticking(1.0)
    seen = []
    result = solve(yard(theta=0), endless, 40, on_progress=seen.append)
    amounts = [10 * row.efficiency / (1 - row.efficiency) for row in result.history]
    assert amounts == pytest.approx(list(range(10, round(result.charging_energy) + 1)))
    assert len(amounts) > 3
    assert result.history[-1].seconds <= 41
    assert (result.failure, tuple(seen)) == (None, result.history)


@pytest.mark.parametrize(
    ("ending", "failure"), [("hangs", None), ("dies", "crash"), ("raises", "crash")]
)
def test_yielded_plans_outlive_their_process(ending, failure, monkeypatch):
    """The wait ends once both plans have come, so that no clock decides the test."""
    call = Worker.call

    def impatient(worker, *arguments, timeout, on_note=None):
        notes = []
        worker._cancelled = lambda: ending == "hangs" and len(notes) == 2
        return call(
            worker, *arguments, timeout=1e6, on_note=lambda n: (notes.append(n), on_note(n))
        )

    monkeypatch.setattr(Worker, "call", impatient)
    name = f"mine.py:yields_then(ending={ending!r})"
    with Worker() as worker:
        in_study = attempt(worker, Choice.of(name), 1e3, partial(solve, yard(), time_limit=1e3))
    for result in (solve(yard(), name, 1e3), in_study):
        assert (result.efficiency, result.failure) == (50 / 60, failure)


@pytest.mark.parametrize("seed", range(32))
def test_any_plan_can_be_repaired(seed):
    instance, rng = random_instance(seed), random.Random(seed)
    ids = [sensor.id for sensor in instance.sensors]

    def wild(instance):
        amounts = [{i: rng.choice([0, -1, 1e3, 5]) for i in rng.sample(ids, 2)} for _ in range(3)]
        chargers = rng.sample(instance.chargers, rng.randint(1, len(instance.chargers)))
        return [
            Route(c.id, rng.choices(ids, k=4), e) for c, e in zip(chargers, amounts, strict=False)
        ]

    result = solve(instance, dataclasses.replace(Choice.of(wild), repair=True))
    assert result.feasible == (enumerated_optimum(instance) is not None)
