"""The measurements by name."""

from functools import partial
from pathlib import Path

from ceem_mc.benchmarks.performance import (
    Measurement,
    exact,
    heuristic,
    readers,
    survival,
    throughput,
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
    "search": heuristic.search_quality,
    "pyvrp": heuristic.against_pyvrp,
    "scale": heuristic.scale,
    "christofides": throughput.against_networkx,
    "workers": throughput.workers,
    "scorer": throughput.scoring,
    "verdicts": verdicts.false_verdicts,
    "survival": survival.survival,
    "reading": readers.reading,
}
NAMES = [*_MEASUREMENTS, "tours"]


def find_measurement(name: str, tsplib: Path | None) -> Measurement:
    check_choice("the measurement", name, NAMES)
    if name != "tours":
        return _MEASUREMENTS[name]
    if tsplib is None:
        raise InputError(
            f"tours needs --tsplib, a folder with {', '.join(heuristic.TOURS)} as .tsp"
        )
    return partial(heuristic.tours, tsplib)
