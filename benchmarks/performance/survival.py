"""Does the most efficient plan keep more sensors alive than lowest-energy-first?"""

from statistics import fmean
from typing import Any

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.replay.entry import simulate
from ceem_mc.benchmarks.replay.summary import alive_share
from ceem_mc.problem import generate

INSTANCES, ROUNDS, PERIOD = 8, 12, 1000
METHODS = ("exact", "lowest-energy-first")


def survival() -> Rows:
    """`load` is what the sensors use in a period, as a share of what the fleet can give them."""
    for load in (0.6, 0.9, 1.2):
        for theta in (0.0, 0.5, 0.9):
            lives = []
            for seed in range(INSTANCES):
                plain = generate(14, 2, seed)
                mean = load * 2 * plain.e_max / plain.alpha / 14 / PERIOD
                instance = generate(14, 2, seed, theta=theta, rates=(0.5 * mean, 1.5 * mean))
                pace: dict[str, Any] = {"period": PERIOD, "speed": 0.25, "power": 1}
                lives.append(simulate(instance, METHODS, rounds=ROUNDS, **pace).methods)
            ours, theirs = ([alive_share(each[name]) for each in lives] for name in METHODS)
            row = {"load": load, "theta": theta, "exact alive": fmean(ours)}
            yield row | {
                "greedy alive": fmean(theirs),
                "exact ahead": sum(a > b + 1e-9 for a, b in zip(ours, theirs, strict=True)),
                "exact behind": sum(a < b - 1e-9 for a, b in zip(ours, theirs, strict=True)),
                "exact died": fmean(each[METHODS[0]].sensors_died for each in lives),
                "greedy died": fmean(each[METHODS[1]].sensors_died for each in lives),
                "exact efficiency": fmean(each[METHODS[0]].efficiency for each in lives),
                "greedy efficiency": fmean(each[METHODS[1]].efficiency for each in lives),
            }
