"""The versions that a result depends on."""

import contextlib
import functools
import platform
from importlib import metadata

_DISTRIBUTIONS = (
    "ceem-mc",
    "pyomo",
    "highspy",
    "pyscipopt",
    "pyvrp",
    "numba",
    "numpy",
    "scipy",
    "networkx",
    "rustworkx",
    "scikit-learn",
)


@functools.cache
def library_versions() -> dict[str, str]:
    """Of those that are installed, found without importing them."""
    versions = {"python": platform.python_version()}
    for name in _DISTRIBUTIONS:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def version_lines() -> list[str]:
    versions = library_versions()
    solvers = {"highspy": "HiGHS (highspy)", "pyscipopt": "SCIP (pyscipopt)"}
    return [
        f"{solvers.get(name, name)} {versions.get(name, 'not installed')}"
        for name in (*_DISTRIBUTIONS, "python")
    ]
