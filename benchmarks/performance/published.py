"""Other people's instances, against their published values.

The files are not ours to ship, so they are looked for in a folder and below it.
"""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.performance.processes import THIS, Releases, in_turn
from ceem_mc.formats import read
from ceem_mc.formats.foreign.tsplib import published_length
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Plan
from ceem_mc.solving import solve
from ceem_mc.solving.naming.methods import METHODS

# Cordeau, Gendreau and Laporte (1997).
CORDEAU = {
    "p01": 576.87,
    "p02": 473.53,
    "p03": 641.19,
    "p04": 1001.04,
    "p05": 750.03,
    "p06": 876.50,
    "p07": 881.97,
    "p12": 1318.95,
    "p15": 2505.42,
}
# With route durations: Christofides, Mingozzi and Toth (1979), and Cordeau. One-way: TSPLIB.
ORDERED = {"CMT6.vrp": 555.43, "p14": 1360.12, "ftv44.atsp": 1613, "ft53.atsp": 6905}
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


def _find_file(folder: Path, name: str) -> Path:
    if file := next(folder.rglob(name), None):
        return file
    raise InputError(f"there is no {name} in {folder} or below it")


def _proofs(lengths: dict[str, float], folder: Path, releases: Releases, **options: Any) -> Rows:
    instances = [read(_find_file(folder, name), **options).replace(name=name) for name in lengths]
    for row in in_turn(releases, instances, "exact", 120):
        yield row | {"published": lengths[row["instance"]]}


def cordeau(folder: Path, releases: Releases) -> Rows:
    return _proofs(CORDEAU, folder, releases)


def ordered_proofs(folder: Path, releases: Releases) -> Rows:
    return _proofs(ORDERED, folder, releases, objective="travel")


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
    files = {name: _find_file(folder, f"{name}.vrp") for name in X_OPTIMA}
    THIS.warm_caches()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for name, seed in itertools.product(X_OPTIMA, X_SEEDS):
            runs = {"search": _our_length, "pyvrp": _pyvrps_length}
            started = {who: pool.submit(run, files[name], seed) for who, run in runs.items()}
            excess = {who: run.result() / X_OPTIMA[name] - 1 for who, run in started.items()}
            yield {"instance": name, "seed": seed, **excess}
