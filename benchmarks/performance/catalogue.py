"""The measurements by name."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ceem_mc.benchmarks.performance import (
    Measurement,
    Rows,
    exact,
    heuristic,
    published,
    readers,
    releases,
    survival,
    throughput,
    timed,
    verdicts,
)
from ceem_mc.benchmarks.performance.processes import releases_beside
from ceem_mc.ground.errors import InputError, check_choice

# One that takes a `folder` reads other people's files, and one with `releases` can compare them.
_MEASUREMENTS: dict[str, Callable[..., Rows]] = {
    "optima": exact.optima,
    "textbook": exact.against_textbook,
    "proofs": releases.proofs,
    "reach": exact.reach,
    "certified": exact.certified,
    "yardstick": releases.yardstick,
    "long-proofs": releases.long_proofs,
    "long-bounds": releases.long_bounds,
    "deadlines": exact.deadlines,
    "first-solve": releases.first_solve,
    "timed-optima": timed.timed_optima,
    "timed-reach": timed.timed_reach,
    "timed-scale": timed.timed_scale,
    "search": heuristic.search_quality,
    "large-search": releases.large_search,
    "pyvrp": heuristic.against_pyvrp,
    "scale": heuristic.scale,
    "christofides": throughput.against_networkx,
    "paper-study": releases.paper_study,
    "workers": throughput.workers,
    "scorer": throughput.scoring,
    "programs": throughput.program_overhead,
    "verdicts": verdicts.false_verdicts,
    "survival": survival.survival,
    "horizon": survival.with_horizon,
    "reading": readers.reading,
    "roads": readers.roads,
    "cordeau": releases.cordeau,
    "cvrp": heuristic.capacitated,
    "tours": heuristic.tours,
    "published-proofs": published.timed_proofs,
    "published-search": published.timed_search,
}
NAMES = list(_MEASUREMENTS)


def find_measurement(name: str, files: Path | None, beside: Path | None = None) -> Measurement:
    check_choice("the measurement", name, NAMES)
    wanted = inspect.signature(_MEASUREMENTS[name]).parameters
    if "folder" in wanted and files is None:
        raise InputError(f"{name} needs --files, a folder with the published instances")
    if beside and "releases" not in wanted:
        raise InputError(f"{name} cannot be measured beside another release")
    given = {"folder": files, "releases": releases_beside(beside)}
    return partial(_MEASUREMENTS[name], **{key: given[key] for key in wanted})
