"""Studies: suites of instances, one runner for them all, and reports.

The names in `__all__` are public. They load on first use, so that workers need not import pandas.
"""

from typing import TYPE_CHECKING

from ceem_mc.ground.lazy import lazy_names

if TYPE_CHECKING:
    from ceem_mc.benchmarks.api import open_folder, run_study, verify_folder, write_instances
    from ceem_mc.benchmarks.suites.custom import read_study
    from ceem_mc.benchmarks.suites.standard import standard_set

__all__ = [
    "open_folder",
    "read_study",
    "run_study",
    "standard_set",
    "verify_folder",
    "write_instances",
]
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "api": ("open_folder", "run_study", "verify_folder", "write_instances"),
        "suites.custom": ("read_study",),
        "suites.standard": ("standard_set",),
    },
)
