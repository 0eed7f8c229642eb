"""The measurements by name."""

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
    survival,
    throughput,
    timed,
    verdicts,
)
from ceem_mc.ground.errors import InputError, check_choice

_MEASUREMENTS: dict[str, Measurement] = {
    "optima": exact.optima,
    "textbook": exact.against_textbook,
    "proofs": exact.proofs,
    "reach": exact.reach,
    "certified": exact.certified,
    "yardstick": exact.yardstick,
    "deadlines": exact.deadlines,
    "first-solve": exact.first_solve,
    "timed-optima": timed.timed_optima,
    "timed-reach": timed.timed_reach,
    "timed-scale": timed.timed_scale,
    "search": heuristic.search_quality,
    "pyvrp": heuristic.against_pyvrp,
    "scale": heuristic.scale,
    "christofides": throughput.against_networkx,
    "workers": throughput.workers,
    "scorer": throughput.scoring,
    "programs": throughput.program_overhead,
    "verdicts": verdicts.false_verdicts,
    "survival": survival.survival,
    "horizon": survival.with_horizon,
    "reading": readers.reading,
    "roads": readers.roads,
}
# These read other people's files, from a folder.
_ON_FILES: dict[str, Callable[[Path], Rows]] = {
    "cvrp": heuristic.capacitated,
    "tours": heuristic.tours,
    "published-proofs": published.timed_proofs,
    "published-search": published.timed_search,
}
NAMES = [*_MEASUREMENTS, *_ON_FILES]


def find_measurement(name: str, files: Path | None) -> Measurement:
    check_choice("the measurement", name, NAMES)
    if name in _MEASUREMENTS:
        return _MEASUREMENTS[name]
    if files is None:
        raise InputError(f"{name} needs --files, a folder with the published instances")
    return partial(_ON_FILES[name], files)
