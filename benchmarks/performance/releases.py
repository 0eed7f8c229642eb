"""Measurements that can be taken beside another release, which then runs in turn with this one."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.performance.processes import THIS, Releases
from ceem_mc.benchmarks.performance.published import find_file
from ceem_mc.benchmarks.performance.references import reference_values
from ceem_mc.benchmarks.suites.standard import standard_set
from ceem_mc.formats import read
from ceem_mc.problem import Instance, generate
from ceem_mc.problem.objective import EFFICIENCY
from ceem_mc.writing.files import write

MINUTE = 60
CORDEAU = ("p01", "p02", "p03", "p04", "p05", "p06", "p07", "p12", "p15")


def _solved(releases: Releases, instances: Iterable[Instance], method: str, limit: float) -> Rows:
    for release in releases:
        release.warm_caches()
    for instance in instances:
        for release in releases:
            facts = release.solved(instance, method, limit)
            yield {"instance": instance.name, "release": release.label, **facts}


def _standard(*sizes: int) -> list[Instance]:
    return [instance for instance, _ in standard_set(sizes)]


def proofs(releases: Releases) -> Rows:
    """`exact` on the best-known instances of up to 50 sensors."""
    small = [pair for pair in reference_values("best-known") if len(pair[0].sensors) <= 50]
    known = {instance.name: value for instance, value in small}
    for row in _solved(releases, (instance for instance, _ in small), "exact", MINUTE):
        yield row | {"best known": known[row["instance"]]}


def yardstick(releases: Releases) -> Rows:
    """`auto` for a minute on the standard set's instances of 100 to 400 sensors."""
    return _solved(releases, _standard(100, 200, 400), "auto", MINUTE)


def long_proofs(releases: Releases) -> Rows:
    return _solved(releases, _standard(100), "auto", 10 * MINUTE)


def long_bounds(releases: Releases) -> Rows:
    return _solved(releases, _standard(400), "auto", 10 * MINUTE)


def cordeau(folder: Path, releases: Releases) -> Rows:
    instances = [read(find_file(folder, name)).replace(name=name) for name in CORDEAU]
    return _solved(releases, instances, "exact", 2 * MINUTE)


def large_search(releases: Releases) -> Rows:
    """Ten seconds under four seeds, against the best of three long runs of the last release."""
    for instance in _standard(400, 800):
        long = len(instance.sensors) / 16
        runs = (releases[-1].solved(instance, "search", long, seed) for seed in (11, 12, 13))
        best = max(run["efficiency"] for run in runs)
        for seed in range(4):
            efficiency = THIS.solved(instance, "search", 10, seed)["efficiency"]
            excess = EFFICIENCY.travel_excess(efficiency, best)
            figures = {"efficiency": efficiency, "long runs": best, "excess travel": excess}
            yield {"instance": instance.name, "seed": seed, **figures}


def first_solve(releases: Releases) -> Rows:
    """A whole process of `exact` with an empty cache of compiled code, and then once more."""
    timed = generate(20, 3, 1, theta=0, rates=(0.05, 0.3), power=5, horizon=120, objective="deaths")
    cases = [(generate(sensors, 3, 1), release) for sensors in (12, 20, 40) for release in releases]
    for instance, release in [*cases, (timed, THIS)]:
        with tempfile.TemporaryDirectory() as folder:
            write(instance, file := Path(folder, "instance.json"))
            command = "-m", "ceem_mc", "solve", file, "--method", "exact"
            first, second = (release.timed(*command, NUMBA_CACHE_DIR=folder) for _ in range(2))
        yield {
            "sensors": len(instance.sensors),
            "timed": instance is timed,
            "release": release.label,
            "status": first.output.split(":")[0],
            "first": first.seconds,
            "second": second.seconds,
            "ratio": first.seconds / second.seconds,
        }


def paper_study(releases: Releases) -> Rows:
    """The whole of `bench paper`, in the order this, other, other, this, as speed drifts."""
    scores = ["instance", "method", "efficiency", "charging_energy", "moving_energy", "broken"]
    first = None
    for release in (*releases, *releases[::-1]):
        with tempfile.TemporaryDirectory() as folder:
            seconds = release.timed("-m", "ceem_mc", "bench", "paper", "--out", folder).seconds
            rows = pd.read_csv(Path(folder, "runs.csv"), usecols=scores, dtype=str)[scores]
        rows = rows.sort_values(scores[:2], ignore_index=True)
        first = rows if first is None else first
        facts = {"seconds": seconds, "rows": len(rows), "same rows": rows.equals(first)}
        yield {"release": release.label, **facts}
