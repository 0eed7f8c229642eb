"""Other people's instances with time or direction, against their published values.

The files are not ours to ship, so they are looked for in a folder and below it.
"""

from pathlib import Path
from typing import NamedTuple

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.formats import read
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Instance
from ceem_mc.problem.objective import OBJECTIVES
from ceem_mc.solving import solve

_CHAO, _TOURS = "p7.2.a.txt", "eil51.tsp"


class Published(NamedTuple):
    """Chao's set 7 differs only in `chargers` and `period`. On eil51, `chargers` share the tour."""

    file: str
    value: float
    chargers: int | None = None
    period: float | None = None

    def __str__(self) -> str:
        return " ".join(str(each) for each in (self.file, self.chargers, self.period) if each)


# Christofides, Mingozzi and Toth (1979); Cordeau, Gendreau and Laporte (1997); TSPLIB; Chao, Golden
# and Wasil (1996); mTSPLib.
TO_PROVE = (
    Published("CMT6.vrp", 555.43),
    Published("p14", 1360.12),
    Published("ftv44.atsp", 1613),
    Published("ft53.atsp", 6905),
    Published(_CHAO, 387, 2, 60),
    Published(_CHAO, 247, 3, 40),
    Published(_CHAO, 366, 4, 45),
)
TO_SEARCH = (
    Published("CMT7.vrp", 909.68),
    Published("CMT8.vrp", 865.94),
    Published("CMT9.vrp", 1162.55),
    Published("CMT13.vrp", 1541.14),
    Published("CMT14.vrp", 866.37),
    Published("p08", 4372.78),
    Published(_CHAO, 705, 2, 110),
    Published(_CHAO, 1179, 2, 200),
    Published(_CHAO, 633, 3, 73.3),
    Published(_CHAO, 1117, 3, 133.3),
    Published(_CHAO, 1077, 4, 100),
    Published(_TOURS, 222.7, 2),
    Published(_TOURS, 159.57, 3),
    Published(_TOURS, 118.13, 5),
)


def find_file(folder: Path, name: str) -> Path:
    if file := next(folder.rglob(name), None):
        return file
    raise InputError(f"there is no {name} in {folder} or below it")


def instance_of(case: Published, folder: Path) -> Instance:
    file = find_file(folder, case.file)
    if case.file == _TOURS:
        return read(file, chargers=case.chargers, objective="makespan")
    if case.file == _CHAO:
        return read(file, chargers=case.chargers, period=case.period)
    return read(file, objective="travel")


def _against(cases: tuple[Published, ...], folder: Path, method: str, seconds: float) -> Rows:
    for case, instance in [(case, instance_of(case, folder)) for case in cases]:
        result, objective = solve(instance, method, seconds), OBJECTIVES[instance.objective]
        yield {
            "instance": str(case),
            "published": case.value,
            **{key: getattr(result, key) for key in ("status", "value", "value_bound", "seconds")},
            "gap": objective.gap(result.value, case.value) if result.feasible else None,
        }


def timed_proofs(folder: Path) -> Rows:
    return _against(TO_PROVE, folder, "exact", 120)


def timed_search(folder: Path) -> Rows:
    return _against(TO_SEARCH, folder, "search", 10)
