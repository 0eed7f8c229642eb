"""Measurements of the paper study's speed, of the scorer, and of running a program."""

import itertools
import shlex
import shutil
import subprocess
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path
from statistics import median

import networkx as nx

from ceem_mc.benchmarks.contents import Contents
from ceem_mc.benchmarks.paper.cases import L0, SUITE, paper_cases
from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.running.local import local_backend
from ceem_mc.benchmarks.running.runner import Runner
from ceem_mc.benchmarks.store import Store
from ceem_mc.benchmarks.study import Study, methods_from
from ceem_mc.ground.deadline import Deadline
from ceem_mc.heuristics.scoring import scorer
from ceem_mc.heuristics.wandering.algorithms import wander
from ceem_mc.heuristics.wandering.christofides import TourFinder, christofides
from ceem_mc.problem import Plan, evaluate, generate
from ceem_mc.problem.amounts import paths_of
from ceem_mc.problem.scaled import Floats
from ceem_mc.solving import solve


def _networkx_christofides(weights: Floats) -> list[int]:
    if len(weights) <= 3:
        return list(range(len(weights)))
    graph = nx.complete_graph(len(weights))
    nx.set_edge_attributes(graph, {edge: float(weights[edge]) for edge in graph.edges}, "weight")
    cycle = nx.approximation.christofides(graph)[:-1]
    return list(cycle[cycle.index(0) :] + cycle[: cycle.index(0)])


def _timed_tours(loops: int, find_tour: TourFinder) -> dict[str, float]:
    inside = []

    def timed(weights: Floats) -> list[int]:
        began = time.perf_counter()
        tour = find_tour(weights)
        inside.append(time.perf_counter() - began)
        return tour

    instances = [generate(400, 8, seed, e_max=2000) for seed in range(20)]
    began = time.perf_counter()
    plans = [wander(each, loops, Deadline(), l0=L0, find_tour=timed) for each in instances]
    whole = time.perf_counter() - began
    scores = [evaluate(*pair).efficiency or 0 for pair in zip(instances, plans, strict=True)]
    totals = {
        "Christofides seconds": sum(inside),
        "whole seconds": whole,
        "efficiency": sum(scores),
    }
    return {name: total / len(instances) for name, total in totals.items()}


def against_networkx() -> Rows:
    """At the paper's base setting: Christofides alone, and the whole heuristic around it."""
    wander(generate(8, 2), 1, Deadline())
    for method, loops in (("ring", 1), ("eight", 2)):
        ours, peer = _timed_tours(loops, christofides), _timed_tours(loops, _networkx_christofides)
        for name in ours:
            figures = {"ours": ours[name], "networkx": peer[name], "ratio": peer[name] / ours[name]}
            yield {"method": method, "measure": name, **figures}


def _runs_a_second(processes: int, repeats: int) -> float:
    methods = methods_from(["ring", "eight"], {"l0": L0})
    study = Study(SUITE, paper_cases(repeats, 0, 0, {}, {}), methods, {}, references="none")
    with tempfile.TemporaryDirectory() as folder, Store.opened(Path(folder)) as store:
        began = time.perf_counter()
        with local_backend(processes) as backend:
            runner = Runner(study, {}, store, backend, {})
            provenance = {"command": "", "machine": "", "versions": {}}
            runner.complete(runner.register(Contents(), provenance))
        return len(store.facts()) / (time.perf_counter() - began)


def workers() -> Rows:
    """1,000 runs of the paper study, the workers' start included."""
    # Otherwise the one worker alone would pay for cold caches.
    _runs_a_second(1, repeats=1)
    rates = {processes: _runs_a_second(processes, repeats=10) for processes in (1, 2)}
    for processes, rate in rates.items():
        yield {"workers": processes, "runs a second": rate, "ratio": rate / rates[1]}


def scoring() -> Rows:
    """`scorer` against `evaluate` on the same plan: the quickest of five batches each."""
    for sensors, chargers in ((20, 3), (100, 5), (400, 8)):
        instance = generate(sensors, chargers)
        plan = Plan.of(solve(instance, "nearest-job-next"))
        calls = (
            partial(scorer(instance), paths_of(instance, plan)),
            partial(evaluate, instance, plan),
        )
        ours, peer = (1e6 * min(timeit.repeat(call, number=300, repeat=5)) / 300 for call in calls)
        yield {"sensors": sensors, "scorer µs": ours, "evaluate µs": peer, "ratio": peer / ours}


def program_overhead() -> Rows:
    """A program that answers at once, through `solve` and by itself: the median of 50 runs."""
    echo = shutil.which("echo") or "echo"
    for sensors, field in itertools.product((20, 400), ("{text}", "{instance}")):
        instance = generate(sensors, 1)
        command = shlex.join([echo, f"PLAN {' '.join(map(str, range(sensors)))}\n", field])
        calls = (
            partial(solve, instance, "program", command=command),
            partial(subprocess.run, shlex.split(command), capture_output=True),
        )
        ours, bare = (1e3 * median(timeit.repeat(call, number=1, repeat=50)) for call in calls)
        figures = {"solve ms": ours, "bare ms": bare, "added ms": ours - bare}
        yield {"sensors": sensors, "file": field, **figures}
