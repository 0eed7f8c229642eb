"""Measurements of the methods that prove things."""

import json
import statistics
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.performance.processes import THIS
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.problem import Instance, Result, Rules, generate
from ceem_mc.solving import solve
from ceem_mc.solving.isolated import attempt
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.naming.methods import METHODS, check_size
from ceem_mc.solving.user_code.worker import Worker

LIMIT = 60
_TEXTBOOK_PROCESS = """
import json, sys
from ceem_mc import generate
from ceem_mc.benchmarks.performance.textbook import textbook
from ceem_mc.solving.entry import scored_run
instance = generate(12, 3, int(sys.argv[1]), side=100)
result = scored_run(instance, "textbook", 600, lambda run: textbook(instance, run.deadline))
print(json.dumps(result.to_dict()))
"""


def optima() -> Rows:
    """Each exact method against the optima from dynamic programming."""
    for method, most in (
        ("exact", 99),
        ("routes", 99),
        ("dinkelbach", 10),
        ("linearized", 10),
        ("minlp", 6),
    ):
        cases = [(i, value) for i, value in reference_values("optima") if len(i.sensors) <= most]
        results = [(solve(instance, method), value) for instance, value in cases]
        errors = [abs(r.efficiency - value) for r, value in results if value and r.efficiency]
        yield {
            "method": method,
            "instances": len(cases),
            "right status": sum(r.status == ("optimal" if v else "infeasible") for r, v in results),
            "largest error": max(errors),
            "seconds": sum(result.seconds for result, _ in results),
        }


def against_textbook() -> Rows:
    """Whole processes at 12 sensors and 3 chargers; then `exact` alone at 20."""
    THIS.warm_caches()
    for seed in range(3):
        ours = THIS.solved(generate(12, 3, seed, side=100), "exact", 600)
        output, seconds, _ = THIS.timed("-c", _TEXTBOOK_PROCESS, seed)
        peer = {
            "textbook efficiency": json.loads(output)["efficiency"],
            "textbook seconds": seconds,
        }
        yield {"sensors": 12, "seed": seed, **ours, **peer, "ratio": seconds / ours["seconds"]}
    for seed in range(3):
        yield {
            "sensors": 20,
            "seed": seed,
            **THIS.solved(generate(20, 3, seed, side=100), "exact", 600),
        }


def _reach_run(method: str, instance: Instance) -> Result:
    if method != "textbook":
        return solve(instance, method, LIMIT, threads=1)
    from ceem_mc.benchmarks.performance.textbook import textbook
    from ceem_mc.solving.entry import scored_run

    return scored_run(instance, method, LIMIT, lambda run: textbook(instance, run.deadline))


def reach() -> Rows:
    """Instances proven in 60 s on one core, two at a time. A method stops once it proves none."""
    THIS.warm_caches()

    def run(method: str, instance: Instance) -> Result:
        with Worker() as worker:
            loaded = Choice.of("ring" if method == "textbook" else method)
            return attempt(worker, loaded, LIMIT, lambda _: _reach_run(method, instance))

    fleets = {6: 2, 8: 2, 10: 3, 12: 3, 15: 3, 20: 3, 25: 4, 30: 4, 40: 4, 50: 5, 60: 6}
    for method in ("routes", "dinkelbach", "linearized", "minlp", "textbook"):
        for n, m in fleets.items():
            with ThreadPoolExecutor(2) as pool:
                results = list(
                    pool.map(partial(run, method), (generate(n, m, s) for s in range(4)))
                )
            proven = sum(result.status in ("optimal", "infeasible") for result in results)
            seconds = statistics.median(result.seconds for result in results)
            yield {
                "method": method,
                "sensors": n,
                "chargers": m,
                "proven of 4": proven,
                "median seconds": seconds,
            }
            if not proven:
                break


def certified() -> Rows:
    """`auto` for 60 s at the paper's scale."""
    large = [case for case, _ in reference_values("best-known") if len(case.sensors) >= 400]
    printed = generate(400, 8, 0, e_max=2000, rules=Rules.printed(), name="n400-m8-printed")
    return map(_certified, (*large, printed))


def _certified(instance: Instance) -> dict[str, Any]:
    result = solve(instance, "auto", LIMIT)
    names = ("status", "efficiency", "bound", "gap", "travel_gap", "seconds")
    return {"instance": instance.name} | {name: getattr(result, name) for name in names}


def deadlines() -> Rows:
    """Whole-process time under a limit, for each method near its largest size."""
    THIS.warm_caches()
    sizes = {
        "auto": [(60, 2), (150, 2), (800, 8), (8_000, 80), (100_000, 1_000)],
        "routes": [(150, 2), (1_000, 10), (1_000, 100)],
        "dinkelbach": [(340, 1), (150, 5)],
        "linearized": [(80, 3)],
        "minlp": [(35, 3)],
        "search": [(100_000, 1_000)],
        "ring": [(1_000, 1), (10_000, 100)],
        "eight+repair": [(10_000, 100)],
        "nearest-job-next": [(20_000, 100)],
        "pyvrp": [(2_000, 20)],
    }
    for method, (n, m), limit in ((k, size, t) for k in sizes for size in sizes[k] for t in (1, 8)):
        instance = generate(n, m, 0)
        check_size(METHODS[method], instance)
        solved = THIS.solved(instance, method, limit)
        within = solved["seconds"] <= 1.1 * limit + 3
        yield {
            "method": method,
            "sensors": n,
            "chargers": m,
            "limit": limit,
            **solved,
            "within": within,
        }
