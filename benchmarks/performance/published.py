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
# Mixed fleets: Golden, Assad, Levy and Gheysens (1984), and Taillard (1999). Open routes: LKH-3.
FLEETS = {
    "vfmpf03.txt": 961.03,
    "vfmpf04.txt": 6437.33,
    "vfmpfv03.txt": 1144.22,
    "HVRP15.txt": 1015.29,
    "open-P-n16-k8.vrp": 235.06,
    "open-P-n19-k2.vrp": 168.57,
    "open-E-n23-k3.vrp": 442.98,
    "open-A-n32-k5.vrp": 487.31,
}
# Pessoa, Sadykov and Uchoa's mixed fleet. Its file has the costs times 100.
MIXED, MIXED_BEST, MIXED_SEEDS = "X115-HVRP.vrp", 1_941_256, range(1, 6)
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


def fleet_proofs(folder: Path) -> Rows:
    return _proofs(FLEETS, folder, [THIS], objective="travel")


def _our_cost(file: Path, seed: int, is_rounded: bool) -> float:
    instance = read(file, objective="travel")
    result = solve(instance, "search", X_SECONDS, seed, threads=1)
    if not result.feasible:
        return math.inf
    return (
        published_length(file, instance, Plan.of(result)) if is_rounded else result.value
    ) or math.inf


def _pyvrps_cost(file: Path, seed: int, is_rounded: bool) -> float:
    """With its own reader and defaults. Its "exact" lengths are in thousandths."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    problem = pyvrp.read(file, round_func="round" if is_rounded else "exact")
    cost = pyvrp.solve(problem, MaxRuntime(X_SECONDS), seed, collect_stats=False).cost()
    return float(cost) / (1 if is_rounded else 1000)


def _beside_pyvrp(best: dict[Path, float], seeds: range, *, is_rounded: bool) -> Rows:
    """`search` and PyVRP on its own ground, at the same time and on a core each."""
    METHODS["pyvrp"].check_installed()
    THIS.warm_caches()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for file, seed in itertools.product(best, seeds):
            runs = {"search": _our_cost, "pyvrp": _pyvrps_cost}
            started = {who: pool.submit(run, file, seed, is_rounded) for who, run in runs.items()}
            excess = {who: run.result() / best[file] - 1 for who, run in started.items()}
            yield {"instance": file.stem, "seed": seed, **excess}


def capacitated(folder: Path) -> Rows:
    optima = {_find_file(folder, f"{name}.vrp"): float(best) for name, best in X_OPTIMA.items()}
    return _beside_pyvrp(optima, X_SEEDS, is_rounded=True)


def mixed_fleet(folder: Path) -> Rows:
    return _beside_pyvrp({_find_file(folder, MIXED): MIXED_BEST}, MIXED_SEEDS, is_rounded=False)
