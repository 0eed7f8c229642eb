"""Readers of instances, plans and results.

A network's file goes from `bytes` to `cells` to `roles` to `instance`. Each format in `foreign`
joins that path as early as it can. `own` holds ceem-mc's own formats.
"""

from typing import TYPE_CHECKING

from ceem_mc.ground.lazy import lazy_names

if TYPE_CHECKING:
    from ceem_mc.formats.reading import read, read_plan, read_result

__all__ = ["read", "read_plan", "read_result"]
__getattr__, __dir__ = lazy_names(__name__, {"reading": ("read", "read_plan", "read_result")})
