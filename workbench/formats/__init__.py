"""Readers and writers of instances, plans and results.

A network's file goes from `bytes` to `cells` to `roles` to `instance`. Each format in `foreign`
joins that path as early as it can. `own` holds what ceem-mc itself writes.
"""

from typing import TYPE_CHECKING

from ceem_mc.ground.lazy import lazy_names

if TYPE_CHECKING:
    from ceem_mc.formats.reading import read, read_plan, read_result
    from ceem_mc.formats.writing import write

__all__ = ["read", "read_plan", "read_result", "write"]
__getattr__, __dir__ = lazy_names(
    __name__, {"reading": ("read", "read_plan", "read_result"), "writing": ("write",)}
)
