"""Measurements of `search`."""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.performance.processes import THIS
from ceem_mc.benchmarks.performance.published import find_file
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.formats import read
from ceem_mc.formats.foreign.tsplib import published_length
from ceem_mc.problem import Plan, generate
from ceem_mc.solving import solve
from ceem_mc.solving.naming.methods import METHODS

# Optimal tour lengths from G. Reinelt's TSPLIB, with the method and seconds that each is given.
TOURS = {
    "berlin52": (7542, "exact", 60),
    "kroA100": (21282, "exact", 60),
    "lin318": (42029, "search", 10),
    "pcb442": (50778, "search", 10),
    "pr1002": (259045, "search", 10),
}
# Proven optima of Uchoa et al. (2017), from CVRPLIB.
X_OPTIMA = {
    "X-n110-k13": 14971,
    "X-n139-k10": 13590,
    "X-n167-k10": 20557,
    "X-n204-k19": 19565,
    "X-n251-k28": 38684,
    "X-n331-k15": 31102,
}
# On one instance, seeds differ by more than the two programs do.
X_SEEDS, X_SECONDS = range(1, 11), 10


def search_quality() -> Rows:
    """One second against the optima, then ten against the best-known values."""
    small = [(solve(i, "search", 1), value) for i, value in reference_values("optima") if value]
    yield {
        "instance": f"{len(small)} feasible optima",
        "feasible": sum(result.feasible for result, _ in small),
        "optimal": sum((result.efficiency or 0) >= value - 1e-6 for result, value in small),
    }
    for instance, value in reference_values("best-known"):
        efficiency = solve(instance, "search", 10).efficiency or 0.0
        yield {
            "instance": instance.name,
            "efficiency": efficiency,
            "over best known": efficiency / value - 1,
        }


def against_pyvrp() -> Rows:
    """Without a floor, which PyVRP cannot express. PyVRP uses one core, so `search` does too."""
    runs = {"pyvrp 10 s": ("pyvrp", 10), "search 10 s": ("search", 10), "search 1 s": ("search", 1)}
    for e_max in (2000, 5500):
        for seed in range(3):
            instance = generate(400, 8, seed, e_max=e_max, theta=0)
            results = {name: solve(instance, *run, threads=1) for name, run in runs.items()}
            scores = {name: r.efficiency if r.feasible else None for name, r in results.items()}
            yield {"e_max": e_max, "seed": seed, **scores}


def tours(folder: Path) -> Rows:
    for name, (published, method, seconds) in TOURS.items():
        instance = read(file := find_file(folder, f"{name}.tsp"))
        result = solve(instance, method, seconds)
        length = round(published_length(file, instance, Plan.of(result)) or 0)
        facts = {"method": method, "status": result.status, "seconds": result.seconds}
        yield {"instance": name, **facts, "length": length, "excess": length / published - 1}


def _our_length(file: Path, seed: int) -> float:
    instance = read(file, objective="travel")
    result = solve(instance, "search", X_SECONDS, seed, threads=1)
    return (result.feasible and published_length(file, instance, Plan.of(result))) or math.inf


def _pyvrps_length(file: Path, seed: int) -> float:
    """With its own reader and defaults."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    problem = pyvrp.read(file, round_func="round")
    return float(pyvrp.solve(problem, MaxRuntime(X_SECONDS), seed, collect_stats=False).cost())


def capacitated(folder: Path) -> Rows:
    """`search` beside PyVRP on its own ground, at the same time and on a core each."""
    METHODS["pyvrp"].check_installed()
    files = {name: find_file(folder, f"{name}.vrp") for name in X_OPTIMA}
    THIS.warm_caches()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for name, seed in itertools.product(X_OPTIMA, X_SEEDS):
            runs = {"search": _our_length, "pyvrp": _pyvrps_length}
            started = {who: pool.submit(run, files[name], seed) for who, run in runs.items()}
            excess = {who: run.result() / X_OPTIMA[name] - 1 for who, run in started.items()}
            yield {"instance": name, "seed": seed, **excess}


def scale() -> Rows:
    """Whole processes at the paper's density."""
    THIS.warm_caches()
    for n, limit in ((800, 1), (800, 10), (8_000, 5), (8_000, 25)):
        solved = THIS.solved(generate(n, n // 100, 0), "search", limit)
        yield {"sensors": n, "chargers": n // 100, "limit": limit, **solved}
