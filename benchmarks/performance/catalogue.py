"""The measurements by name."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ceem_mc.benchmarks.performance import (
    Rows,
    certificates,
    christofides,
    continuous,
    exact,
    heuristic,
    own_models,
    published,
)
from ceem_mc.benchmarks.performance.processes import releases_beside
from ceem_mc.ground.errors import InputError, check_choice

# One that takes a `folder` reads other people's files, and one with `releases` can compare them.
_MEASUREMENTS: dict[str, Callable[..., Rows]] = {
    "reach": exact.reach,
    "timed-reach": exact.timed_reach,
    "proofs": exact.proofs,
    "fleets": exact.fleet_proofs,
    "yardstick": exact.yardstick,
    "timed-yardstick": exact.timed_yardstick,
    "constraints": own_models.constraints,
    "formulations": own_models.formulations,
    "fronts": own_models.fronts,
    "certificates": certificates.certificates,
    "large-certificates": certificates.large_certificates,
    "first-solve": exact.first_solve,
    "deadlines": exact.deadlines,
    "search": heuristic.search_quality,
    "pyvrp": heuristic.against_pyvrp,
    "scale": heuristic.scale,
    "christofides": christofides.against_networkx,
    "cordeau": published.cordeau,
    "published-proofs": published.ordered_proofs,
    "published-fleets": published.fleet_proofs,
    "cvrp": published.capacitated,
    "hvrp": published.mixed_fleet,
    "published-networks": continuous.published_networks,
    "continuous-reach": continuous.reach,
    "evaluator": continuous.evaluator,
    "baselines": continuous.baselines,
    "environment": continuous.environment,
}
NAMES = list(_MEASUREMENTS)


def find_measurement(name: str, files: Path | None, beside: Path | None) -> Callable[[], Rows]:
    check_choice("the measurement", name, NAMES)
    wanted = inspect.signature(_MEASUREMENTS[name]).parameters
    if "folder" in wanted and files is None:
        raise InputError(f"{name} needs --files, a folder with the published instances")
    if beside and "releases" not in wanted:
        raise InputError(f"{name} cannot be measured beside another release")
    given = {"folder": files, "releases": releases_beside(beside)}
    return partial(_MEASUREMENTS[name], **{key: given[key] for key in wanted})
