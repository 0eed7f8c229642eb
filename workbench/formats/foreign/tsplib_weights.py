"""Distances as G. Reinelt's TSPLIB 95 defines them: all whole numbers, unless they are listed."""

from collections.abc import Callable, Sequence

import numpy as np

from ceem_mc.ground.errors import InputError, check_choice
from ceem_mc.problem.distances import Matrix

# TSPLIB fixes these two values, and its published optima rest on them.
_PI, _EARTH_RADIUS = 3.141592, 6378.388


def _nearest(values: Matrix) -> Matrix:
    """Halves go up, where NumPy would round them to even."""
    return np.floor(values + 0.5)


def _straight(one: Matrix, other: Matrix) -> Matrix:
    return np.asarray(np.sqrt(((one - other) ** 2).sum(axis=-1)))


def in_degrees(values: Matrix) -> Matrix:
    """From DDD.MM, which is degrees and minutes."""
    return np.asarray(np.trunc(values) + (values - np.trunc(values)) * 5 / 3)


def _geographic(one: Matrix, other: Matrix) -> Matrix:
    """From longitudes and latitudes, in degrees."""
    a, b = one * _PI / 180, other * _PI / 180
    east, north = np.cos(a[..., 0] - b[..., 0]), np.cos(a[..., 1] - b[..., 1])
    cosine = ((1 + east) * north - (1 - east) * np.cos(a[..., 1] + b[..., 1])) / 2
    return np.asarray(np.floor(_EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1)) + 1))


# Each takes points with their coordinates last, and broadcasts.
Rule = Callable[[Matrix, Matrix], Matrix]
_NORMS: dict[str, Rule] = {
    "EUC": lambda a, b: _nearest(_straight(a, b)),
    "MAN": lambda a, b: _nearest(np.abs(a - b).sum(axis=-1)),
    "MAX": lambda a, b: _nearest(np.abs(a - b).max(axis=-1)),
}
RULES: dict[str, Rule] = {
    **{f"{name}_{axes}D": rule for name, rule in _NORMS.items() for axes in (2, 3)},
    "CEIL_2D": lambda a, b: np.ceil(_straight(a, b)),
    "FLOOR_2D": lambda a, b: np.floor(_straight(a, b)),
    "EXACT_2D": _straight,
    "ATT": lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(axis=-1) / 10)),
    "GEO": _geographic,
}
# These are read as coordinates, and so are not rounded.
STRAIGHT = ("EUC_2D", "EUC_3D", "CEIL_2D", "FLOOR_2D", "EXACT_2D")

# A triangle by columns lists the same numbers as the other one does by rows.
_TRIANGLES = {
    f"{side}_{diagonal}{order}": ((side == "UPPER") == (order == "ROW"), bool(diagonal))
    for side in ("UPPER", "LOWER")
    for diagonal in ("", "DIAG_")
    for order in ("ROW", "COL")
}


def listed_weights(layout: str, values: Sequence[float], nodes: int) -> Matrix:
    check_choice("EDGE_WEIGHT_FORMAT", layout, ["FULL_MATRIX", *_TRIANGLES])
    listed = np.ones((nodes, nodes), dtype=bool)
    if layout in _TRIANGLES:
        is_upper, has_diagonal = _TRIANGLES[layout]
        listed = np.triu(listed, 1 - has_diagonal)
        listed = listed if is_upper else listed.T
    if len(values) != listed.sum():
        raise InputError(
            f"a {layout} of {nodes} nodes has {listed.sum():,} numbers, but EDGE_WEIGHT_SECTION "
            f"has {len(values):,}" + "; is it truncated?" * bool(len(values) < listed.sum())
        )
    weights = np.zeros((nodes, nodes))
    weights[listed] = values
    weights = np.where(listed, weights, weights.T)
    # Some files put a huge number here, to forbid a loop.
    np.fill_diagonal(weights, 0)
    if weights.min() < 0:
        raise InputError(f"EDGE_WEIGHT_SECTION has a negative distance, {weights.min():g}")
    return weights
