"""Distances that differ by direction."""

from collections.abc import Sequence

import numpy as np

from ceem_mc.formats.options import Settling
from ceem_mc.formats.remarks import Tell
from ceem_mc.problem.distances import Matrix, asymmetry


def settled(
    direct: Matrix, names: Sequence[str] | None, settling: Settling | None, tell: Tell
) -> Matrix:
    """Each direction keeps its length, unless a settling evens them out.

    A way in one direction only is then none under "max", and serves both under "mean".
    """
    back = direct.T
    differs = ~np.isclose(direct, back, rtol=1e-12, atol=0)
    if not differs.any():
        return np.minimum(direct, back)
    if settling is None:
        tell(f"each direction keeps its own length, as the distances {asymmetry(direct, names)}")
        return direct
    tell(f"took the {settling} of the two directions, which differ in {differs.sum() // 2:,} pairs")
    longer = np.maximum(direct, back)
    if settling == "max":
        return longer
    return np.where(longer < np.inf, (direct + back) / 2, np.minimum(direct, back))
