"""How often a method is called better or worse than itself."""

import itertools

import pandas as pd

from ceem_mc.benchmarks.analysis.comparison import comparison
from ceem_mc.benchmarks.performance import Rows
from ceem_mc.problem import generate
from ceem_mc.solving import solve

TRIALS, INSTANCES = 1600, 15


def false_verdicts() -> Rows:
    """A short `search` under two names. Every run of every trial has a seed of its own."""
    instances, seeds = [generate(30, 3, seed) for seed in range(INSTANCES)], itertools.count()

    def trial() -> bool:
        results = (
            solve(instance, f"{label}=search", seed=next(seeds), iterations=300, threads=1)
            for instance in instances
            for label in "AB"
        )
        fields = ("instance", "method", "status", "efficiency")
        runs = pd.DataFrame([{key: getattr(result, key) for key in fields} for result in results])
        return bool(comparison(runs.assign(instance_status="")).verdict[0] != "undecided")

    decided = sum(trial() for _ in range(TRIALS))
    yield {"trials": TRIALS, "instances": INSTANCES, "decided": decided, "share": decided / TRIALS}
