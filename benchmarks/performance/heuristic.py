"""Measurements of `search`."""

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.performance.processes import THIS, Releases, in_turn
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.problem import generate
from ceem_mc.solving import solve


def search_quality(releases: Releases) -> Rows:
    cases = reference_values("best-known")
    best_known = {instance.name: value for instance, value in cases}
    for row in in_turn(releases, [instance for instance, _ in cases], "search", 10):
        yield row | {"best known": best_known[row["instance"]]}


def against_pyvrp() -> Rows:
    """Without a floor, which PyVRP cannot express. PyVRP uses one core, so `search` does too."""
    runs = {"pyvrp 10 s": ("pyvrp", 10), "search 10 s": ("search", 10), "search 1 s": ("search", 1)}
    for e_max in (2000, 5500):
        for seed in range(3):
            instance = generate(400, 8, seed, e_max=e_max, theta=0)
            results = {name: solve(instance, *run, threads=1) for name, run in runs.items()}
            scores = {name: r.efficiency if r.feasible else None for name, r in results.items()}
            yield {"e_max": e_max, "seed": seed, **scores}


def scale() -> Rows:
    """Whole processes at the paper's density."""
    THIS.warm_caches()
    for n, limit in ((800, 1), (800, 10), (8_000, 5), (8_000, 25), (100_000, 10)):
        solved = THIS.solved(generate(n, n // 100, 0), "search", limit)
        yield {"sensors": n, "chargers": n // 100, "limit": limit, **solved}
